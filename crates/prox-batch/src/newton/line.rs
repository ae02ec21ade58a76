//! The line search along a Newton step.

use prox_kernels::{abs_dot, axpy, dot, norm};
use prox_qp::Separable;
use prox_scalar::crossing;

use super::iterate::Iterate;
use crate::losses::Terms;
use crate::oracle::Oracle;
use crate::{Float, Losses};

/// A line search ends when the derivative is down to this fraction of its size at the ends.
const FLAT_ENOUGH: f64 = 0.01;

impl Iterate {
    /// The fraction of the step at which the dual objective is about at its best.
    ///
    /// It goes by directional derivatives, which keep their digits where differences of values have
    /// none left.
    pub(super) fn search_line<T: Float>(
        &mut self,
        terms: &Terms<'_, impl Losses<T>>,
        oracle: &mut Oracle<'_, T>,
    ) -> f64 {
        // At a kink of a conjugate, a margin from the other end selects the side along the step.
        for i in 0..self.u.len() {
            self.per_row[i] = terms.tangent(i, self.u[i], self.model_z[i]).margin();
        }
        let shortfall = |i: usize| self.step[i] * (self.per_row[i] - self.z[i]);
        let at_start: f64 = (0..self.u.len()).map(shortfall).sum();
        let rounding = abs_dot(&self.step, &self.noise);
        let mut derivative = |fraction: f64| {
            if fraction == 0.0 {
                return at_start;
            }
            self.try_fraction(fraction, oracle);
            let of_row = |i: usize| {
                let margin = terms.tangent(i, self.dual_at(i, fraction), self.per_row[i]).margin();
                self.step[i] * (margin - self.z[i])
            };
            let derivative = dot(&self.input_step, &self.trial_output) / self.scale
                + (0..self.u.len()).map(of_row).sum::<f64>();
            if derivative.is_nan() { f64::INFINITY } else { derivative }
        };
        let at_end = derivative(1.0);
        // By convexity the objective has gained if the derivatives at the end and halfway sum below
        // 0.
        let is_short = at_end <= -FLAT_ENOUGH * at_start && at_end + derivative(0.5) <= 0.0;
        if at_end <= rounding || is_short {
            return 1.0;
        }
        if !(at_start < 0.0) {
            return 0.0;
        }
        let flat = FLAT_ENOUGH * at_end.min(-at_start);
        let excess = |fraction: f64| {
            let excess = flat + if fraction == 1.0 { at_end } else { derivative(fraction) };
            if excess.abs() <= flat { 0.0 } else { excess }
        };
        let (lower, upper) = crossing(excess, 0.0, 1.0).unwrap_or((0.0, 0.0));
        if lower < upper {
            self.prox_error = self.jump_between(lower, upper, oracle);
        }
        upper
    }

    /// How far the output moves between two fractions of the step.
    fn jump_between<T: Float>(
        &mut self,
        lower: f64,
        upper: f64,
        oracle: &mut Oracle<'_, T>,
    ) -> f64 {
        self.try_fraction(lower, oracle);
        self.spare.copy_from_slice(&self.trial_output);
        self.try_fraction(upper, oracle);
        axpy(-1.0, &self.trial_output, &mut self.spare);
        norm(&self.spare)
    }

    /// Sets `trial_output` to the move of the output after a fraction of the step.
    fn try_fraction<T: Float>(&mut self, fraction: f64, oracle: &mut Oracle<'_, T>) {
        self.trial_input.copy_from_slice(&self.input);
        axpy(fraction, &self.input_step, &mut self.trial_input);
        oracle.prox(&self.trial_input, &mut self.trial_output);
        axpy(-1.0, &self.output, &mut self.trial_output);
    }
}
