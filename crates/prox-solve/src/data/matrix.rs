//! A borrowed matrix, in any of the common layouts.

use std::fmt;
use std::ops::Range;

use bytemuck::cast_slice;
use prox_kernels::{Float, abs_sum};

use super::parallel;
use super::row::{Buffer, Row};
use crate::error::{Error, Result, check_length, require};

/// A type of sparse index: `u32`, `i32`, `u64`, `i64` or `usize`. The trait is sealed.
pub trait Index: sealed::Index {}

mod sealed {
    pub trait Index: bytemuck::Pod + Ord {
        fn widen(self) -> i128;
    }
}

macro_rules! impl_index {
    ($($index:ty),*) => {$(
        impl Index for $index {}
        impl sealed::Index for $index {
            fn widen(self) -> i128 {
                self as i128
            }
        }
    )*};
}

impl_index!(u32, i32, u64, i64, usize);

#[derive(Clone, Copy)]
enum Values<'a> {
    Single(&'a [f32]),
    Double(&'a [f64]),
}

/// Indices that are known not to be negative.
#[derive(Clone, Copy)]
enum Indices<'a> {
    Narrow(&'a [u32]),
    Wide(&'a [u64]),
}

#[derive(Clone, Copy)]
enum Layout<'a> {
    ByRows,
    ByColumns,
    Sparse { starts: Indices<'a>, indices: Indices<'a> },
}

/// A matrix of finite `f32` or `f64` values, with one row for each sample. It borrows its data.
///
/// Sums are taken in `f64`, whatever the type of the values.
#[derive(Clone, Copy)]
pub struct Matrix<'a> {
    values: Values<'a>,
    layout: Layout<'a>,
    rows: usize,
    columns: usize,
}

impl<'a> Matrix<'a> {
    /// A dense matrix, row after row (C order).
    ///
    /// # Errors
    /// If there are not `rows × columns` values, or one is not finite.
    pub fn dense<T: Float>(values: &'a [T], rows: usize, columns: usize) -> Result<Self> {
        check_length("values", rows.saturating_mul(columns), values.len())?;
        Self { values: Values::of(values), layout: Layout::ByRows, rows, columns }.checked()
    }

    /// A dense matrix, column after column (Fortran order).
    ///
    /// # Errors
    /// As for [`dense`](Self::dense).
    pub fn by_columns<T: Float>(values: &'a [T], rows: usize, columns: usize) -> Result<Self> {
        check_length("values", rows.saturating_mul(columns), values.len())?;
        Self { values: Values::of(values), layout: Layout::ByColumns, rows, columns }.checked()
    }

