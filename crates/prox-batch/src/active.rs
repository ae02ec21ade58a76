//! The [direct method](crate::direct) with L1: an active-set method on the Gram matrix.
//!
//! While no coordinate changes its sign or leaves or reaches 0, the prox is linear, and `K` sums over
//! the nonzero columns. So each round solves that dual, moves the prox's input in one pass over the
//! rows, and corrects `K` and the margins by the few columns that changed. There is no line search:
//! it gives up, with x unchanged, unless their number falls.

use std::mem::{replace, swap};

use prox_kernels::{add_rows, gram_and_dots, norm, row_dots, shrink, vectorized};
use prox_qp::Solver;

use crate::direct::{Direct, MOST_CANCELLATION};
use crate::losses::Terms;
use crate::{Batch, Float, Losses};

/// The columns that are gathered at a time, which then stay in the second-level cache.
const PANEL: usize = 256;

/// So many columns are tested for a change at once, on the vector units.
const RUN: usize = 32;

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
    /// How far each margin may be from its optimum in the first round.
    tolerances: Vec<f64>,
}

impl<T: Float> ActiveSet<T> {
    pub(crate) fn reserve(&mut self, count: usize, width: usize) {
        for vector in [&mut self.input, &mut self.output, &mut self.before] {
            vector.resize(width, T::ZERO);
        }
        self.changed.iter_mut().for_each(|columns| columns.resize(width, 0));
        self.panel.resize(count * PANEL.min(width), T::ZERO);
        self.tolerances.resize(count, 0.0);
        self.values.resize(PANEL, T::ZERO);
        self.sums.resize(count * (count + 1), 0.0);
    }

    /// Lists the zeros of the output as leaving and the rest as entering, and counts both.
    fn list_zeros(&mut self) -> [usize; 2] {
        let ([leaving, entering], mut zeros) = (&mut self.changed, 0);
        for (j, &y) in self.output.iter().enumerate() {
            (leaving[zeros], entering[j - zeros]) = (j, j);
            zeros += usize::from(y == T::ZERO);
        }
        [zeros, self.output.len() - zeros]
    }

    /// Lists the columns that changed, and counts them.
    fn list_changes(&mut self) -> [usize; 2] {
        let ([leaving, entering], mut counts) = (&mut self.changed, [0; 2]);
        let differ = |(&old, &new): (&T, &T)| {
            ((old > T::ZERO) != (new > T::ZERO)) | ((old < T::ZERO) != (new < T::ZERO))
        };
        vectorized(
            #[inline(always)]
            || {
                for (k, (old, new)) in
                    self.before.chunks(RUN).zip(self.output.chunks(RUN)).enumerate()
                {
                    if !old.iter().zip(new).fold(false, |any, pair| any | differ(pair)) {
                        continue;
                    }
                    for (j, pair @ (&old, &new)) in (k * RUN..).zip(old.iter().zip(new)) {
                        if differ(pair) {
                            (leaving[counts[0]], entering[counts[1]]) = (j, j);
                            counts[0] += usize::from(old != T::ZERO);
                            counts[1] += usize::from(new != T::ZERO);
                        }
                    }
                }
            },
        );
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
        let Self { input, output, before, changed, panel, values, sums, .. } = self;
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

    /// Takes the rounds from `K` of all columns, and moves x if it reaches the end.
    pub(crate) fn follow(
        &mut self,
        direct: &mut Direct<T>,
        (solver, matrix): (&mut Solver, &mut [f64]),
        terms: &Terms<'_, impl Losses<T>>,
        x: &mut [T],
        batch: &Batch<'_, T>,
        prox @ [threshold, factor]: [T; 2],
    ) -> bool {
        // The first dual only guesses the active set. So it may miss each margin by as much as
        // thresholding will move that, and presumes that as many columns are active as in x.
        let pairs = self.tolerances.iter_mut().zip(&direct.lengths);
        pairs.for_each(|(to, length)| *to = (threshold * factor).widen() * length);
        let share = active_share(x);
        prox_kernels::scale(share, matrix);
        if !direct.solve(solver, matrix, &Terms { noise: &self.tolerances, ..*terms }) {
            return false;
        }
        self.input.copy_from_slice(x);
        // The size of all that is summed into the input.
        let mut path = norm(x).widen() + self.advance(direct, solver.change(), batch, threshold);

        // K either loses the zeros, or is formed anew from the rest if they are fewer.
        let [zeros, rest] = self.list_zeros();
        prox_kernels::scale(if zeros <= rest { share.recip() } else { 0.0 }, matrix);
        let counts = if zeros <= rest { [zeros, 0] } else { [0, rest] };
        self.apply_changes(counts, batch, prox, (matrix, &mut direct.z));
        row_dots(batch.rows, &self.output, &mut direct.coefficients);
        for ((z, margin), &product) in
            direct.z.iter_mut().zip(batch.margins).zip(&direct.coefficients)
        {
            *z = (margin.sign * factor * product + margin.offset).widen();
        }

        let (weight, mut last) = (batch.scale() * factor.widen() / MOST_CANCELLATION, usize::MAX);
        for _ in 0..MOST_ROUNDS {
            let mut diagonal = matrix.iter().step_by(batch.len() + 1).zip(&direct.lengths);
            if diagonal.any(|(&entry, length)| entry < weight * length * length)
                || !direct.solve(solver, matrix, terms)
            {
                break;
            }
            path += self.advance(direct, solver.change(), batch, threshold);
            let counts @ [leaving, entering] = self.list_changes();
            if leaving + entering == 0 {
                let length = norm(&self.output);
                let is_safe = length.is_finite() && path <= MOST_CANCELLATION * length.widen();
                if is_safe {
                    x.iter_mut().zip(&self.output).for_each(|(x, &y)| *x = factor * y);
                }
                return is_safe;
            }
            if leaving + entering > replace(&mut last, leaving + entering) {
                break;
            }
            self.apply_changes(counts, batch, prox, (matrix, &mut direct.z));
        }
        false
    }

    /// Moves the input by this `change` of the duals, and thresholds it. Returns the root sum of
    /// squares of the rows' moves.
    fn advance(
        &mut self,
        direct: &mut Direct<T>,
        change: &[f64],
        batch: &Batch<'_, T>,
        threshold: T,
    ) -> f64 {
        let mut squares = 0.0;
        for (i, change) in change.iter().map(|u| batch.scale() * u).enumerate() {
            direct.coefficients[i] = -batch.margins[i].sign * T::of(change);
            squares += (change * direct.lengths[i]).powi(2);
        }
        add_rows(&direct.coefficients, batch.rows, &mut self.input);
        swap(&mut self.before, &mut self.output);
        self.output.copy_from_slice(&self.input);
        shrink(threshold, T::ONE, &mut self.output);
        squares.sqrt()
    }
}

/// The fraction of x that is not 0.
pub(crate) fn active_share<T: Float>(x: &[T]) -> f64 {
    let count = vectorized(
        #[inline(always)]
        || x.iter().map(|&x| usize::from(x != T::ZERO)).sum::<usize>(),
    );
    count as f64 / x.len() as f64
}
