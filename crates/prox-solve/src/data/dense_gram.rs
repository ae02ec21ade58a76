//! The Gram matrix by dense products of blocks of rows.

use std::ops::Range;

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::traits::ComplexField;
use faer::{Accum, MatMut, MatRef, Par};
use prox_kernels::Float;

use super::design::Design;
use super::gram::{DENSE_SPEED, Gram, Ordering};
use super::parallel;
use super::row::Row;

/// The rows in a block, few enough to stay in cache.
const BLOCK_ROWS: usize = 256;

/// The blocks that are added up in the precision of the product.
const BLOCKS_IN_A_SUM: usize = 16;

/// From so many nanoseconds on, a rough matrix saves more time than its errors cost.
const WORTH_ROUGHING: f64 = 5e6;

/// A rough matrix samples the rows whose curvature is below this fraction of the mean.
const SAMPLED_BELOW: f64 = 0.25;

fn is_worth_roughing(rows: usize, order: usize) -> bool {
    let per_entry = 0.5 * order as f64 / DENSE_SPEED;
    per_entry > 4.0 && (rows * order) as f64 * per_entry > WORTH_ROUGHING
}

/// The number of positive curvatures, and their mean.
fn census(curvatures: &[f64]) -> (usize, f64) {
    let rows = curvatures.iter().filter(|&&curvature| curvature > 0.0).count();
    (rows, curvatures.iter().sum::<f64>() / rows.max(1) as f64)
}

impl Design<'_> {
    /// The cost of a rough Gram matrix, as a fraction of that of an exact one.
    pub(crate) fn rough_saving(&self, curvatures: &[f64]) -> f64 {
        if self.matrix.is_sparse() || !is_worth_roughing(curvatures.len(), self.unknowns()) {
            return 1.0;
        }
        let (rows, mean) = census(curvatures);
        let kept = curvatures.iter().map(|curvature| (curvature / (SAMPLED_BELOW * mean)).min(1.0));
        0.5 * if rows > 0 { kept.sum::<f64>() / rows as f64 } else { 1.0 }
    }
    /// The Gram matrix of the chosen `columns` or of all, and the intercept. A rough one is made in
    /// single precision, from a sample of the rows that have little curvature.
    pub(crate) fn dense_gram(
        &self,
        curvatures: &[f64],
        columns: Option<&[usize]>,
        rough: bool,
    ) -> Gram {
        let width = columns.map_or(self.matrix.columns(), <[usize]>::len);
        let order = width + usize::from(self.columns.has_intercept);
        let (rows, mean) = census(curvatures);
        let cost = (rows * order) as f64 * (1.0 + 0.5 * order as f64 / DENSE_SPEED);
        let is_rough = rough && is_worth_roughing(rows, order);
        let blocks = Blocks { design: self, curvatures, columns, order, mean };
        let mut values = parallel::sum(
            curvatures.len(),
            (rows * order).max(4 * order * order).min(cost as usize),
            order * order,
            &|rows, values| match is_rough {
                true => blocks.add::<f32>(rows, SAMPLED_BELOW, values),
                false => blocks.add::<f64>(rows, 0.0, values),
            },
        );
        if is_rough {
            // This outweighs the rounding, and so keeps the matrix positive semidefinite.
            let inflation = 1.0 + 16.0 * f64::from(f32::EPSILON);
            values.iter_mut().step_by(order + 1).for_each(|entry| *entry *= inflation);
        }
        Gram { ordering: Ordering::dense(order), values, is_rough }
    }
}

struct Blocks<'a> {
    design: &'a Design<'a>,
    curvatures: &'a [f64],
    columns: Option<&'a [usize]>,
    order: usize,
    /// The mean of the positive curvatures.
    mean: f64,
}

impl Blocks<'_> {
    /// Rows below the `least` relative curvature pass theirs on, until it has added up to that.
    fn add<T: Float + ComplexField>(&self, rows: Range<usize>, least: f64, values: &mut [f64]) {
        let (order, standard) = (self.order, &self.design.columns);
        let select = |all: &[f64]| {
            self.columns.map_or(all.to_vec(), |columns| columns.iter().map(|&j| all[j]).collect())
        };
        let (means, inverses) = (select(&standard.means), select(&standard.inverses));
        let (mut reader, mut dense, mut carried) = (self.design.reader(), Vec::new(), 0.0);
        let mut block = vec![T::ZERO; BLOCK_ROWS.min(rows.len()) * order];
        let mut sums = vec![T::ZERO; order * order];
        let root = |i: usize| match self.curvatures[i] / self.mean {
            curvature if !(curvature > 0.0) => None,
            curvature if curvature >= least => Some((i, curvature.sqrt())),
            curvature => {
                carried += curvature;
                (carried >= least).then(|| (i, std::mem::take(&mut carried).sqrt()))
            }
        };
        let (mut rows, mut blocks) = (rows.filter_map(root).peekable(), 0);
        while order > 0 && rows.peek().is_some() {
            let mut count = 0;
            for (copy, (i, root)) in block.chunks_exact_mut(order).zip(&mut rows) {
                let row = match reader.row(i) {
                    Row::Dense(row) => row,
                    row => {
                        dense.clear();
                        dense.resize(standard.means.len(), 0.0);
                        row.add_to(1.0, &mut dense);
                        &dense
                    }
                };
                copy[order - 1] = T::of(root);
                let entries = copy.iter_mut().zip(means.iter().zip(&inverses));
                let set = |((copy, (mean, inverse)), a): ((&mut T, (&f64, &f64)), f64)| {
                    *copy = T::of((a - mean) * inverse * root);
                };
                match self.columns {
                    None => entries.zip(row.iter().copied()).for_each(set),
                    Some(columns) => entries.zip(columns.iter().map(|&j| row[j])).for_each(set),
                }
                count += 1;
            }
            let block = MatRef::from_row_major_slice(&block[..count * order], count, order);
            add_gram(&mut sums, block, T::ONE);
            blocks += 1;
            if blocks % BLOCKS_IN_A_SUM == 0 || rows.peek().is_none() {
                let pairs = values.iter_mut().zip(&mut sums);
                pairs.for_each(|(value, sum)| *value += self.mean * std::mem::take(sum).widen());
            }
        }
    }
}

/// Adds `factor·BᵀB` to the lower triangle of a matrix that is stored column after column.
pub(crate) fn add_gram<T: ComplexField>(values: &mut [T], block: MatRef<'_, T>, factor: T) {
    matmul(
        MatMut::from_column_major_slice_mut(values, block.ncols(), block.ncols()),
        BlockStructure::TriangularLower,
        Accum::Add,
        block.transpose(),
        BlockStructure::Rectangular,
        block,
        BlockStructure::Rectangular,
        factor,
        Par::Seq,
    );
}
