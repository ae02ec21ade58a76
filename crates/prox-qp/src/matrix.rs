//! The quadratic part of the objective.

use prox_kernels::{add_rows, norm_squared, row_dots};

use crate::Error;
use crate::error::check_length;

/// A symmetric positive semidefinite matrix `K`, borrowed in one of two forms.
#[derive(Clone, Copy, Debug)]
pub struct Matrix<'a> {
    pub(crate) form: Form<'a>,
    pub(crate) condition_limit: f64,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Form<'a> {
    Dense(&'a [f64]),
    LowRank(LowRank<'a>),
}

/// `scale·BBᵀ + diag(ridge)`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LowRank<'a> {
    pub(crate) rows: &'a [f64],
    pub(crate) width: usize,
    pub(crate) scale: f64,
    pub(crate) ridge: &'a [f64],
}

impl<'a> LowRank<'a> {
    pub(crate) fn row(&self, i: usize) -> &'a [f64] {
        &self.rows[i * self.width..][..self.width]
    }
}

impl<'a> Matrix<'a> {
    /// A matrix given by all of its entries, both triangles.
    pub fn dense(entries: &'a [f64]) -> Self {
        Self { form: Form::Dense(entries), condition_limit: f64::INFINITY }
    }

    /// `scale·BBᵀ + diag(ridge)`, where `rows` holds the `ridge.len()` rows of `B`.
    ///
    /// The matrix is never formed, so time and memory grow linearly with the number of rows.
    pub fn low_rank(rows: &'a [f64], scale: f64, ridge: &'a [f64]) -> Self {
        let width = rows.len().checked_div(ridge.len()).unwrap_or(0);
        let form = Form::LowRank(LowRank { rows, width, scale, ridge });
        Self { form, condition_limit: f64::INFINITY }
    }

    /// Makes the solver stop with [`Error::IllConditioned`] when a Cholesky pivot is more than
    /// `limit` times smaller than its entry of `K`: for a matrix too rough to carry such a loss.
    #[must_use]
    pub fn with_condition_limit(self, limit: f64) -> Self {
        Self { condition_limit: limit, ..self }
    }

    pub(crate) fn check_size(&self, size: usize) -> Result<(), Error> {
        match self.form {
            Form::Dense(entries) => check_length("the matrix", entries.len(), size * size),
            Form::LowRank(matrix) => {
                check_length("ridge", matrix.ridge.len(), size)?;
                check_length("rows", matrix.rows.len(), size * matrix.width)
            }
        }
    }

    /// The length of a sweep's pending moves, which also serve [`multiply`](Self::multiply).
    pub(crate) fn pending_length(&self, size: usize) -> usize {
        match self.form {
            Form::Dense(_) => size,
            Form::LowRank(matrix) => matrix.width,
        }
    }

    #[inline(always)]
    pub(crate) fn diagonal(&self, i: usize, size: usize) -> f64 {
        match self.form {
            Form::Dense(entries) => entries[i * size + i],
            Form::LowRank(matrix) => matrix.scale * norm_squared(matrix.row(i)) + matrix.ridge[i],
        }
    }

    /// `product ← Kv`. `work` is zero before and after.
    pub(crate) fn multiply(&self, v: &[f64], product: &mut [f64], work: &mut [f64]) {
        match self.form {
            Form::Dense(entries) => {
                product.fill(0.0);
                add_rows(v, entries, product);
            }
            Form::LowRank(matrix) => {
                add_rows(v, matrix.rows, work);
                row_dots(matrix.rows, work, product);
                work.fill(0.0);
                for ((product, ridge), v) in product.iter_mut().zip(matrix.ridge).zip(v) {
                    *product = matrix.scale * *product + ridge * v;
                }
            }
        }
    }
}
