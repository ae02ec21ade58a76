//! A borrowed matrix, dense or sparse.

use crate::error::check_length;
use crate::{Error, RowFault};

/// No index can name a column beyond these.
const MOST_COLUMNS: usize = (u32::MAX as usize).saturating_add(1);

/// About as many cache lines as a core can have on their way at once.
const PREFETCHED_VALUES: usize = 128;

/// The features: a matrix of finite numbers, borrowed from the caller.
#[derive(Clone, Copy, Debug)]
pub struct Rows<'a> {
    values: &'a [f64],
    /// The offsets and indices of a sparse matrix.
    pattern: Option<(&'a [usize], &'a [u32])>,
    count: usize,
    columns: usize,
    score_offsets: Option<&'a [f64]>,
}

impl<'a> Rows<'a> {
    /// A dense matrix, one row after another.
    ///
    /// # Errors
    /// If there are not `rows × columns` values, or one is not finite.
    pub fn dense(values: &'a [f64], rows: usize, columns: usize) -> Result<Self, Error> {
        check_length("values", rows.saturating_mul(columns), values.len())?;
        match values.iter().position(|value| !value.is_finite()) {
            Some(at) => Err(RowFault::Value(at % columns).at(at / columns)),
            None => Ok(Self { values, pattern: None, count: rows, columns, score_offsets: None }),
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
        Ok(Self { values, pattern: Some((offsets, indices)), count, columns, score_offsets: None })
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
        match self.pattern {
            Some(([first, .., last], _)) => last - first,
            Some(_) => 0,
            None => self.values.len(),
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
    pub(crate) fn row(&self, i: usize) -> Row<'a> {
        match self.pattern {
            Some((offsets, indices)) => {
                let range = offsets[i]..offsets[i + 1];
                Row { indices: Some(&indices[range.clone()]), values: &self.values[range] }
            }
            None => Row { indices: None, values: &self.values[i * self.columns..][..self.columns] },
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

/// The stored values of one row. A dense row has no indices.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Row<'a> {
    pub(crate) indices: Option<&'a [u32]>,
    pub(crate) values: &'a [f64],
}

impl Row<'_> {
    /// The number of stored values.
    pub(crate) fn len(self) -> usize {
        self.values.len()
    }

    /// Asks for the start of the row. The processor foresees the rest of a long one by itself.
    #[inline]
    pub(crate) fn prefetch(self) {
        let length = self.values.len().min(PREFETCHED_VALUES);
        prox_kernels::prefetch(&self.values[..length]);
        prox_kernels::prefetch(self.indices.map_or(&[], |indices| &indices[..length]));
    }

    /// Visits each column and its value.
    #[inline(always)]
    pub(crate) fn for_each(self, mut visit: impl FnMut(usize, f64)) {
        match self.indices {
            Some(indices) => {
                indices.iter().zip(self.values).for_each(|(&j, &value)| visit(j as usize, value));
            }
            None => self.values.iter().enumerate().for_each(|(j, &value)| visit(j, value)),
        }
    }

    /// The sum of `term(column, value)`, in four chains so that additions overlap.
    #[inline(always)]
    pub(crate) fn sum(self, term: impl Fn(usize, f64) -> f64) -> f64 {
        let mut sums = [0.0; 4];
        let (quads, rest) = self.values.as_chunks::<4>();
        match self.indices {
            Some(indices) => {
                let (index_quads, index_rest) = indices.as_chunks::<4>();
                for (j, value) in index_quads.iter().zip(quads) {
                    (0..4).for_each(|k| sums[k] += term(j[k] as usize, value[k]));
                }
                index_rest.iter().zip(rest).for_each(|(&j, &v)| sums[0] += term(j as usize, v));
            }
            None => {
                for (quad, value) in quads.iter().enumerate() {
                    (0..4).for_each(|k| sums[k] += term(4 * quad + k, value[k]));
                }
                (4 * quads.len()..).zip(rest).for_each(|(j, &value)| sums[0] += term(j, value));
            }
        }
        (sums[0] + sums[1]) + (sums[2] + sums[3])
    }

    /// The inner product, in which columns beyond `weights` count as 0.
    #[inline]
    pub(crate) fn dot(self, weights: &[f64]) -> f64 {
        self.sum(|j, value| weights.get(j).map_or(0.0, |weight| weight * value))
    }
}
