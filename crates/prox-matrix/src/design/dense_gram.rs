//! The Gram matrix by dense products of blocks of rows.

use std::ops::Range;

use faer::MatRef;
use faer::traits::ComplexField;
use prox_kernels::{Float, vectorized};

use super::gram::{Gram, Ordering, add_gram};
use super::standardization::Standardization;
use super::vectors::Design;
use crate::matrix::Row;
use crate::parallel;
use crate::tuning::{
    APPROXIMATED_ORDER, APPROXIMATED_TIME, BLOCKED_TIME, INFLATION_ROUNDINGS, SUBSAMPLED_BELOW,
    UPDATE_RANK, UPDATES_IN_A_SUM,
};

/// About the nanoseconds that a dense row adds to a Gram matrix of this order.
pub(super) fn row_time(order: usize) -> f64 {
    order as f64 * (1.0 + 0.5 * BLOCKED_TIME * order as f64)
}

pub(super) fn is_worth_approximating(rows: f64, order: usize) -> bool {
    order > APPROXIMATED_ORDER && rows * row_time(order) > APPROXIMATED_TIME
}

/// Keeps a matrix that was made in single precision positive semidefinite.
pub(super) fn inflate(values: &mut [f64], order: usize) {
    let inflation = 1.0 + INFLATION_ROUNDINGS * f64::from(f32::EPSILON);
    values.iter_mut().step_by(order + 1).for_each(|entry| *entry *= inflation);
}

impl Design<'_> {
    /// One that `may_approximate` is made in single precision, from a subsample of the light rows.
    pub(super) fn dense_gram(&self, weights: &[f64], may_approximate: bool) -> Gram {
        let order = self.columns.unknowns();
        let rows = weights.iter().filter(|&&weight| weight > 0.0).count();
        let mean = weights.iter().sum::<f64>() / rows.max(1) as f64;
        let is_approximate = may_approximate && is_worth_approximating(rows as f64, order);
        let work =
            (rows * order).max(4 * order * order).min((rows as f64 * row_time(order)) as usize);
        let add = |rows, values: &mut [f64]| match is_approximate {
            true => self.add_blocks::<f32>(weights, [mean, SUBSAMPLED_BELOW], rows, values),
            false => self.add_blocks::<f64>(weights, [mean, 0.0], rows, values),
        };
        let sizes = [self.matrix.entries(), work];
        let mut values = parallel::long_sum(weights.len(), sizes, order * order, &add);
        if is_approximate {
            inflate(&mut values, order);
        }
        Gram { ordering: Ordering::dense(order), values, is_approximate }
    }

    /// A row below `least` times the `mean` weight passes its weight on, until that much has added up.
    fn add_blocks<T: Float + ComplexField>(
        &self,
        weights: &[f64],
        [mean, least]: [f64; 2],
        rows: Range<usize>,
        values: &mut [f64],
    ) {
        let (order, Standardization { means, inverses, .. }) =
            (self.columns.unknowns(), self.columns);
        let (mut reader, mut dense, mut carried) = (self.reader(), Vec::new(), 0.0);
        let mut block = vec![T::ZERO; UPDATE_RANK.min(rows.len()) * order];
        let is_single = size_of::<T>() == 4;
        let mut singles = vec![T::ZERO; if is_single { order * order } else { 0 }];
        let root = |i: usize| match weights[i] / mean {
            weight if !(weight > 0.0) => None,
            weight if weight >= least => Some((i, weight.sqrt())),
            weight => {
                carried += weight;
                (carried >= least).then(|| (i, std::mem::take(&mut carried).sqrt()))
            }
        };
        let (mut rows, mut updates) = (rows.filter_map(root).peekable(), 0);
        while order > 0 && rows.peek().is_some() {
            let mut count = 0;
            vectorized(
                #[inline(always)]
                || {
                    for (copy, (i, root)) in block.chunks_exact_mut(order).zip(&mut rows) {
                        let row = match reader.row(i) {
                            Row::Dense(row) => row,
                            row => {
                                dense.clear();
                                dense.resize(means.len(), 0.0);
                                row.add_to(1.0, &mut dense);
                                &dense
                            }
                        };
                        copy[order - 1] = T::of(root);
                        for (((copy, mean), inverse), a) in
                            copy.iter_mut().zip(means).zip(inverses).zip(row)
                        {
                            *copy = T::of((a - mean) * inverse * root);
                        }
                        count += 1;
                    }
                },
            );
            let block = MatRef::from_row_major_slice(&block[..count * order], count, order);
            if !is_single {
                add_gram(bytemuck::cast_slice_mut(values), block, T::of(mean));
                continue;
            }
            add_gram(&mut singles, block, T::ONE);
            updates += 1;
            if updates % UPDATES_IN_A_SUM == 0 || rows.peek().is_none() {
                let pairs = values.iter_mut().zip(&mut singles);
                pairs.for_each(|(value, sum)| *value += mean * std::mem::take(sum).widen());
            }
        }
    }
}
