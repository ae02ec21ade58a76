//! Labels of any type, as the class numbers that a fit takes.

use std::cmp::Ordering;

use prox_data::{Dataset as FileRows, Label, Reader};

use crate::dataset::check_class_count;
use crate::{Error, LinearModel, RowFault, Rows};

/// Numbers the distinct labels from 0 in ascending order, and turns predictions back into labels.
///
/// ```
/// use prox_fit::{Dataset, LabelEncoder, Loss, Options, Rows, fit};
///
/// let rows = Rows::dense(&[-2.0, -1.0, 1.0, 2.0], 4, 1)?;
/// let encoder = LabelEncoder::new(&[-1.0, -1.0, 1.0, 1.0])?;
/// let data = Dataset::from_classes(rows, encoder.classes())?;
/// let model = fit(&data, &Options::new(Loss::Hinge).with_l2(0.1))?.model;
/// assert_eq!(encoder.predict(&model, &rows)?, [-1.0, -1.0, 1.0, 1.0]);
/// # Ok::<(), prox_fit::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LabelEncoder<T> {
    labels: Vec<T>,
    classes: Vec<u32>,
}

impl LabelEncoder<Label> {
    /// Takes the labels of `rows`, which `reader` has read, and numbers them as
    /// [`Model::fit`](crate::Model::fit) does.
    ///
    /// The rows' own targets count the labels in order of appearance. Fitted as they are, they make
    /// the positive class depend on the first row.
    ///
    /// ```
    /// use prox_data::{ReadOptions, Reader, Target};
    /// use prox_fit::{Dataset, LabelEncoder, Loss, Model, Options, fit};
    ///
    /// let file = "+1 1:2\n-1 1:-1\n".as_bytes();
    /// let mut reader = Reader::new("signs", file, Target::Label, &ReadOptions::default())?;
    /// let rows = reader.read_all()?;
    /// let encoder = LabelEncoder::of_file(&reader, &rows)?;
    /// let data = Dataset::from_classes((&rows).try_into()?, encoder.classes())?;
    ///
    /// let options = Options::new(Loss::Logistic).with_l2(0.1);
    /// let model = fit(&data, &options)?.model;
    /// assert!(model.weights()[0] > 0.0);
    /// assert_eq!(&model, Model::fit(&reader, &rows, &options, &|_| {})?.model.linear());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// If the targets were not read as labels, or not by `reader`.
    pub fn of_file(reader: &Reader, rows: &FileRows) -> Result<Self, Error> {
        let Self { labels, classes: ranks } = Self::new(reader.labels())?;
        let class = |&position: &f64| ranks.get(position as usize).copied();
        let classes: Option<Vec<u32>> = rows.targets().iter().map(class).collect();
        let classes = classes.filter(|classes| classes.len() == rows.len());
        let unread =
            Error::Unsupported("the rows must be read by this reader, with `Target::Label`");
        Ok(Self { labels, classes: classes.ok_or(unread)? })
    }
}

impl<T: Clone + PartialOrd> LabelEncoder<T> {
    /// Takes the label of each row.
    ///
    /// # Errors
    /// If a label cannot be compared, as NaN cannot, or there are more than 2²⁰ distinct ones.
    pub fn new(of_rows: &[T]) -> Result<Self, Error> {
        let (mut labels, mut places) = (Vec::<&T>::new(), Vec::new());
        let search = |labels: &[&T], label: &T| {
            labels.binary_search_by(|&known| known.partial_cmp(label).unwrap_or(Ordering::Less))
        };
        for (row, label) in of_rows.iter().enumerate() {
            if label.partial_cmp(label).is_none() {
                return Err(RowFault::Target(f64::NAN).at(row));
            }
            if let Err(place) = search(&labels, label) {
                labels.insert(place, label);
                check_class_count(labels.len())?;
            }
        }
        for (row, label) in of_rows.iter().enumerate() {
            let place = search(&labels, label).map_err(|_| RowFault::Target(f64::NAN).at(row))?;
            places.push(place as u32);
        }
        Ok(Self { labels: labels.into_iter().cloned().collect(), classes: places })
    }

    /// The class of each row, for [`Dataset::from_classes`](crate::Dataset::from_classes).
    pub fn classes(&self) -> &[u32] {
        &self.classes
    }

    /// The label of each class, ascending. Of two, the second is the positive one.
    pub fn labels(&self) -> &[T] {
        &self.labels
    }

    /// The label that `model` predicts for each of `rows`.
    ///
    /// # Errors
    /// If `model` has not one class for each label.
    pub fn predict(&self, model: &LinearModel, rows: &Rows<'_>) -> Result<Vec<T>, Error> {
        crate::error::check_length("classes", self.labels.len(), model.class_count().unwrap_or(0))?;
        let classes = model.classes(rows).unwrap_or_default();
        Ok(classes.into_iter().map(|class| self.labels[class].clone()).collect())
    }
}
