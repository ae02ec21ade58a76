//! The [direct method](crate::direct) with L1: an active-set method on the Gram matrix.
//!
//! While no coordinate changes its sign or leaves or reaches 0, the prox is linear, and `K` sums over
//! the nonzero columns. So each round solves that dual, moves the prox's input in one pass over the
//! rows, and corrects `K` and the margins by the few columns that changed. There is no line search:
//! it gives up, with x unchanged, unless their number falls.

use prox_kernels::{add_rows, gram_and_dots, norm, row_dots, shrink};
use prox_qp::{Matrix, Solver};

use crate::costs::Terms;
use crate::direct::{Direct, MOST_CANCELLATION};
use crate::{Batch, Float};

/// The columns that are gathered at a time, which then stay in the second-level cache.
const PANEL: usize = 256;

/// The changes fall about tenfold in a round, or faster.
const MOST_ROUNDS: usize = 8;

#[derive(Clone, Debug, Default)]
pub(crate) struct ActiveSet<T> {
    /// The input of the prox, its soft thresholding, and that of the round before.
    input: Vec<T>,
    output: Vec<T>,
    before: Vec<T>,
    /// The columns that leave the sum, and those that enter it. A change of sign does both.
    changed: [Vec<usize>; 2],
    /// Some of those columns, row after row, and their values.
    panel: Vec<T>,
    values: Vec<T>,
    /// The Gram matrix of a panel, and then its products with the values.
    sums: Vec<f64>,
}

impl<T: Float> ActiveSet<T> {
    pub(crate) fn reserve(&mut self, count: usize, width: usize) {
        for vector in [&mut self.input, &mut self.output, &mut self.before] {
            vector.resize(width, T::ZERO);
        }
        self.changed.iter_mut().for_each(|columns| columns.resize(width, 0));
        self.panel.resize(count * PANEL.min(width), T::ZERO);
        self.values.resize(PANEL, T::ZERO);
        self.sums.resize(count * (count + 1), 0.0);
    }

    /// Lists the columns that changed, and counts them. At first every column is in the sum.
    fn list_changes(&mut self, is_first: bool) -> [usize; 2] {
        let ([leaving, entering], mut counts) = (&mut self.changed, [0; 2]);
        let sign = |y: T| i8::from(y > T::ZERO) - i8::from(y < T::ZERO);
        for (j, (&old, &new)) in self.before.iter().zip(&self.output).enumerate() {
            if is_first {
                leaving[counts[0]] = j;
                counts[0] += usize::from(new == T::ZERO);
            } else if sign(old) != sign(new) {
                (leaving[counts[0]], entering[counts[1]]) = (j, j);
                counts[0] += usize::from(old != T::ZERO);
                counts[1] += usize::from(new != T::ZERO);
            }
        }
        counts
    }

    /// Takes the leaving columns out of `K` and the margins `z`, and puts the entering ones in.
    fn apply_changes(
        &mut self,
        counts: [usize; 2],
        batch: &Batch<'_, T>,
        [threshold, factor]: [T; 2],
        (matrix, z): (&mut [f64], &mut [f64]),
    ) {
        let Self { input, output, before, changed, panel, values, sums } = self;
        let (gram, dots) = sums.split_at_mut(matrix.len());
        for (side, (sign, signs)) in [(-1.0, &*before), (1.0, &*output)].into_iter().enumerate() {
            for columns in changed[side][..counts[side]].chunks(PANEL) {
                let panel = &mut panel[..batch.len() * columns.len()];
                for (i, part) in panel.chunks_exact_mut(columns.len()).enumerate() {
                    let (row, class) = (batch.row(i), batch.margins[i].sign);
                    part.iter_mut().zip(columns).for_each(|(to, &j)| *to = class * row[j]);
                }
                for (value, &j) in values.iter_mut().zip(columns) {
                    *value = input[j] - threshold.copysign(signs[j]);
                }
                gram_and_dots(panel, &values[..columns.len()], gram, dots);
                prox_kernels::axpy(sign * batch.scale() * factor.widen(), gram, matrix);
                prox_kernels::axpy(sign * factor.widen(), dots, z);
            }
        }
    }

    /// Goes on from the duals of the step without a threshold, and moves x if it reaches the end.
    pub(crate) fn follow(
        &mut self,
        direct: &mut Direct<T>,
        (solver, matrix): (&mut Solver, &mut [f64]),
        terms: &Terms<'_, T>,
        x: &mut [T],
        batch: &Batch<'_, T>,
        prox @ [threshold, factor]: [T; 2],
    ) -> bool {
        let Direct { u, z, coefficients, lengths, .. } = direct;
        self.input.copy_from_slice(x);
        // The size of all that is summed into the input, and the changes of the last round.
        let (mut path, mut last) = (norm(x).widen(), usize::MAX);
        for round in 0..MOST_ROUNDS {
            let mut squares = 0.0;
            for (i, change) in solver.change().iter().map(|u| batch.scale() * u).enumerate() {
                coefficients[i] = -batch.margins[i].sign * T::of(change);
                squares += (change * lengths[i]).powi(2);
            }
            path += squares.sqrt();
            add_rows(coefficients, batch.rows, &mut self.input);
            std::mem::swap(&mut self.before, &mut self.output);
            self.output.copy_from_slice(&self.input);
            shrink(threshold, T::ONE, &mut self.output);

            let counts = self.list_changes(round == 0);
            let changes = counts[0] + counts[1];
            if changes == 0 && round > 0 {
                let length = norm(&self.output);
                let is_safe = length.is_finite() && path <= MOST_CANCELLATION * length.widen();
                if is_safe {
                    x.iter_mut().zip(&self.output).for_each(|(x, &y)| *x = factor * y);
                }
                return is_safe;
            }
            // The first round's changes are not those of a Newton step.
            if changes > std::mem::replace(&mut last, if round > 0 { changes } else { usize::MAX })
            {
                break;
            }
            self.apply_changes(counts, batch, prox, (matrix, z));
            if round == 0 {
                row_dots(batch.rows, &self.output, coefficients);
                for ((z, margin), &product) in z.iter_mut().zip(batch.margins).zip(&*coefficients) {
                    *z = (margin.sign * factor * product + margin.offset).widen();
                }
            }
            let weight = batch.scale() * factor.widen() / MOST_CANCELLATION;
            let mut diagonal = matrix.iter().step_by(batch.len() + 1).zip(&*lengths);
            let dual = Matrix::dense(matrix).with_condition_limit(MOST_CANCELLATION);
            if diagonal.any(|(&entry, &length)| entry < weight * length * length)
                || solver.minimize(&dual, terms, u, z).is_err()
            {
                break;
            }
        }
        false
    }
}
