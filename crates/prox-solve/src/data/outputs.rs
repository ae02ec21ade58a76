//! Products of the design matrix with several outputs at once.

use std::ops::Range;

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};
use prox_kernels::axpy;

use super::design::Design;
use super::parallel;
use super::row::Row;

/// The dense rows in a block, which stays in cache between its two products.
const BLOCK_ROWS: usize = 48;

/// The weights of each column's outputs in turn, on the rows as they are read, and the intercepts.
struct Weights {
    values: Vec<f64>,
    intercepts: Vec<f64>,
}

impl Design<'_> {
    /// `y` holds the weights of each output in turn, and then the intercepts, if any.
    fn weights(&self, y: &[f64], outputs: usize) -> Weights {
        let d = self.matrix.columns();
        let mut weights = Weights { values: vec![0.0; d * outputs], intercepts: Vec::new() };
        for c in 0..outputs {
            let own: Vec<f64> =
                y[c * d..][..d].iter().chain(y.get(outputs * d + c)).copied().collect();
            let (x, intercept) = self.unscaled(&own);
            weights.values.iter_mut().skip(c).step_by(outputs).zip(x).for_each(|(w, x)| *w = x);
            weights.intercepts.push(intercept);
        }
        weights
    }

    /// Passes each row's scores, or zeros, to `visit`, and adds the row times what that leaves to `sums`.
    fn pass(
        &self,
        rows: impl Iterator<Item = usize>,
        (weights, k): (Option<&Weights>, usize),
        mut sums: Option<&mut [f64]>,
        visit: &mut dyn FnMut(usize, &mut [f64]),
    ) {
        let (d, mut reader, mut rows) = (self.matrix.columns(), self.reader(), rows.peekable());
        let (mut block, mut numbers, mut scores) = (Vec::new(), Vec::new(), Vec::new());
        let height = if self.matrix.is_sparse() { 1 } else { BLOCK_ROWS };
        while rows.peek().is_some() {
            numbers.clear();
            numbers.extend(rows.by_ref().take(height));
            scores.clear();
            for _ in &numbers {
                match weights {
                    Some(weights) => scores.extend(&weights.intercepts),
                    None => scores.resize(scores.len() + k, 0.0),
                }
            }
            let count = numbers.len();
            if self.matrix.is_sparse() {
                let row = reader.row(numbers[0]);
                let add = |a: f64, from: &[f64], to: &mut [f64]| {
                    to.iter_mut().zip(from).for_each(|(to, from)| *to += a * from);
                };
                if let Some(weights) = weights {
                    row.for_each(|j, a| add(a, &weights.values[j * k..], &mut scores));
                }
                visit(numbers[0], &mut scores);
                if let Some(sums) = &mut sums {
                    row.for_each(|j, a| add(a, &scores, &mut sums[j * k..]));
                }
            } else {
                block.clear();
                for &i in &numbers {
                    if let Row::Dense(row) = reader.row(i) {
                        block.extend_from_slice(row);
                    }
                }
                let block = MatRef::from_row_major_slice(&block, count, d);
                if let Some(weights) = weights {
                    let scores = MatMut::from_row_major_slice_mut(&mut scores, count, k);
                    let weights = MatRef::from_row_major_slice(&weights.values, d, k);
                    matmul(scores, Accum::Add, block, weights, 1.0, Par::Seq);
                }
                numbers.iter().zip(scores.chunks_exact_mut(k)).for_each(|(&i, z)| visit(i, z));
                if let Some(sums) = &mut sums {
                    let sums = MatMut::from_row_major_slice_mut(&mut sums[..d * k], d, k);
                    let scores = MatRef::from_row_major_slice(&scores, count, k);
                    matmul(sums, Accum::Add, block.transpose(), scores, 1.0, Par::Seq);
                }
            }
            if let Some(sums) = &mut sums {
                scores.chunks_exact(k).for_each(|scores| axpy(1.0, scores, &mut sums[d * k..]));
            }
        }
    }

    /// `scores ← ÃY`, row after row, for the rows of positive weight.
    pub(crate) fn times_outputs(&self, y: &[f64], row_weights: &[f64], scores: &mut [f64]) {
        let k = scores.len() / row_weights.len().max(1);
        if k == 0 || y.iter().all(|&y| y == 0.0) {
            return scores.fill(0.0);
        }
        let weights = self.weights(y, k);
        parallel::fill(scores, k, self.matrix.entries(), &|first, scores| {
            let rows = (first..first + scores.len() / k).filter(|&i| row_weights[i] > 0.0);
            self.pass(rows, (Some(&weights), k), None, &mut |i, z| {
                scores[(i - first) * k..][..k].copy_from_slice(z);
            });
        });
    }

    /// `ÃᵀC`, where `map` turns row `i`'s `k` scores under `y`, or zeros, into its row of `C`.
    pub(crate) fn combine_outputs(
        &self,
        (y, k): (Option<&[f64]>, usize),
        row_weights: &[f64],
        map: &(dyn Fn(usize, &mut [f64]) + Sync),
    ) -> Vec<f64> {
        let (d, weights) = (self.matrix.columns(), y.map(|y| self.weights(y, k)));
        let add = |rows: Range<usize>, sums: &mut [f64]| {
            let rows = rows.filter(|&i| row_weights[i] > 0.0);
            self.pass(rows, (weights.as_ref(), k), Some(sums), &mut |i, z| map(i, z));
        };
        let sums =
            parallel::sum(row_weights.len(), self.matrix.entries() * k.min(2), (d + 1) * k, &add);
        self.join_outputs(
            (0..k).map(|c| self.standardized(sums.iter().skip(c).step_by(k).copied().collect())),
        )
    }

    /// Lays out one vector of this design's unknowns for each output: weights first, intercepts last.
    pub(crate) fn join_outputs(&self, outputs: impl Iterator<Item = Vec<f64>>) -> Vec<f64> {
        let (mut weights, mut intercepts) = (Vec::new(), Vec::new());
        for mut output in outputs {
            intercepts.extend(output.drain(self.matrix.columns()..));
            weights.extend(output);
        }
        weights.extend(intercepts);
        weights
    }
}
