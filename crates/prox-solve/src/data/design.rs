//! The design matrix Ã: the standardized columns, and then a column of ones for the intercept.

use std::ops::Range;

use prox_kernels::dot;

use super::columns::{Columns, moments};
use super::gram::{LARGEST_ORDER, Ordering};
use super::matrix::Matrix;
use super::parallel;
use super::row::{Buffer, Row};
use crate::error::Result;

pub(crate) struct Design<'a> {
    pub(crate) matrix: Matrix<'a>,
    pub(crate) columns: Columns,
    /// The layout of the Gram matrix, unless that is too large to factor.
    pub(super) ordering: Option<Ordering>,
}

/// Reads rows as the standardization expects them.
pub(crate) struct Reader<'a> {
    design: &'a Design<'a>,
    stored: Buffer,
    transformed: Vec<f64>,
}

impl Reader<'_> {
    #[inline(always)]
    pub(crate) fn row(&mut self, i: usize) -> Row<'_> {
        let row = self.design.matrix.row(i, &mut self.stored);
        match &self.design.columns.transform {
            None => row,
            Some(transform) => transform.apply(row, &mut self.transformed),
        }
    }
}

impl<'a> Design<'a> {
    /// The `weights` of the rows add up to 1.
    pub(crate) fn new(matrix: Matrix<'a>, weights: &[f64], has_intercept: bool) -> Result<Self> {
        let mut columns =
            Columns::new(has_intercept, &mut |transform| Ok(moments(&matrix, weights, transform)))?;
        let ordering = Ordering::new(&matrix, &mut columns);
        Ok(Self { matrix, columns, ordering })
    }

    /// Some of the rows whose `columns` these are. The Gram matrix is dense, so that it adds up.
    pub(crate) fn with_columns(matrix: Matrix<'a>, columns: Columns) -> Self {
        let unknowns = matrix.columns() + usize::from(columns.has_intercept);
        let ordering = (unknowns <= LARGEST_ORDER).then(|| Ordering::dense(unknowns));
        Self { matrix, columns, ordering }
    }

    pub(crate) fn unknowns(&self) -> usize {
        self.matrix.columns() + usize::from(self.columns.has_intercept)
    }

    pub(crate) fn reader(&self) -> Reader<'_> {
        Reader { design: self, stored: Buffer::default(), transformed: Vec::new() }
    }

    /// About the nanoseconds of a pass over all rows.
    pub(crate) fn pass_cost(&self) -> f64 {
        let per_entry = if self.matrix.is_sparse() { 1.0 } else { 0.4 };
        per_entry * self.matrix.entries() as f64 + 5.0 * self.matrix.rows() as f64
    }

    /// The weights and the intercept that give the scores `Ãy` on the rows as they are read.
    pub(crate) fn unscaled(&self, y: &[f64]) -> (Vec<f64>, f64) {
        let Columns { means, inverses, .. } = &self.columns;
        let x: Vec<f64> = y.iter().zip(inverses).map(|(y, inverse)| y * inverse).collect();
        let intercept = y.get(x.len()).map_or(0.0, |intercept| intercept - dot(means, &x));
        (x, intercept)
    }

    /// `scores ← Ãy`.
    pub(crate) fn times(&self, y: &[f64], scores: &mut [f64]) {
        if y.is_empty() {
            return scores.fill(0.0);
        }
        let (x, intercept) = self.unscaled(y);
        // Few weights are faster to pick from a dense row than to multiply all of it.
        let few = if self.matrix.is_sparse() { 0 } else { x.len() / 16 };
        let support: Vec<usize> = (0..x.len()).filter(|&j| x[j] != 0.0).take(few + 1).collect();
        if support.is_empty() {
            return scores.fill(intercept);
        }
        let product = |row: Row<'_>| match row {
            Row::Dense(row) if support.len() <= few => support.iter().map(|&j| row[j] * x[j]).sum(),
            row => row.dot(&x),
        };
        let entries = if support.len() <= few {
            4 * support.len() * scores.len()
        } else {
            self.matrix.entries()
        };
        parallel::fill(scores, 1, entries, &|first, scores| {
            let mut reader = self.reader();
            (first..).zip(scores).for_each(|(i, z)| *z = product(reader.row(i)) + intercept);
        });
    }

    /// `Ãᵀc`. A row whose coefficient is 0 is not read.
    pub(crate) fn transposed_times(&self, c: &[f64]) -> Vec<f64> {
        self.combination(c, |_| 1.0)
    }

    /// `Ãᵀ·diag(curvatures)·Ãy`, in one pass.
    pub(crate) fn gram_times(&self, curvatures: &[f64], y: &[f64]) -> Vec<f64> {
        let (x, intercept) = self.unscaled(y);
        self.combination(curvatures, |row| row.dot(&x) + intercept)
    }

    /// `Σ cᵢ·factor(aᵢ)·ãᵢ`.
    fn combination(&self, c: &[f64], factor: impl Fn(Row<'_>) -> f64 + Sync) -> Vec<f64> {
        let d = self.matrix.columns();
        let sums = self.sum(d + 1, &|rows, sums| {
            let (mut reader, mut total) = (self.reader(), 0.0);
            for i in rows.filter(|&i| c[i] != 0.0) {
                let row = reader.row(i);
                let coefficient = c[i] * factor(row);
                row.add_to(coefficient, &mut sums[..d]);
                total += coefficient;
            }
            sums[d] = total;
        });
        self.standardized(sums)
    }

    /// `Ãᵀc`, from the same combination of the rows as they are read, followed by `Σ c`.
    pub(crate) fn standardized(&self, mut sums: Vec<f64>) -> Vec<f64> {
        let Columns { means, inverses, .. } = &self.columns;
        let total = sums[means.len()];
        for ((sum, mean), inverse) in sums.iter_mut().zip(means).zip(inverses) {
            *sum = if *inverse == 0.0 { 0.0 } else { (*sum - mean * total) * inverse };
        }
        sums.truncate(self.unknowns());
        sums
    }

    /// The diagonal of `Ãᵀ·diag(curvatures)·Ã`.
    pub(crate) fn gram_diagonal(&self, curvatures: &[f64]) -> Vec<f64> {
        let Columns { means, inverses, .. } = &self.columns;
        let d = means.len();
        let mut sums = self.sum(d + 1, &|rows, sums| {
            let mut reader = self.reader();
            for i in rows.filter(|&i| curvatures[i] != 0.0) {
                let c = curvatures[i];
                reader.row(i).for_each(|j, a| sums[j] += c * a * (a - 2.0 * means[j]));
                sums[d] += c;
            }
        });
        let total = sums[d];
        for ((sum, mean), inverse) in sums.iter_mut().zip(means).zip(inverses) {
            *sum = ((*sum + mean * mean * total) * inverse * inverse).max(0.0);
        }
        sums.truncate(self.unknowns());
        sums
    }

    pub(crate) fn sum(
        &self,
        length: usize,
        add: &(dyn Fn(Range<usize>, &mut [f64]) + Sync),
    ) -> Vec<f64> {
        parallel::sum(self.matrix.rows(), self.matrix.entries(), length, add)
    }
}
