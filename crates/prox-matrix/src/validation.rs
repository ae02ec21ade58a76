//! The constructors, which check that their arrays form a matrix.

use std::ops::Range;

use prox_kernels::{Float, abs_sum};

use crate::error::{Error, Result, check_length};
use crate::matrix::{Block, Layout, Matrix};
use crate::parallel;
use crate::storage::{Index, Indices, Values, with_values};

impl<'a> Matrix<'a> {
    /// A dense matrix, row after row (C order).
    ///
    /// # Errors
    /// If there are not `rows × columns` values, or one is not finite.
    pub fn dense<T: Float>(values: &'a [T], rows: usize, columns: usize) -> Result<Self> {
        let (entries, values) = (values.len(), Values::of(values));
        check_length("values", rows.saturating_mul(columns), entries)?;
        Self { layout: Layout::ByRows(values), rows, columns, entries }.checked(&[values])
    }

    /// A dense matrix, column after column (Fortran order).
    ///
    /// # Errors
    /// As for [`dense`](Self::dense).
    pub fn by_columns<T: Float>(values: &'a [T], rows: usize, columns: usize) -> Result<Self> {
        let (entries, values) = (values.len(), Values::of(values));
        check_length("values", rows.saturating_mul(columns), entries)?;
        Self { layout: Layout::ByColumns(values), rows, columns, entries }.checked(&[values])
    }

    /// A matrix of compressed sparse rows (CSR). Row `i` has the `indices` and `values` from
    /// `row_starts[i]` to `row_starts[i + 1]`, in any order.
    ///
    /// # Errors
    /// If the lengths differ, the starts do not rise from 0 to that length, an index is out of range
    /// or repeated within a row, or a value is not finite.
    pub fn sparse<T: Float, S: Index, I: Index>(
        row_starts: &'a [S],
        indices: &'a [I],
        values: &'a [T],
        columns: usize,
    ) -> Result<Self> {
        check_length("column indices", values.len(), indices.len())?;
        let entries = values.len();
        match row_starts {
            [first, ..] if first.widen() == 0 => {}
            _ => return Err(Error::RowStarts { row: 0, entries }),
        }
        let matrix = Self::sparse_window(row_starts, indices, values, columns)?;
        let row = matrix.rows.saturating_sub(1);
        if matrix.entries == entries { Ok(matrix) } else { Err(Error::RowStarts { row, entries }) }
    }

    /// Like [`sparse`](Self::sparse), for rows that may be only a part of the arrays.
    ///
    /// # Errors
    /// As for [`sparse`](Self::sparse), but the starts may begin and end anywhere in the arrays.
    pub fn sparse_window<T: Float, S: Index, I: Index>(
        row_starts: &'a [S],
        indices: &'a [I],
        values: &'a [T],
        columns: usize,
    ) -> Result<Self> {
        check_length("column indices", values.len(), indices.len())?;
        let (rows, entries) = (row_starts.len().saturating_sub(1), values.len());
        let is_faulty = |pair: &[S]| {
            pair[0].widen() < 0 || pair[0] > pair[1] || pair[1].widen() > entries as i128
        };
        if let Some(row) = row_starts.windows(2).position(is_faulty) {
            return Err(Error::RowStarts { row, entries });
        }
        let starts = Indices::of(row_starts);
        let check = |mut rows: Range<usize>| {
            let mut sorted = Vec::new();
            rows.try_for_each(|row| {
                check_indices(row, &indices[starts.range(row)], columns, &mut sorted)
            })
        };
        // Only a faulty matrix is read again, for its first fault.
        let work = if rows == 0 { 0 } else { starts.get(rows) - starts.get(0) };
        if parallel::sum(rows, work, 1, &|rows, faults| faults[0] = f64::from(check(rows).is_err()))
            [0]
            > 0.0
        {
            check(0..rows)?;
        }
        let used = if rows == 0 { &[] } else { &values[starts.get(0)..starts.get(rows)] };
        let (indices, values) = (Indices::of(indices), Values::of(values));
        let layout = Layout::Sparse { starts, indices, values };
        Self { layout, rows, columns, entries: used.len() }.checked(&[Values::of(used)])
    }

    /// The blocks side by side, as the columns of a data frame are. A factor is never expanded.
    ///
    /// # Errors
    /// If the blocks differ in their number of rows, or a number is not finite.
    pub fn blocks(blocks: &'a [Block<'a>]) -> Result<Self> {
        let (matrix, mut numbers) = (Self::trusted_blocks(blocks), Vec::new());
        for block in blocks {
            check_length("rows in a block", matrix.rows, block.sizes().0)?;
            if let Block::Numbers(values) = block {
                numbers.push(Values::Double(values));
            }
        }
        matrix.checked(&numbers)
    }

    fn checked(self, unchecked: &[Values<'_>]) -> Result<Self> {
        if u32::try_from(self.columns.saturating_sub(1)).is_err() {
            return Err(Error::TooWide(self.columns));
        }
        let total = |&values: &Values<'_>| {
            let length = with_values!(values, |values| values.len());
            parallel::sum(length, length / 4, 1, &|range, total| {
                total[0] = with_values!(values, |values| abs_sum(&values[range]).widen());
            })[0]
        };
        // A finite total clears every value. Another may be mere overflow.
        if unchecked.iter().map(total).all(f64::is_finite) {
            return Ok(self);
        }
        for row in 0..self.rows {
            let mut fault = None;
            self.row(row).for_each(|column, value| {
                if !value.is_finite() {
                    fault.get_or_insert(Error::NotFinite { row, column, value });
                }
            });
            fault.map_or(Ok(()), Err)?;
        }
        Ok(self)
    }
}

fn check_indices<I: Index>(
    row: usize,
    indices: &[I],
    columns: usize,
    sorted: &mut Vec<I>,
) -> Result<()> {
    let mut ascending = indices;
    // A fold without an early exit is vectorized.
    if !indices.windows(2).fold(true, |is_sorted, pair| is_sorted & (pair[0] < pair[1])) {
        indices.clone_into(sorted);
        sorted.sort_unstable();
        ascending = sorted;
    }
    for index in [ascending.first(), ascending.last()].into_iter().flatten().map(|end| end.widen())
    {
        if !(0..columns as i128).contains(&index) {
            return Err(Error::Index { row, index, columns });
        }
    }
    let is_copy = !std::ptr::eq(ascending, indices);
    match ascending.windows(2).take_while(|_| is_copy).find(|pair| pair[0] == pair[1]) {
        Some(pair) => Err(Error::RepeatedIndex { row, column: pair[0].widen() as usize }),
        None => Ok(()),
    }
}
