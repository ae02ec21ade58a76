//! The matrix `K = (η/m)·AJAᵀ` of a Newton step, where `J` is the Jacobian of the prox.

use prox_kernels::{add_rows, axpy, dot, norm_squared, row_dots, scale};
use prox_qp::Matrix;

use crate::gram::{FEW_ROWS, gram};
use crate::oracle::Oracle;
use crate::rows::{RowCopy, grow};
use crate::{Batch, Float};

/// The least fraction of the curvature along a step that one secant may leave. A flat secant says
/// little about what lies beyond its end.
const LEAST_SECANT: f64 = 1e-4;

/// Adding one column to `K` costs about as much as this many do inside a Gram matrix.
const COLUMN_COST: usize = 5;

/// `K = weight·BBᵀ`. For a tall batch only `B` is kept, and otherwise the entries of `K` are too.
#[derive(Clone, Debug, Default)]
pub(crate) struct Curvature {
    tall: bool,
    /// `B`: dense rows, with a factor of the Jacobian applied, in the first `size` elements.
    factor: Vec<f64>,
    size: usize,
    weight: f64,
    /// The entries of `K`, which the direct method borrows, and the diagonal without damping.
    entries: Vec<f64>,
    diagonal: Vec<f64>,
    ridge: Vec<f64>,
    per_row: Vec<f64>,
    /// The prox's output when `K` was formed, or work space for a secant.
    per_column: Vec<f64>,
}

impl Curvature {
    pub(crate) fn reserve<T: Float>(&mut self, batch: &Batch<'_, T>) {
        let count = batch.len();
        self.tall = batch.is_tall();
        self.size = if batch.places.is_some() { 0 } else { count * batch.width };
        let is_larger = self.factor.len() < self.size;
        grow(&mut self.factor, self.size);
        grow(&mut self.entries, if self.tall { 0 } else { count * count });
        self.per_column.resize(batch.width, 0.0);
        for vector in [&mut self.diagonal, &mut self.ridge, &mut self.per_row] {
            vector.resize(count, 0.0);
        }
        // faer takes a buffer at its first large product, which the first step might not need.
        if is_larger && count > FEW_ROWS {
            self.form(0.0);
        }
    }

    /// Forms `K` for `J = I`, the start of the secants.
    pub(crate) fn reset(&mut self, rows: &RowCopy, weight: f64) {
        let Some(dense) = rows.dense() else { return self.form_sparse(rows, |_| weight) };
        self.rows().copy_from_slice(dense);
        self.form(weight);
    }

    /// Forms `K` for the Jacobian at `input`. With `again`, it holds an earlier one of this
    /// problem.
    pub(crate) fn take_jacobian<T: Float>(
        &mut self,
        oracle: &mut Oracle<'_, T>,
        (rows, weight): (&RowCopy, f64),
        (input, output): (&[f64], &[f64]),
        again: bool,
    ) {
        // For L1, only the columns that became zero or nonzero change K.
        if let Some((range, slope)) =
            oracle.thresholding(output.len()).filter(|_| again && !self.tall)
        {
            let flipped = |seen: &[f64], j: usize| (seen[j] == 0.0) != (output[j] == 0.0);
            let flips = range.clone().filter(|&j| flipped(&self.per_column, j)).count();
            if flips * COLUMN_COST <= output.len() {
                for j in range {
                    if flipped(&self.per_column, j) {
                        self.add_column(
                            rows,
                            j,
                            if output[j] == 0.0 { -weight } else { weight } * slope,
                        );
                    }
                }
                return self.per_column.copy_from_slice(output);
            }
        }
        if let Some(dense) = rows.dense() {
            self.rows().copy_from_slice(dense);
            oracle.jacobian_factor(input, output, self.rows());
            self.form(weight);
        } else {
            let slope = oracle.slopes(output);
            self.form_sparse(rows, |j| weight * slope(j));
        }
        self.per_column.copy_from_slice(output);
    }

    /// `B`.
    pub(crate) fn rows(&mut self) -> &mut [f64] {
        &mut self.factor[..self.size]
    }

    /// The m × m entries, for a batch that is not tall.
    pub(crate) fn entries(&mut self) -> &mut [f64] {
        &mut self.entries[..self.per_row.len().pow(2)]
    }

