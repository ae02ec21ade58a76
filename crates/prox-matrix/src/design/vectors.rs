//! Products of the design matrix with the vectors of one output.

use std::ops::Range;

use prox_kernels::{add_rows, row_dots, vectorized};

use super::standardization::Standardization;
use crate::matrix::{Matrix, Row};
use crate::parallel;
use crate::reader::Reader;
use crate::tuning::{CACHED_VALUES, DENSE_ENTRY_TIME, PICK_ENTRIES, ROW_TIME, SPARSE_ENTRY_TIME};

/// A matrix under a standardization of its columns.
#[derive(Clone, Copy, Debug)]
pub struct Design<'a> {
    pub(super) matrix: Matrix<'a>,
    pub(super) columns: &'a Standardization,
}

impl<'a> Design<'a> {
    /// `columns` was made from this matrix, or [decoded](Standardization::decode) for it.
    pub fn new(matrix: Matrix<'a>, columns: &'a Standardization) -> Self {
        Self { matrix, columns }
    }

    /// The matrix.
    pub fn matrix(&self) -> &Matrix<'a> {
        &self.matrix
    }

    /// The standardization.
    pub fn columns(&self) -> &'a Standardization {
        self.columns
    }

    /// Reads rows as the standardization expects them.
    pub fn reader(&self) -> Reader<'a> {
        Reader::new(self.matrix, &self.columns.transform)
    }

    /// About the nanoseconds of a product with one output.
    pub fn pass_time(&self) -> f64 {
        let time = if self.matrix.is_dense() { DENSE_ENTRY_TIME } else { SPARSE_ENTRY_TIME };
        time * self.matrix.entries() as f64 + ROW_TIME * self.matrix.rows() as f64
    }

    /// The weights and the intercept of one output's unknowns, on the rows as they are read.
    pub(super) fn unscale(&self, y: &[f64]) -> (Vec<f64>, f64) {
        let (weights, intercept) = y.split_at(self.matrix.columns());
        self.columns.unscale(weights, intercept.first().copied().unwrap_or(0.0))
    }

    pub(super) fn times_one(&self, y: &[f64], scores: &mut [f64]) {
        let (x, intercept) = self.unscale(y);
        // Few weights are faster to pick from a dense row than to multiply all of it.
        let picks = self.matrix.is_dense() && self.matrix.is_by_rows();
        let few = if picks { x.len() / PICK_ENTRIES } else { 0 };
        let support: Vec<usize> = (0..x.len()).filter(|&j| x[j] != 0.0).take(few + 1).collect();
        if support.is_empty() {
            return scores.fill(intercept);
        }
        parallel::fill(scores, 1, self.matrix.entries(), &|first, scores| {
            if support.len() > few && self.columns.transform.is_empty() {
                scores.fill(intercept);
                return self.matrix.add_times(first, &x, scores);
            }
            let mut reader = self.reader();
            for (i, score) in (first..).zip(scores) {
                *score = intercept
                    + match reader.row(i) {
                        Row::Dense(row) if support.len() <= few => {
                            support.iter().map(|&j| row[j] * x[j]).sum()
                        }
                        row => row.dot(&x),
                    };
            }
        });
    }

    pub(super) fn sums_of_one(&self, c: &[f64]) -> Vec<f64> {
        self.sum(&|rows, sums, total| {
            let c = &c[rows.clone()];
            *total = Row::Dense(c).sum(|_, c| c);
            if self.columns.transform.is_empty() {
                return self.matrix.add_transposed_times(rows.start, c, sums);
            }
            let mut reader = self.reader();
            rows.zip(c)
                .filter(|(_, c)| **c != 0.0)
                .for_each(|(i, &c)| reader.row(i).add_to(c, sums));
        })
    }

    /// `Ãᵀ·diag(weights)·Ãy` for one output, in one pass where the matrix is stored by rows.
    pub fn gram_times(&self, weights: &[f64], y: &[f64]) -> Vec<f64> {
        if !self.matrix.is_by_rows() {
            let mut scores = vec![0.0; weights.len()];
            self.times_one(y, &mut scores);
            let weighted = |(z, &w): (&mut f64, &f64)| *z = if w == 0.0 { 0.0 } else { w * *z };
            scores.iter_mut().zip(weights).for_each(weighted);
            return self.columns.standardize(self.sums_of_one(&scores), 0.0);
        }
        let (x, intercept) = self.unscale(y);
        let sums = self.sum(&|rows, sums, total| {
            let mut reader = self.reader();
            if self.matrix.is_dense() && weights[rows.clone()].iter().all(|&w| w != 0.0) {
                let (height, mut buffer) = ((CACHED_VALUES / x.len().max(1)).max(4), Vec::new());
                let mut c = vec![0.0; height.min(rows.len())];
                for (first, weights) in
                    rows.clone().step_by(height).zip(weights[rows].chunks(height))
                {
                    let block = reader.block(first..first + weights.len(), &mut buffer);
                    let c = &mut c[..weights.len()];
                    row_dots(block, &x, c);
                    c.iter_mut().zip(weights).for_each(|(c, w)| *c = w * (*c + intercept));
                    add_rows(c, block, sums);
                    *total += c.iter().sum::<f64>();
                }
                return;
            }
            vectorized(
                #[inline(always)]
                || {
                    for i in rows.filter(|&i| weights[i] != 0.0) {
                        let row = reader.row(i);
                        let c = weights[i] * (row.dot(&x) + intercept);
                        row.add_to(c, sums);
                        *total += c;
                    }
                },
            );
        });
        self.columns.standardize(sums, 0.0)
    }

    /// The diagonal of `Ãᵀ·diag(weights)·Ã` for one output.
    pub fn gram_diagonal(&self, weights: &[f64]) -> Vec<f64> {
        let Standardization { means, inverses, .. } = self.columns;
        let mut sums = self.sum_of_entries(weights, |j, a| a * (a - 2.0 * means[j]));
        let total = sums[means.len()];
        for ((sum, mean), inverse) in sums.iter_mut().zip(means).zip(inverses) {
            *sum = ((*sum + mean * mean * total) * inverse * inverse).max(0.0);
        }
        sums.truncate(self.columns.unknowns());
        sums
    }

    /// `Σ sizeᵢ·|aᵢⱼ|` for the columns as they are read, scaled but not centred, and then `Σ size` if
    /// there is an intercept. The rounding of a product with Ã is relative to these.
    pub fn magnitudes(&self, sizes: &[f64]) -> Vec<f64> {
        let mut sums = self.sum_of_entries(sizes, |_, a| a.abs());
        for (sum, &inverse) in sums.iter_mut().zip(&self.columns.inverses) {
            *sum = if inverse == 0.0 { 0.0 } else { *sum * inverse };
        }
        sums.truncate(self.columns.unknowns());
        sums
    }

    /// `Σ sizeᵢ` on the rows where each column is not 0 as it is read, and on all if there is an intercept.
    pub fn supports(&self, sizes: &[f64]) -> Vec<f64> {
        let mut sums = self.sum_of_entries(sizes, |_, a| f64::from(a != 0.0));
        sums.truncate(self.columns.unknowns());
        sums
    }

    /// `Σ weightᵢ·term(j, aᵢⱼ)` for each column, over its stored entries, and then `Σ weight`.
    fn sum_of_entries(&self, weights: &[f64], term: impl Fn(usize, f64) -> f64 + Sync) -> Vec<f64> {
        self.sum(&|rows, sums, total| {
            let mut reader = self.reader();
            vectorized(
                #[inline(always)]
                || {
                    for i in rows.filter(|&i| weights[i] != 0.0) {
                        let w = weights[i];
                        match reader.row(i) {
                            Row::Dense(row) => sums
                                .iter_mut()
                                .zip(row)
                                .enumerate()
                                .for_each(|(j, (sum, &a))| *sum += w * term(j, a)),
                            row => row.for_each(|j, a| sums[j] += w * term(j, a)),
                        }
                        *total += w;
                    }
                },
            );
        })
    }

    /// The scores `Ãy` of one output on some of the `rows`.
    pub fn times_on_rows(&self, y: &[f64], rows: &[usize]) -> Vec<f64> {
        let ((x, intercept), mut scores) = (self.unscale(y), vec![0.0; rows.len()]);
        let entries = self.matrix.entries() / self.matrix.rows().max(1) * rows.len();
        parallel::fill(&mut scores, 1, entries, &|first, scores| {
            let mut reader = self.reader();
            for (&i, score) in rows[first..].iter().zip(scores) {
                *score = reader.row(i).dot(&x) + intercept;
            }
        });
        scores
    }

    /// A sum for each column, and then one more.
    #[expect(clippy::type_complexity, reason = "the one use of this closure")]
    fn sum(&self, add: &(dyn Fn(Range<usize>, &mut [f64], &mut f64) + Sync)) -> Vec<f64> {
        let d = self.matrix.columns();
        parallel::sum(self.matrix.rows(), self.matrix.entries(), d + 1, &|rows, sums| {
            let (sums, total) = sums.split_at_mut(d);
            add(rows, sums, &mut total[0]);
        })
    }
}
