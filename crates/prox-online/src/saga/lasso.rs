//! Point-SAGA's steps on sparse rows with L1 or the elastic net.
//!
//! The margin after a step is piecewise linear in its dual, and the row's old dual is nearly always
//! on the piece of the new one. So one line through the old dual ends the search.

use std::mem::swap;

use prox_conjugates::Loss;
use prox_kernels::{Float, axpy, dot, shrink_line};
use prox_lazy::DriftingVector;
use prox_matrix::Index;
use prox_optim::{ProxPoint, Sample};
use prox_regularizers::{ElasticNet, Regularizer};

use super::sum::{cost, dual, widen};

pub(super) struct Lasso<'a, T, L> {
    pub(super) x: DriftingVector<T>,
    /// The general step, for a dual that crosses a kink.
    search: ProxPoint<T, &'a L, ElasticNet<T>>,
    eta: T,
    /// The threshold and the factor of the prox, and the share `1/n` of a row in the mean gradient.
    threshold: T,
    factor: T,
    rate: T,
    /// Those of this row and of the next.
    indices: Vec<usize>,
    queued: Vec<usize>,
    /// For each value of the row: `x − ηḡ`, and x after the step.
    input: Vec<T>,
    output: Vec<T>,
}

impl<'a, T: Float, L: Loss<T>> Lasso<'a, T, L> {
    /// For rows of up to `longest` values.
    pub(super) fn new(
        loss: &'a L,
        x: &[T],
        mean: &[T],
        [eta, l1, l2, rate]: [T; 4],
        longest: usize,
    ) -> Option<Self> {
        let net = ElasticNet::new(l1, l2).ok()?;
        let mut x = DriftingVector::new(x.iter().copied(), net.shrinkage());
        x.set_linear_term(mean);
        let (threshold, factor) = (eta * l1, (T::ONE + eta * l2).recip());
        let (input, output) = (vec![T::ZERO; longest], vec![T::ZERO; longest]);
        let (indices, queued) = (Vec::with_capacity(longest), Vec::with_capacity(longest));
        let search = ProxPoint::new(loss).with_regularizer(net);
        Some(Self { x, search, eta, threshold, factor, rate, indices, queued, input, output })
    }

    /// Queues the indices of the next row, and prefetches their weights.
    #[inline(always)]
    pub(super) fn queue(&mut self, indices: &[impl Index]) {
        swap(&mut self.indices, &mut self.queued);
        self.queued.clear();
        self.queued.extend(indices.iter().map(|&j| widen(j)));
        self.x.prefetch(&self.queued);
    }

    /// Takes the step on the row that was queued before the last. Returns its cost before the step
    /// and its new dual, unless the step fails.
    #[inline(always)]
    pub(super) fn step(
        &mut self,
        (loss, sample): (&'a L, Sample<T>),
        a: &[T],
        old: T,
    ) -> Option<(f64, T)> {
        let Self { eta, threshold, factor, .. } = *self;
        let (input, output) = (&mut self.input[..a.len()], &mut self.output[..a.len()]);
        self.x.prepare(eta).then_some(())?;
        self.x.gather(&self.indices, eta, output, input);
        let (sign, offset) = (sample.sign(), sample.offset());
        let margin = sign * dot(a, output) + offset;
        let [height, slope] = shrink_line(T::ZERO, a, input, threshold, output);
        let alpha = eta * factor * slope;
        let beta = sign * factor * height + offset + alpha * old;
        let mut new = T::of(dual(loss, sample, alpha.widen(), beta.widen()));

        // The line was exact if each coordinate is still on its side of both kinks.
        let (c, mut is_exact) = (eta * sign * (old - new), new.is_finite());
        for ((&a, &v), y) in a.iter().zip(&*input).zip(&mut *output) {
            let moved = v + c * a;
            is_exact &= (v > threshold) == (moved > threshold);
            is_exact &= (v < -threshold) == (moved < -threshold);
            let above = if moved > -threshold { moved } else { -threshold };
            *y = factor * (moved - if above < threshold { above } else { threshold });
        }
        if !is_exact {
            output.copy_from_slice(input);
            axpy(eta * sign * old, a, output);
            self.search.set_loss(loss);
            new = self.search.step_with(output, eta, a, sample).ok()?.dual;
        }
        let change = self.rate * sign * (new - old);
        let moved = self.indices.iter().zip(a).zip(&*output);
        self.x.step(eta, moved.map(|((&j, &a), &y)| (j, y, change * a)));
        Some((cost(loss, sample, margin.widen()), new))
    }
}
