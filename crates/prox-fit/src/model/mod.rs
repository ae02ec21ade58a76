//! A model for files: a [`LinearModel`] with the names of its features and classes.

mod error;
mod file;
mod frequencies;
mod learn;
mod missing;
mod penalties;
mod reservoir;
mod size;
mod stream;
mod trained;
mod view;

use std::sync::Arc;

use prox_data::{Dataset as FileRows, Label, ReadOptions, Reader, Role, Schema};

pub use self::error::ModelError;
pub use self::learn::sweep_file;
pub use self::trained::Trained;
use self::view::View;
use crate::error::check_length;
use crate::{Error, LinearModel, Metrics, Options};

/// The rows credited to a model file that does not count them: enough that a few new ones cannot
/// undo it, and few enough that a large file can.
const PRESUMED_ROWS: u64 = 1000;

/// A [`LinearModel`] with all that it needs to be applied to another file, and to be saved.
///
/// ```
/// use prox_data::{ReadOptions, Reader, Target};
/// use prox_fit::{Loss, Model, Options};
///
/// let file = "spam 7:1\nspam 7:2\nham 9:1\nham 9:3\n".as_bytes();
/// let options = Options::new(Loss::Logistic).with_l2(0.1);
/// let mut reader = Reader::new("mail", file, options.loss.target(), &ReadOptions::default())?;
/// let rows = reader.read_all()?;
/// let mut saved = Vec::new();
/// Model::fit(&reader, &rows, &options, &|_| {})?.model.write(&mut saved)?;
///
/// let model = Model::read(&saved[..])?;
/// let reading = model.read_options(ReadOptions::default());
/// let rows = Reader::new("new", "7:1\n".as_bytes(), Target::Ignore, &reading)?.read_all()?;
/// let classes = model.linear().classes(&(&rows).try_into()?).unwrap();
/// assert_eq!(model.labels()[classes[0]].name(), "spam");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Model {
    linear: LinearModel,
    schema: Schema,
    labels: Vec<Label>,
    targets: Vec<String>,
    /// The number of rows learnt from, if it is known.
    rows: Option<u64>,
}

impl Model {
    /// Names a model that was fitted to rows in memory, and has learnt from so many `rows`.
    ///
    /// Weight `j` belongs to feature `j` of `schema`, and class `k` has `labels[k]`. The classes are
    /// put in ascending order. Several targets are named by their numbers from 0.
    ///
    /// # Errors
    /// If there is not one weight for each feature and one label for each class, or labels repeat.
    pub fn new(
        mut linear: LinearModel,
        schema: Schema,
        mut labels: Vec<Label>,
        rows: Option<u64>,
    ) -> Result<Self, Error> {
        for output in linear.outputs() {
            check_length("weights", schema.features().len(), output.weights().len())?;
        }
        check_length("labels", linear.class_count().unwrap_or(0), labels.len())?;
        let mut order = Vec::from_iter(0..labels.len());
        order.sort_by_key(|&class| &labels[class]);
        labels.sort();
        if !labels.is_sorted_by(|a, b| a < b) {
            return Err(Error::Unsupported("two labels spell the same class"));
        }
        if !order.is_sorted() {
            if schema.columns().iter().any(|c| matches!(c.role(), Role::Offset | Role::Exposure)) {
                return Err(Error::Unsupported("with an offset the labels must ascend"));
            }
            let state = linear.take_state();
            linear.reorder_classes(&order);
            if let Some(mut state) = state {
                state.reorder_classes(&order);
                linear.set_state(Arc::new(state));
            }
        }
        let has_several = labels.is_empty() && linear.count() > 1;
        let targets = (0..linear.count()).filter(|_| has_several).map(|k| k.to_string()).collect();
        Ok(Self { linear, schema, labels, targets, rows })
    }

    /// Names the [`targets`](Self::targets). A single name marks a matrix of one column.
    ///
    /// # Errors
    /// If there is not one name for each.
    pub fn with_targets(self, targets: Vec<String>) -> Result<Self, Error> {
        let is_one = targets.len() == 1 && self.labels.is_empty();
        check_length("names of targets", self.targets.len().max(is_one.into()), targets.len())?;
        Ok(Self { targets, ..self })
    }

    /// The name of each target of a regression on a matrix of them. Any other model has none.
    pub fn targets(&self) -> &[String] {
        &self.targets
    }

    /// The model of that one of several [`targets`](Self::targets) which has this name.
    pub fn of_target(&self, name: &str) -> Option<Self> {
        let output = &self.linear.outputs()[self.targets.iter().position(|own| own == name)?];
        let linear = LinearModel::new(self.linear.loss(), vec![output.clone()]).ok()?;
        Self::new(linear, self.schema.clone(), Vec::new(), self.rows).ok()
    }

    /// The weights and the loss. Weight `j` belongs to feature `j` of the [schema](Self::schema).
    pub fn linear(&self) -> &LinearModel {
        &self.linear
    }

    /// The features. A model read from a file has those with a nonzero weight, and the other levels
    /// of their text columns; see [`with_all_features`](Self::with_all_features).
    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    /// The label of each class, ascending. A regression has none.
    pub fn labels(&self) -> &[Label] {
        &self.labels
    }

    /// `options`, changed to read a file with this model's features and classes.
    ///
    /// To train further, also set [`ReadOptions::extend`], and fit with
    /// [`fit_options`](Self::fit_options).
    pub fn read_options(&self, mut options: ReadOptions) -> ReadOptions {
        options.schema = Some(self.schema.clone());
        options.labels = self.labels.clone();
        options
    }

    /// `options`, changed to start from this model and to count the rows that it has learnt from.
    pub fn fit_options(&self, mut options: Options) -> Options {
        options.initial = Some(self.linear.clone());
        options.initial_rows = self.rows.unwrap_or(PRESUMED_ROWS);
        options
    }

    /// Measures the model on `rows`, which `reader` has read with this model's schema.
    ///
    /// # Errors
    /// If no row has a positive weight, or the targets do not suit the loss.
    pub fn evaluate(&self, reader: &Reader, rows: &FileRows) -> Result<Metrics, ModelError> {
        let class = |label| self.labels.binary_search(label).unwrap_or(self.labels.len());
        let classes: Vec<_> = reader.labels().iter().map(class).collect();
        let view = View::new(rows, &classes);
        let metrics = view.dataset().and_then(|data| self.linear.evaluate(&data));
        metrics.map_err(|error| ModelError::of_fit(error, reader))
    }
}
