//! Products of the design matrix with any number of outputs at once.

use std::ops::Range;

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};
use prox_kernels::{axpy, vectorized};

use super::vectors::Design;
use crate::parallel;
use crate::tuning::PRODUCT_ROWS;

/// Changes the `k` scores of the row of this number.
type Map<'a> = &'a (dyn Fn(usize, &mut [f64]) + Sync);

#[inline(always)]
fn add(a: f64, from: &[f64], to: &mut [f64]) {
    to.iter_mut().zip(from).for_each(|(to, from)| *to += a * from);
}

impl Design<'_> {
    /// `scores ← Ãy`.
    pub fn times(&self, y: &[f64], scores: &mut [f64]) {
        let k = scores.len() / self.matrix.rows().max(1);
        if k == 1 {
            return self.times_one(y, scores);
        } else if k == 0 || y.iter().all(|&y| y == 0.0) {
            return scores.fill(0.0);
        }
        let weights = self.interleave(y, k);
        parallel::fill(scores, k, self.work(k), &|first, scores| {
            self.pass(first..first + scores.len() / k, k, Some(&weights), None, &mut |i, z| {
                scores[(i - first) * k..][..k].copy_from_slice(z);
            });
        });
    }

    /// `Aᵀc` for each output in turn, on the rows as they are read, and then each `Σ c`. These add up
    /// over partitions, and [`standardize`](super::Standardization::standardize) makes them `Ãᵀc`.
    pub fn sums(&self, c: &[f64], outputs: usize) -> Vec<f64> {
        match outputs {
            1 => self.sums_of_one(c),
            k => self.combine(None, k, &|i, z| z.copy_from_slice(&c[i * k..][..k])),
        }
    }

    /// `Ãᵀc`, where `map` turns the scores of each row under `y` into its part of `c`, in one pass.
    pub fn mapped_times(&self, y: &[f64], outputs: usize, map: Map<'_>) -> Vec<f64> {
        let weights = self.interleave(y, outputs);
        self.columns.standardize(self.combine(Some(&weights), outputs, map), 0.0)
    }

    /// The entries that one output reads in the time of a pass with `k`. Dense rows meet four at once.
    fn work(&self, k: usize) -> usize {
        self.matrix.entries() * if self.matrix.is_dense() { k.div_ceil(4) } else { k }
    }

    /// The `k` weights of each column in turn, on the rows as they are read, and then the intercepts.
    fn interleave(&self, y: &[f64], k: usize) -> Vec<f64> {
        let (d, columns) = (self.matrix.columns(), self.columns);
        let mut weights = Vec::with_capacity((d + 1) * k);
        let mut intercepts: Vec<f64> = (0..k).map(|c| *y.get(k * d + c).unwrap_or(&0.0)).collect();
        for (j, (inverse, mean)) in columns.inverses.iter().zip(&columns.means).enumerate() {
            weights.extend((0..k).map(|c| y[c * d + j] * inverse));
            if *mean != 0.0 {
                add(-mean, &weights[j * k..], &mut intercepts);
            }
        }
        weights.extend(intercepts);
        weights
    }

    fn combine(&self, weights: Option<&[f64]>, k: usize, map: Map<'_>) -> Vec<f64> {
        let (d, entries) = (self.matrix.columns(), self.matrix.entries());
        let add =
            |rows, sums: &mut [f64]| self.pass(rows, k, weights, Some(sums), &mut |i, z| map(i, z));
        let sums =
            parallel::long_sum(self.matrix.rows(), [entries, self.work(k)], (d + 1) * k, &add);
        if self.matrix.is_dense() {
            return sums;
        }
        let mut by_outputs = parallel::zeros(sums.len());
        for (j, own) in sums[..d * k].chunks_exact(k).enumerate() {
            own.iter().enumerate().for_each(|(c, &sum)| by_outputs[c * d + j] = sum);
        }
        by_outputs[d * k..].copy_from_slice(&sums[d * k..]);
        by_outputs
    }

    /// Passes each row's scores, or zeros, to `visit`, and adds the row times what that leaves to `sums`.
    /// Those are laid out by outputs for a dense matrix, and by columns for a sparse one.
    fn pass(
        &self,
        rows: Range<usize>,
        k: usize,
        weights: Option<&[f64]>,
        mut sums: Option<&mut [f64]>,
        visit: &mut dyn FnMut(usize, &mut [f64]),
    ) {
        let (d, mut reader) = (self.matrix.columns(), self.reader());
        let intercepts = weights.map_or(vec![0.0; k], |weights| weights[d * k..].to_vec());
        if !self.matrix.is_dense() {
            let mut scores = vec![0.0; k];
            return vectorized(
                #[inline(always)]
                || {
                    for i in rows {
                        let row = reader.row(i);
                        scores.copy_from_slice(&intercepts);
                        if let Some(weights) = weights {
                            row.for_each(|j, a| add(a, &weights[j * k..][..k], &mut scores));
                        }
                        visit(i, &mut scores);
                        if let Some(sums) = &mut sums {
                            row.for_each(|j, a| add(a, &scores, &mut sums[j * k..][..k]));
                            add(1.0, &scores, &mut sums[d * k..]);
                        }
                    }
                },
            );
        }
        let mut buffer = Vec::new();
        for first in rows.clone().step_by(PRODUCT_ROWS) {
            let count = PRODUCT_ROWS.min(rows.end - first);
            let mut scores = intercepts.repeat(count);
            let block = MatRef::from_row_major_slice(
                reader.block(first..first + count, &mut buffer),
                count,
                d,
            );
            if let Some(weights) = weights {
                let scores = MatMut::from_row_major_slice_mut(&mut scores, count, k);
                let weights = MatRef::from_row_major_slice(&weights[..d * k], d, k);
                matmul(scores, Accum::Add, block, weights, 1.0, Par::Seq);
            }
            (first..).zip(scores.chunks_exact_mut(k)).for_each(|(i, z)| visit(i, z));
            if let Some(sums) = &mut sums {
                scores.chunks_exact(k).for_each(|scores| axpy(1.0, scores, &mut sums[d * k..]));
                let sums = MatMut::from_column_major_slice_mut(&mut sums[..d * k], d, k);
                let scores = MatRef::from_row_major_slice(&scores, count, k);
                matmul(sums, Accum::Add, block.transpose(), scores, 1.0, Par::Seq);
            }
        }
    }
}
