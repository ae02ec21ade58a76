//! The matrix of `prox-matrix`, with this crate's errors.

use std::fmt;

use prox_kernels::Float;
use prox_matrix::Block;

use crate::error::Result;

/// A type of sparse index: `u32`, `i32`, `u64`, `i64` or `usize`. No other can implement it.
pub trait Index: prox_matrix::Index {}

impl<I: prox_matrix::Index> Index for I {}

/// A matrix of finite `f32` or `f64` values, with one row for each sample. It borrows its data.
///
/// Sums are taken in `f64`, whatever the type of the values. It converts to and from a
/// [`prox_matrix::Matrix`].
#[derive(Clone, Copy)]
pub struct Matrix<'a>(pub(crate) prox_matrix::Matrix<'a>);

impl<'a> Matrix<'a> {
    /// A dense matrix, row after row (C order).
    ///
    /// # Errors
    /// If there are not `rows × columns` values, or one is not finite.
    pub fn dense<T: Float>(values: &'a [T], rows: usize, columns: usize) -> Result<Self> {
        Ok(Self(prox_matrix::Matrix::dense(values, rows, columns)?))
    }

    /// A dense matrix, column after column (Fortran order).
    ///
    /// # Errors
    /// As for [`dense`](Self::dense).
    pub fn by_columns<T: Float>(values: &'a [T], rows: usize, columns: usize) -> Result<Self> {
        Ok(Self(prox_matrix::Matrix::by_columns(values, rows, columns)?))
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
        Ok(Self(prox_matrix::Matrix::sparse(row_starts, indices, values, columns)?))
    }

    /// Columns of numbers and factors side by side, as in a data frame. A factor is never expanded.
    ///
    /// # Errors
    /// If the blocks differ in their number of rows, or a number is not finite.
    pub fn blocks(blocks: &'a [Block<'a>]) -> Result<Self> {
        Ok(Self(prox_matrix::Matrix::blocks(blocks)?))
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.0.rows()
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.0.columns()
    }

    /// `Ax`: the product of each row with `x`.
    ///
    /// # Errors
    /// If `x` has not one entry for each column.
    pub fn times(&self, x: &[f64]) -> Result<Vec<f64>> {
        Ok(self.0.times(x)?)
    }

    /// Visits the column and the value of each entry that is stored for `row`.
    ///
    /// # Panics
    /// If there is no such row.
    pub fn for_each_in_row(&self, row: usize, visit: impl FnMut(usize, f64)) {
        self.0.row(row).for_each(visit);
    }
}

impl<'a> From<prox_matrix::Matrix<'a>> for Matrix<'a> {
    fn from(matrix: prox_matrix::Matrix<'a>) -> Self {
        Self(matrix)
    }
}

impl<'a> From<Matrix<'a>> for prox_matrix::Matrix<'a> {
    fn from(matrix: Matrix<'a>) -> Self {
        matrix.0
    }
}

impl fmt::Debug for Matrix<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
