//! A borrowed matrix, dense or sparse.

pub(crate) use prox_matrix::Row;
use prox_solve::Matrix;

use crate::error::check_length;
use crate::{Error, RowFault};

/// No index can name a column beyond these.
const MOST_COLUMNS: usize = (u32::MAX as usize).saturating_add(1);

/// The features: a matrix of finite numbers, borrowed from the caller.
///
/// Any [`Matrix`] converts into it without a copy. That serves `f32`, column-major order and other
/// types of sparse index.
///
/// ```
/// use prox_fit::{Matrix, Rows};
///
/// let rows = Rows::from(Matrix::by_columns(&[1.0_f32, 2.0, 3.0, 4.0, 5.0, 6.0], 3, 2)?);
/// assert_eq!((rows.len(), rows.columns()), (3, 2));
/// # Ok::<(), prox_fit::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Rows<'a> {
    pub(crate) matrix: prox_matrix::Matrix<'a>,
    pub(crate) score_offsets: Option<&'a [f64]>,
}

impl<'a> From<Matrix<'a>> for Rows<'a> {
    fn from(matrix: Matrix<'a>) -> Self {
        Self::new(matrix.into())
    }
}

impl<'a> Rows<'a> {
    fn new(matrix: prox_matrix::Matrix<'a>) -> Self {
        Self { matrix, score_offsets: None }
    }

    /// A dense matrix, one row after another. For one column after another see
    /// [`Matrix::by_columns`].
    ///
    /// # Errors
    /// If there are not `rows × columns` values, or one is not finite.
    pub fn dense(values: &'a [f64], rows: usize, columns: usize) -> Result<Self, Error> {
        prox_matrix::Matrix::dense(values, rows, columns).map(Self::new).map_err(refusal)
    }

    /// A matrix in compressed sparse row form: row `i` holds the `indices` and `values` from
    /// `offsets[i]` up to `offsets[i + 1]`, in any order.
    ///
    /// A fit takes memory in proportion to `columns`, so renumber indices that are mostly unused.
    ///
    /// # Errors
    /// If the arrays do not fit each other, an index is out of range or repeated within its row,
    /// a value is not finite, or there are more columns than a `u32` can number.
    pub fn sparse(
        offsets: &'a [usize],
        indices: &'a [u32],
        values: &'a [f64],
        columns: usize,
    ) -> Result<Self, Error> {
        let matrix = prox_matrix::Matrix::sparse_window(offsets, indices, values, columns);
        matrix.map(Self::new).map_err(refusal)
    }

    /// Adds a known number to each row's score, in training and in prediction. For an exposure,
    /// such as the time over which a count was taken, give its logarithm.
    ///
    /// # Errors
    /// If there is not one finite offset for each row.
    pub fn with_score_offsets(self, offsets: &'a [f64]) -> Result<Self, Error> {
        check_length("score offsets", self.len(), offsets.len())?;
        match offsets.iter().position(|offset| !offset.is_finite()) {
            Some(row) => Err(RowFault::ScoreOffset(offsets[row]).at(row)),
            None => Ok(Self { score_offsets: Some(offsets), ..self }),
        }
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.matrix.rows()
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.matrix.columns()
    }

    /// The product of each row with `weights`, in which columns beyond those count as 0.
    pub(crate) fn times(&self, weights: &[f64]) -> Vec<f64> {
        if weights.len() < self.columns() {
            return (0..self.len()).map(|i| self.row(i).dot(weights)).collect();
        }
        self.matrix.times(&weights[..self.columns()]).expect("there is a weight for each column")
    }

    #[inline]
    pub(crate) fn score_offset(&self, i: usize) -> f64 {
        self.score_offsets.map_or(0.0, |offsets| offsets[i])
    }

    #[inline]
    pub(crate) fn row(&self, i: usize) -> Row<'_> {
        self.matrix.row(i)
    }
}

/// The crate's own error for arrays that form no matrix.
fn refusal(error: prox_matrix::Error) -> Error {
    use prox_matrix::Error::*;
    match error {
        Length { name, expected, found } => {
            Error::Length { what: name.trim_start_matches("column "), expected, found }
        }
        NotFinite { row, column, .. } => RowFault::Value(column).at(row),
        RowStarts { row, .. } => RowFault::Offsets.at(row),
        Index { row, index, .. } => RowFault::IndexOutOfRange(index as usize).at(row),
        RepeatedIndex { row, column } => RowFault::RepeatedIndex(column).at(row),
        TooWide(found) => Error::Length { what: "columns at most", expected: MOST_COLUMNS, found },
    }
}
