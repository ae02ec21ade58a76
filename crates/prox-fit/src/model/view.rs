//! The rows of a file, as the plain arrays that a fit takes.

use prox_data::{Dataset as FileRows, Label};

use crate::{Dataset, Error, Rows};

impl<'a> TryFrom<&'a FileRows> for Rows<'a> {
    type Error = Error;

    fn try_from(rows: &'a FileRows) -> Result<Self, Error> {
        // The indices of a row ascend, so full rows are already laid out as a dense matrix.
        let matrix = if Some(rows.values().len()) == rows.len().checked_mul(rows.columns()) {
            Self::dense(rows.values(), rows.len(), rows.columns())?
        } else {
            Self::sparse(rows.offsets(), rows.indices(), rows.values(), rows.columns())?
        };
        rows.score_offsets().map_or(Ok(matrix), |offsets| matrix.with_score_offsets(offsets))
    }
}

pub(super) struct View<'a> {
    rows: &'a FileRows,
    classes: Option<Vec<u32>>,
}

impl<'a> View<'a> {
    /// `classes` gives the class of each of the reader's labels. A regression has none.
    pub(super) fn new(rows: &'a FileRows, classes: &[usize]) -> Self {
        let of_rows =
            || rows.targets().iter().map(|&label| classes[label as usize] as u32).collect();
        Self { rows, classes: (!classes.is_empty()).then(of_rows) }
    }

    pub(super) fn dataset(&self) -> Result<Dataset<'_>, Error> {
        let rows = Rows::try_from(self.rows)?;
        let data = match &self.classes {
            Some(classes) => Dataset::from_classes(rows, classes)?,
            None => Dataset::new(rows, self.rows.targets())?,
        };
        self.rows.weights().map_or(Ok(data), |weights| data.weighted(weights))
    }
}

/// The place of each of `labels` in ascending order.
pub(super) fn ranks(labels: &[Label]) -> Vec<usize> {
    let mut ranks = vec![0; labels.len()];
    let mut order = Vec::from_iter(0..labels.len());
    order.sort_by_key(|&position| &labels[position]);
    for (rank, position) in order.into_iter().enumerate() {
        ranks[position] = rank;
    }
    ranks
}
