//! A borrowed matrix, dense or sparse.

use prox_solve::Matrix;

use crate::error::check_length;
use crate::{Error, RowFault};

/// No index can name a column beyond these.
const MOST_COLUMNS: usize = (u32::MAX as usize).saturating_add(1);

/// About as many cache lines as a core can have on their way at once.
const PREFETCHED_VALUES: usize = 128;

/// A shuffled row is asked for this many rows early, as it takes about a step to arrive from memory.
pub(crate) const ROWS_AHEAD: usize = 2;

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
    storage: Storage<'a>,
    count: usize,
    columns: usize,
    score_offsets: Option<&'a [f64]>,
}

#[derive(Clone, Copy, Debug)]
enum Storage<'a> {
    Dense(&'a [f64]),
    Sparse { offsets: &'a [usize], indices: &'a [u32], values: &'a [f64] },
    Matrix(Matrix<'a>),
}

impl<'a> From<Matrix<'a>> for Rows<'a> {
    fn from(matrix: Matrix<'a>) -> Self {
        Self::new(Storage::Matrix(matrix), matrix.rows(), matrix.columns())
    }
}

impl<'a> Rows<'a> {
    fn new(storage: Storage<'a>, count: usize, columns: usize) -> Self {
        Self { storage, count, columns, score_offsets: None }
    }

    /// A dense matrix, one row after another. For one column after another see
    /// [`Matrix::by_columns`].
    ///
    /// # Errors
    /// If there are not `rows × columns` values, or one is not finite.
    pub fn dense(values: &'a [f64], rows: usize, columns: usize) -> Result<Self, Error> {
        check_length("values", rows.saturating_mul(columns), values.len())?;
        match values.iter().position(|value| !value.is_finite()) {
            Some(at) => Err(RowFault::Value(at % columns).at(at / columns)),
            None => Ok(Self::new(Storage::Dense(values), rows, columns)),
        }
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
        check_length("indices", values.len(), indices.len())?;
        if columns > MOST_COLUMNS {
            let (what, expected) = ("columns at most", MOST_COLUMNS);
            return Err(Error::Length { what, expected, found: columns });
        }
        let mut sorted = Vec::new();
        for (row, ends) in offsets.windows(2).enumerate() {
            let indices = indices.get(ends[0]..ends[1]).ok_or_else(|| RowFault::Offsets.at(row))?;
            check_sparse_row(indices, &values[ends[0]..ends[1]], columns, &mut sorted)
                .map_err(|fault| fault.at(row))?;
        }
        let count = offsets.len().saturating_sub(1);
        Ok(Self::new(Storage::Sparse { offsets, indices, values }, count, columns))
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
        self.count
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// The number of stored values.
    pub(crate) fn stored(&self) -> usize {
        (0..self.len()).map(|i| self.row(i).len()).sum()
    }

    /// The product of each row with `weights`, in which columns beyond those count as 0.
    pub(crate) fn times(&self, weights: &[f64]) -> Vec<f64> {
        let Storage::Matrix(matrix) = self.storage else {
            return (0..self.len()).map(|i| self.row(i).dot(weights)).collect();
        };
        let mut weights = weights.to_vec();
        weights.resize(self.columns, 0.0);
        matrix.times(&weights).expect("there is a weight for each column")
    }

    /// Lends the rows in the form that the solver takes.
    pub(crate) fn with_matrix<R>(
        &self,
        work: impl FnOnce(Matrix<'_>) -> Result<R, Error>,
    ) -> Result<R, Error> {
        match self.storage {
            Storage::Matrix(matrix) => work(matrix),
            Storage::Dense(values) => work(Matrix::dense(values, self.count, self.columns)?),
            Storage::Sparse { offsets: offsets @ &[first, .., last], indices, values } => {
                // The rows may be only a part of the arrays.
                let starts: Vec<usize> = offsets.iter().map(|offset| offset - first).collect();
                let (indices, values) = (&indices[first..last], &values[first..last]);
                work(Matrix::sparse(&starts, indices, values, self.columns)?)
            }
            Storage::Sparse { .. } => Err(Error::Empty),
        }
    }

    pub(crate) fn has_score_offsets(&self) -> bool {
        self.score_offsets.is_some()
    }

    #[inline]
    pub(crate) fn score_offset(&self, i: usize) -> f64 {
        self.score_offsets.map_or(0.0, |offsets| offsets[i])
    }

    #[inline]
    pub(crate) fn row(&self, i: usize) -> Row<'_> {
        match &self.storage {
            Storage::Dense(values) => Row::Dense(&values[i * self.columns..][..self.columns]),
            Storage::Sparse { offsets, indices, values } => {
                let range = offsets[i]..offsets[i + 1];
                Row::Sparse(&indices[range.clone()], &values[range])
            }
            Storage::Matrix(matrix) => Row::OfMatrix(matrix, i),
        }
    }
}

fn check_sparse_row(
    indices: &[u32],
    values: &[f64],
    columns: usize,
    sorted: &mut Vec<u32>,
) -> Result<(), RowFault> {
    // Folds without an early exit are vectorized; the culprit is looked for only on failure.
    if !values.iter().fold(true, |finite, value| finite & value.is_finite()) {
        let at = values.iter().position(|value| !value.is_finite()).unwrap_or(0);
        return Err(RowFault::Value(indices[at] as usize));
    }
    let mut ascending = indices;
    if !indices.windows(2).fold(true, |ordered, pair| ordered & (pair[0] < pair[1])) {
        indices.clone_into(sorted);
        sorted.sort_unstable();
        if let Some(pair) = sorted.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(RowFault::RepeatedIndex(pair[0] as usize));
        }
        ascending = sorted;
    }
    match ascending.last() {
        Some(&last) if last as usize >= columns => Err(RowFault::IndexOutOfRange(last as usize)),
        _ => Ok(()),
    }
}

/// The stored values of one row.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Row<'a> {
    Dense(&'a [f64]),
    Sparse(&'a [u32], &'a [f64]),
    OfMatrix(&'a Matrix<'a>, usize),
}

impl Row<'_> {
    /// The number of stored values.
    pub(crate) fn len(self) -> usize {
        match self {
            Self::Dense(values) | Self::Sparse(_, values) => values.len(),
            Self::OfMatrix(..) => {
                let mut count = 0;
                self.for_each(|_, _| count += 1);
                count
            }
        }
    }

    /// Asks for the start of the row. The processor foresees the rest of a long one by itself.
    #[inline]
    pub(crate) fn prefetch(self) {
        let (indices, values) = match self {
            Self::Dense(values) => (&[][..], values),
            Self::Sparse(indices, values) => (indices, values),
            Self::OfMatrix(..) => return,
        };
        prox_kernels::prefetch(&values[..values.len().min(PREFETCHED_VALUES)]);
        prox_kernels::prefetch(&indices[..indices.len().min(PREFETCHED_VALUES)]);
    }

    /// Visits each column and its value.
    #[inline(always)]
    pub(crate) fn for_each(self, mut visit: impl FnMut(usize, f64)) {
        match self {
            Self::Dense(values) => {
                values.iter().enumerate().for_each(|(j, &value)| visit(j, value))
            }
            Self::Sparse(indices, values) => {
                indices.iter().zip(values).for_each(|(&j, &value)| visit(j as usize, value));
            }
            Self::OfMatrix(matrix, i) => matrix.for_each_in_row(i, visit),
        }
    }

    /// The inner product, in which columns beyond `weights` count as 0.
    #[inline]
    pub(crate) fn dot(self, weights: &[f64]) -> f64 {
        self.sum(|j, value| weights.get(j).map_or(0.0, |weight| weight * value))
    }

    /// The sum of `term(column, value)`, in four chains so that additions overlap.
    #[inline(always)]
    pub(crate) fn sum(self, term: impl Fn(usize, f64) -> f64) -> f64 {
        let mut sums = [0.0; 4];
        match self {
            Self::Dense(values) => {
                let (quads, rest) = values.as_chunks::<4>();
                for (quad, value) in quads.iter().enumerate() {
                    (0..4).for_each(|k| sums[k] += term(4 * quad + k, value[k]));
                }
                (4 * quads.len()..).zip(rest).for_each(|(j, &value)| sums[0] += term(j, value));
            }
            Self::Sparse(indices, values) => {
                let ((index_quads, index_rest), (quads, rest)) =
                    (indices.as_chunks::<4>(), values.as_chunks::<4>());
                for (j, value) in index_quads.iter().zip(quads) {
                    (0..4).for_each(|k| sums[k] += term(j[k] as usize, value[k]));
                }
                index_rest.iter().zip(rest).for_each(|(&j, &v)| sums[0] += term(j as usize, v));
            }
            Self::OfMatrix(..) => self.for_each(|j, value| {
                sums = [sums[1], sums[2], sums[3], sums[0] + term(j, value)];
            }),
        }
        (sums[0] + sums[1]) + (sums[2] + sums[3])
    }
}