    fn form(&mut self, weight: f64) {
        self.weight = weight;
        if !self.tall {
            let (count, size) = (self.per_row.len(), self.size);
            gram(&self.factor[..size], count, &mut self.entries[..count * count]);
            scale(weight, self.entries());
            self.save_diagonal();
        }
    }

    /// Forms `K = Σ weight(j)·cⱼcⱼᵀ` over the columns of sparse rows.
    fn form_sparse(&mut self, rows: &RowCopy, weight: impl Fn(usize) -> f64) {
        self.entries().fill(0.0);
        self.diagonal.fill(0.0);
        for j in (0..self.per_column.len()).filter(|&j| weight(j) != 0.0) {
            self.add_column(rows, j, weight(j));
        }
    }

    /// Adds `weight·ccᵀ` to the entries, where `c` is a column of `rows`.
    fn add_column(&mut self, rows: &RowCopy, column: usize, weight: f64) {
        let Some(rows) = rows.dense() else {
            let (count, column) = (self.per_row.len(), rows.sparse_column(column));
            for &(i, own) in column {
                let (row, weighted) = (&mut self.entries[i * count..][..count], weight * own);
                column.iter().for_each(|&(k, other)| row[k] += weighted * other);
                self.diagonal[i] += weighted * own;
            }
            return;
        };
        let along = rows[column..].iter().step_by(self.per_column.len());
        self.per_row.iter_mut().zip(along).for_each(|(to, &entry)| *to = entry);
        let matrix = self.entries.chunks_exact_mut(self.per_row.len());
        for ((row, own), diagonal) in matrix.zip(&self.per_row).zip(&mut self.diagonal) {
            axpy(weight * own, &self.per_row, row);
            *diagonal += weight * own * own;
        }
    }

    fn save_diagonal(&mut self) {
        let along = self.entries.iter().step_by(self.diagonal.len() + 1);
        self.diagonal.iter_mut().zip(along).for_each(|(to, &entry)| *to = entry);
    }

    /// `K + damping·diag(bounds)`.
    pub(crate) fn damped(&mut self, damping: f64, bounds: &[f64]) -> Matrix<'_> {
        let (count, size) = (self.per_row.len(), self.size);
        self.ridge.iter_mut().zip(bounds).for_each(|(ridge, bound)| *ridge = damping * bound);
        if self.tall {
            return Matrix::low_rank(&self.factor[..size], self.weight, &self.ridge);
        }
        for i in 0..count {
            self.entries[i * count + i] = self.diagonal[i].max(0.0) + self.ridge[i];
        }
        Matrix::dense(self.entries())
    }

    /// The BFGS update, after a `step` of `u` made the margins drop by `decrease`.
    ///
    /// It takes out the old curvature along the step, and puts in the one that was found, unless
    /// that is below `noise`.
    pub(crate) fn learn(&mut self, step: &[f64], decrease: &[f64], noise: f64) {
        let (count, size) = (self.per_row.len(), self.size);
        let factor = &mut self.factor[..size];
        let expected = if self.tall {
            self.per_column.fill(0.0);
            add_rows(step, factor, &mut self.per_column);
            row_dots(factor, &self.per_column, &mut self.per_row);
            scale(self.weight, &mut self.per_row);
            self.weight * norm_squared(&self.per_column)
        } else {
            row_dots(&self.entries[..count * count], step, &mut self.per_row);
            dot(step, &self.per_row)
        };
        let found = dot(step, decrease);
        if !(expected > 0.0 && expected.max(found) > noise) {
            return;
        }
        // A secant that is too flat has some of the old curvature mixed back in: Powell's
        // damping (1978).
        let (trust, found) = if found > noise { (1.0, found) } else { (0.0, 0.0) };
        let kept = (LEAST_SECANT.max(noise / expected) - found / expected).max(0.0);
        let found = found + kept * expected;
        for (i, (&old, &own_decrease)) in self.per_row.iter().zip(decrease).enumerate() {
            let new = trust * own_decrease + kept * old;
            if self.tall {
                let width = self.per_column.len();
                let c = new / (found.sqrt() * expected.sqrt()) - old / expected;
                axpy(c, &self.per_column, &mut factor[i * width..][..width]);
            } else {
                let row = &mut self.entries[i * count..][..count];
                axpy(kept * new / found - old / expected, &self.per_row, row);
                axpy(trust * new / found, decrease, row);
            }
        }
        if !self.tall {
            self.save_diagonal();
        }
    }
}
