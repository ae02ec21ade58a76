//! The mean of a loss, row by row.

use prox_conjugates::{Float, Loss};

use super::Margins;
use super::runs::Run;
use crate::error::Result;
use crate::separable::{Asymptote, Measure, Rounded, Separable};
use crate::shape::Smoothness;
use crate::tuning::{RUN, VALUE_ROUNDINGS};

impl<T: Float, L: Loss<T>> Margins<'_, T, L> {
    /// The weight of the sample of this `index`.
    #[inline(always)]
    fn weight(&self, index: usize) -> f64 {
        self.weights[if self.outputs == 1 { index } else { index / self.outputs }]
    }

    /// [`Separable::derivatives`] for each sample in turn, from the one of index `first` on.
    fn derivatives_in_turn(
        &self,
        first: usize,
        sigma: f64,
        scores: &[f64],
        gradient: &mut [f64],
        mut curvature: Option<&mut [f64]>,
    ) -> Result<()> {
        for (place, (&score, gradient)) in scores.iter().zip(gradient).enumerate() {
            let index = first + place;
            let (w, (sign, count)) = (self.weight(index), self.sign_and_count(index));
            let [u, second] = match curvature {
                _ if w == 0.0 => [0.0; 2],
                None => [self.loss(index).dual(sigma, sign * score, count)?, 0.0],
                Some(_) => self.loss(index).derivatives(sigma, sign * score, count)?,
            };
            *gradient = w * sign * u;
            if let Some(curvature) = &mut curvature {
                curvature[place] = w * second;
            }
        }
        Ok(())
    }

    /// The loss and its size, and the gap and its size, from the sample of index `first` on.
    fn measure_in_turn(&self, first: usize, at: Measure<'_>) -> Result<[f64; 4]> {
        let (epsilon, is_smooth) = (self.shape.epsilon, self.shape.smoothness == Smoothness::Twice);
        let [mut loss, mut loss_size, mut gap, mut gap_size] = [0.0; 4];
        for (index, (&score, &dual)) in (first..).zip(at.scores.iter().zip(at.duals)) {
            let (w, (sign, count)) = (self.weight(index), self.sign_and_count(index));
            if w == 0.0 {
                continue;
            }
            let (h, m) = (self.loss(index), sign * score);
            let value = h.value(m, at.unit)?;
            // At a kink, a rounding of the margin meets a subgradient that may be far from the dual.
            let own = if is_smooth { f64::NAN } else { w * sign * (h.subgradient(m)? - count) };
            let rate = if own.is_finite() { own.abs().max(dual.abs()) } else { dual.abs() };
            let size = w * (value.abs() + (count * m).abs()) + rate * (m.abs() + at.unit);
            loss += w * (value - count * m);
            loss_size += size;
            // A subgradient has no gap, and so no rounding, however large its row's loss is.
            if at.wants_gap && dual != own {
                let s = sign * dual / w + count;
                let outside = (h.domain[0] - s).max(s - h.domain[1]);
                let is_inside = outside <= VALUE_ROUNDINGS * epsilon * (s.abs() + count);
                gap +=
                    if is_inside { w * (value + h.conjugate(s)? - s * m) } else { f64::INFINITY };
                gap_size += size;
            }
        }
        Ok([loss, loss_size, gap, gap_size])
    }
}

impl<T: Float, L: Loss<T>> Separable for Margins<'_, T, L> {
    fn derivatives(
        &self,
        first: usize,
        sigma: f64,
        scores: &[f64],
        gradient: &mut [f64],
        curvature: Option<&mut [f64]>,
    ) -> Result<()> {
        let first = first * self.outputs;
        let Some(mut run) = Run::new(self, if sigma == 0.0 { scores.len() } else { 0 }) else {
            return self.derivatives_in_turn(first, sigma, scores, gradient, curvature);
        };
        let mut curvatures = curvature.map(|all| all.chunks_mut(RUN));
        for ((index, scores), gradient) in
            (first..).step_by(RUN).zip(scores.chunks(RUN)).zip(gradient.chunks_mut(RUN))
        {
            let mut curvature = curvatures.as_mut().and_then(Iterator::next);
            if !run.derivatives(self, (index, scores), gradient, curvature.as_deref_mut()) {
                self.derivatives_in_turn(index, sigma, scores, gradient, curvature)?;
            }
        }
        Ok(())
    }

    fn measure(&self, first: usize, at: Measure<'_>) -> Result<[Rounded; 2]> {
        let (first, mut sums) = (first * self.outputs, [0.0; 4]);
        if let Some(mut run) = Run::new(self, at.scores.len()) {
            for ((index, scores), duals) in
                (first..).step_by(RUN).zip(at.scores.chunks(RUN)).zip(at.duals.chunks(RUN))
            {
                let at = Measure { scores, duals, ..at };
                let own = run
                    .measure(self, index, at)
                    .map_or_else(|| self.measure_in_turn(index, at), Ok)?;
                sums.iter_mut().zip(own).for_each(|(sum, own)| *sum += own);
            }
        } else {
            sums = self.measure_in_turn(first, at)?;
        }
        let ([loss, loss_size, gap, gap_size], epsilon) = (sums, self.shape.epsilon);
        Ok([Rounded::sum(loss, loss_size, epsilon), Rounded::sum(gap, gap_size, epsilon)])
    }

    fn asymptote(&self, rates: &[f64], still: f64, clear: f64) -> Asymptote {
        // For each sample that moves: its rate, and the end of the subgradients that it tends to.
        let moving = || {
            self.counted().filter(|&(index, _)| rates[index].abs() > still).map(
                |(index, weight)| {
                    let (sign, count) = self.sign_and_count(index);
                    let (rate, loss) = (sign * rates[index], self.loss(index));
                    (loss.domain[usize::from(rate > 0.0)], loss, weight, rate, count)
                },
            )
        };
        let mut sums = Asymptote::default();
        for (end, _, weight, rate, count) in moving() {
            sums.derivative += weight * rate * (end - count);
            sums.size += (weight * rate * (end - count)).abs();
        }
        let mut known = [None; 2];
        for (end, loss, _, rate, count) in moving().take_while(|_| sums.size.is_finite()) {
            let known = &mut known[usize::from(rate > 0.0)];
            *known = known.filter(|_| self.losses.len() == 1);
            let is_falling = end == count && *known.get_or_insert_with(|| loss.is_open_at(end));
            sums.falling += f64::from(is_falling) / self.outputs as f64;
            sums.clearly_falling += f64::from(is_falling && rate.abs() > clear);
        }
        sums
    }
}
