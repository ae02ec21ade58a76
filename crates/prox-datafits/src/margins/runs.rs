//! One twice differentiable loss on a run of rows at a time, so that every loop is vectorized.
//!
//! A run in which a result is not finite is left to the code for single rows, which knows what that means.

use prox_conjugates::{Float, Loss};
use prox_kernels::{totals, vectorized};

use super::Margins;
use crate::separable::Measure;
use crate::shape::Smoothness;
use crate::tuning::{RUN, SHORTEST_RUN, VALUE_ROUNDINGS};

/// The numbers of a run's samples, side by side. A row of weight 0 has the margin 0.
pub(super) struct Run<T> {
    weights: [f64; RUN],
    signs: [f64; RUN],
    counts: [f64; RUN],
    margins: [f64; RUN],
    /// The arguments of the loss, and then its results.
    numbers: [[T; RUN]; 2],
    widened: [[f64; RUN]; 2],
}

impl<T: Float> Run<T> {
    /// Room for the runs among so many `scores`, unless they are better taken row by row.
    pub(super) fn new<L>(datafit: &Margins<'_, T, L>, scores: usize) -> Option<Box<Self>> {
        let suits = datafit.losses.len() == 1 && datafit.shape.smoothness == Smoothness::Twice;
        (suits && scores >= SHORTEST_RUN).then(|| {
            let [weights, signs, counts, margins] = [[0.0; RUN]; 4];
            let (numbers, widened) = ([[T::ZERO; RUN]; 2], [[0.0; RUN]; 2]);
            Box::new(Self { weights, signs, counts, margins, numbers, widened })
        })
    }

    /// Takes the samples from this `index` on, with their `scores`.
    fn load<L>(&mut self, datafit: &Margins<'_, T, L>, index: usize, scores: &[f64]) {
        let (n, Self { weights, signs, counts, margins, numbers, .. }) = (scores.len(), self);
        match datafit.outputs {
            1 => weights[..n].copy_from_slice(&datafit.weights[index..][..n]),
            k => (0..n).for_each(|l| weights[l] = datafit.weights[(index + l) / k]),
        }
        let samples = &datafit.samples[index..][..n];
        vectorized(
            #[inline(always)]
            || {
                for l in 0..n.min(RUN) {
                    (signs[l], counts[l]) = (samples[l].sign().widen(), samples[l].count().widen());
                    margins[l] = if weights[l] == 0.0 { 0.0 } else { signs[l] * scores[l] };
                    numbers[0][l] = T::of(margins[l]);
                }
            },
        );
    }

    /// Writes the `gradient` and any `curvature`, and says whether they are finite.
    pub(super) fn derivatives<L: Loss<T>>(
        &mut self,
        datafit: &Margins<'_, T, L>,
        (index, scores): (usize, &[f64]),
        gradient: &mut [f64],
        curvature: Option<&mut [f64]>,
    ) -> bool {
        self.load(datafit, index, scores);
        let (n, [first, second]) = (scores.len().min(RUN), &mut self.numbers);
        datafit.losses[0].derivatives_each(&mut first[..n], &mut second[..n]);
        let (gradient, curvature) = (&mut gradient[..n], curvature.unwrap_or(&mut self.widened[0]));
        let (curvature, mut is_finite) = (&mut curvature[..n], true);
        vectorized(
            #[inline(always)]
            || {
                for l in 0..n {
                    let (w, u) = (self.weights[l], first[l].widen() - self.counts[l]);
                    gradient[l] = if w == 0.0 { 0.0 } else { w * self.signs[l] * u };
                    curvature[l] = if w == 0.0 { 0.0 } else { w * second[l].widen() };
                    is_finite &= (gradient[l] + curvature[l]).abs() < f64::INFINITY;
                }
                is_finite
            },
        )
    }

    /// The loss and its size, and the gap and its size, if they are finite.
    pub(super) fn measure<L: Loss<T>>(
        &mut self,
        datafit: &Margins<'_, T, L>,
        index: usize,
        at: Measure<'_>,
    ) -> Option<[f64; 4]> {
        self.load(datafit, index, at.scores);
        let (n, loss, [lower, upper]) =
            (at.scores.len().min(RUN), &datafit.losses[0], datafit.domains[0]);
        let Self { weights, signs, counts, margins, numbers: [values, conjugates], widened } = self;
        let (weights, counts, margins, duals) =
            (&weights[..n], &counts[..n], &margins[..n], &at.duals[..n]);
        let [wide_values, terms] = widened;
        loss.value_each(&mut values[..n]);
        (0..n).for_each(|l| wide_values[l] = values[l].widen());
        let [total, size] = totals(
            [weights, counts, margins, duals, &wide_values[..n]],
            #[inline(always)]
            |[w, count, m, dual, value]| {
                let size = w * (value.abs() + (count * m).abs()) + dual.abs() * (m.abs() + at.unit);
                let loss = w * (value - count * m);
                [if w == 0.0 { 0.0 } else { loss }, if w == 0.0 { 0.0 } else { size }]
            },
        );
        if !at.wants_gap {
            return size.is_finite().then_some([total, size, 0.0, 0.0]);
        }
        let allowance = VALUE_ROUNDINGS * datafit.shape.epsilon;
        vectorized(
            #[inline(always)]
            || {
                for l in 0..n {
                    let s = if weights[l] == 0.0 { 0.0 } else { signs[l] * duals[l] / weights[l] }
                        + counts[l];
                    let inside = if s < lower {
                        lower
                    } else if s > upper {
                        upper
                    } else {
                        s
                    };
                    let is_inside = (s - inside).abs() <= allowance * (s.abs() + counts[l]);
                    conjugates[l] = T::of(inside);
                    terms[l] = if is_inside { s * margins[l] } else { f64::NAN };
                }
            },
        );
        loss.conjugate_each(&mut conjugates[..n]);
        (0..n).for_each(|l| terms[l] = wide_values[l] + conjugates[l].widen() - terms[l]);
        let [gap] = totals(
            [weights, &terms[..n]],
            #[inline(always)]
            |[w, term]| [if w == 0.0 { 0.0 } else { w * term }],
        );
        (size + gap).is_finite().then_some([total, size, gap, size])
    }
}