    /// A matrix of compressed sparse rows (CSR). Row `i` has the `indices` and `values` from
    /// `row_starts[i]` to `row_starts[i + 1]`, in any order.
    ///
    /// # Errors
    /// If the lengths or the starts do not fit, an index is out of range or repeated within a row,
    /// or a value is not finite.
    pub fn sparse<T: Float, S: Index, I: Index>(
        row_starts: &'a [S],
        indices: &'a [I],
        values: &'a [T],
        columns: usize,
    ) -> Result<Self> {
        check_length("column indices", values.len(), indices.len())?;
        let (rows, entries) = (row_starts.len().saturating_sub(1), values.len());
        let fault = match row_starts.windows(2).position(|pair| pair[0] > pair[1]) {
            _ if row_starts.first().is_none_or(|start| start.widen() != 0) => Some(0),
            None if row_starts[rows].widen() != entries as i128 => Some(rows.saturating_sub(1)),
            fault => fault,
        };
        if let Some(row) = fault {
            return Err(Error::RowStarts { row, entries });
        }
        let starts = Indices::of(row_starts);
        for row in 0..rows {
            check_indices(row, &indices[starts.range(row)], columns)?;
        }
        let layout = Layout::Sparse { starts, indices: Indices::of(indices) };
        Self { values: Values::of(values), layout, rows, columns }.checked()
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// `Ax`: the product of each row with `x`.
    ///
    /// # Errors
    /// If `x` has not one entry for each column.
    pub fn times(&self, x: &[f64]) -> Result<Vec<f64>> {
        check_length("weights", self.columns, x.len())?;
        let mut products = vec![0.0; self.rows];
        parallel::fill(&mut products, 1, self.entries(), &|first, products| {
            let buffer = &mut Buffer::default();
            (first..).zip(products).for_each(|(i, product)| *product = self.row(i, buffer).dot(x));
        });
        Ok(products)
    }

    /// Visits the column and the value of each entry that is stored for `row`.
    ///
    /// # Panics
    /// If there is no such row.
    pub fn for_each_in_row(&self, row: usize, mut visit: impl FnMut(usize, f64)) {
        assert!(row < self.rows, "there is no row {row} among {} rows", self.rows);
        match self.layout {
            Layout::Sparse { starts, indices } => {
                starts.range(row).for_each(|k| visit(indices.get(k), self.values.get(k)));
            }
            _ => (0..self.columns).for_each(|j| visit(j, self.dense_entry(row, j))),
        }
    }

    /// The number of stored values.
    pub(crate) fn entries(&self) -> usize {
        match self.values {
            Values::Single(values) => values.len(),
            Values::Double(values) => values.len(),
        }
    }

    /// Asks the cache for the start of a row that is about to be read out of turn.
    pub(crate) fn prefetch(&self, row: usize) {
        if let (
            Layout::Sparse { starts, indices: Indices::Narrow(indices) },
            Values::Double(values),
        ) = (self.layout, self.values)
        {
            prox_kernels::prefetch(&indices[starts.range(row)]);
            prox_kernels::prefetch(&values[starts.range(row)]);
        }
    }

    pub(crate) fn is_sparse(&self) -> bool {
        matches!(self.layout, Layout::Sparse { .. })
    }

    #[inline(always)]
    fn dense_entry(&self, i: usize, j: usize) -> f64 {
        let by_rows = matches!(self.layout, Layout::ByRows);
        self.values.get(if by_rows { i * self.columns + j } else { j * self.rows + i })
    }

    /// Row `i`, which is copied to `buffer` only if it is stored in another form.
    #[inline(always)]
    pub(crate) fn row<'b>(&'b self, i: usize, buffer: &'b mut Buffer) -> Row<'b> {
        match self.layout {
            Layout::ByRows => {
                let range = i * self.columns..(i + 1) * self.columns;
                Row::Dense(self.values.widened(range, &mut buffer.values))
            }
            Layout::ByColumns => {
                buffer.values.clear();
                buffer.values.extend((0..self.columns).map(|j| self.dense_entry(i, j)));
                Row::Dense(&buffer.values)
            }
            Layout::Sparse { starts, indices } => Row::Sparse(
                indices.narrowed(starts.range(i), &mut buffer.indices),
                self.values.widened(starts.range(i), &mut buffer.values),
            ),
        }
    }

    fn checked(self) -> Result<Self> {
        let fits = u32::try_from(self.columns).is_ok();
        require("the number of columns", self.columns as f64, fits, "below 2³²")?;
        let entries = self.entries();
        let total = parallel::sum(entries, entries / 4, 1, &|range, total| {
            total[0] = match self.values {
                Values::Single(values) => abs_sum(&values[range]).into(),
                Values::Double(values) => abs_sum(&values[range]),
            };
        });
        // A finite total clears every value. Another may be mere overflow.
        for row in if total[0].is_finite() { 0..0 } else { 0..self.rows } {
            let mut fault = None;
            self.for_each_in_row(row, |column, value| {
                if !value.is_finite() {
                    fault.get_or_insert(Error::NotFinite { row, column, value });
                }
            });
            fault.map_or(Ok(()), Err)?;
        }
        Ok(self)
    }
}

fn check_indices<I: Index>(row: usize, indices: &[I], columns: usize) -> Result<()> {
    let mut sorted = Vec::new();
    let indices = if indices.is_sorted_by(|a, b| a < b) {
        indices
    } else {
        sorted.extend_from_slice(indices);
        sorted.sort_unstable();
        &sorted
    };
    let ends = [indices.first(), indices.last()].into_iter().flatten().map(|end| end.widen());
    for index in ends {
        if !(0..columns as i128).contains(&index) {
            return Err(Error::Index { row, index, columns });
        }
    }
    match sorted.windows(2).find(|pair| pair[0] == pair[1]) {
        Some(pair) => Err(Error::RepeatedIndex { row, column: pair[0].widen() as usize }),
        None => Ok(()),
    }
}

impl fmt::Debug for Matrix<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Matrix({} × {}, {} entries)", self.rows, self.columns, self.entries())
    }
}

impl<'a> Values<'a> {
    fn of<T: Float>(values: &'a [T]) -> Self {
        match size_of::<T>() {
            4 => Self::Single(cast_slice(values)),
            _ => Self::Double(cast_slice(values)),
        }
    }

    #[inline(always)]
    fn get(self, k: usize) -> f64 {
        match self {
            Self::Single(values) => values[k].into(),
            Self::Double(values) => values[k],
        }
    }

    #[inline(always)]
    fn widened(self, range: Range<usize>, buffer: &'a mut Vec<f64>) -> &'a [f64] {
        match self {
            Self::Double(values) => &values[range],
            Self::Single(values) => {
                buffer.clear();
                buffer.extend(values[range].iter().map(|&value| f64::from(value)));
                buffer
            }
        }
    }
}

impl<'a> Indices<'a> {
    fn of<I: Index>(indices: &'a [I]) -> Self {
        match size_of::<I>() {
            4 => Self::Narrow(cast_slice(indices)),
            _ => Self::Wide(cast_slice(indices)),
        }
    }

    #[inline(always)]
    fn get(self, k: usize) -> usize {
        match self {
            Self::Narrow(indices) => indices[k] as usize,
            Self::Wide(indices) => indices[k] as usize,
        }
    }

    /// The entries of row `i`, if these are the row starts.
    #[inline(always)]
    fn range(self, i: usize) -> Range<usize> {
        self.get(i)..self.get(i + 1)
    }

    #[inline(always)]
    fn narrowed(self, range: Range<usize>, buffer: &'a mut Vec<u32>) -> &'a [u32] {
        match self {
            Self::Narrow(indices) => &indices[range],
            Self::Wide(indices) => {
                buffer.clear();
                buffer.extend(indices[range].iter().map(|&index| index as u32));
                buffer
            }
        }
    }
}
