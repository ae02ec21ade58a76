//! The smoothing `σ` of the rows and `τ` of the penalty, and the damping `Δ`.
//!
//! All three are a common level times a power of the problem's curvature `κ`. The level shrinks as the
//! multipliers improve, and `κ` follows the objective, which for a hard margin falls by many orders.

use prox_envelope::Tau;
use prox_kernels::norm;
use prox_rows::{Barrier, Summary, Sums};

use crate::certificate::Objective;
use crate::tuning::{FIRST_DAMPING, FIRST_TAU, SMOOTHING_FACTORS, STALE_CURVATURE};

pub(super) struct Parameters {
    summary: Summary,
    level: f64,
    curvature: f64,
    pub(super) damping: f64,
    /// The fraction of a [barrier](crate::methods::barrier) in the Hessian.
    pub(super) barrier: f64,
}

impl Parameters {
    pub(super) fn new(Objective { summary, penalty, .. }: Objective<'_>) -> Self {
        // Plain Newton steps need damping only where the Hessian is singular. There the gradient's
        // rounding moves y by ε/Δ, which must leave it well over half of its digits.
        let damping = match summary.is_smooth() && !penalty.has_multipliers() {
            true if penalty.is_strongly_convex() => 0.0,
            true => f64::EPSILON.cbrt(),
            false => FIRST_DAMPING,
        };
        let curvature = summary.curvature;
        Self {
            summary: *summary,
            level: 1.0,
            curvature,
            damping: damping * curvature,
            barrier: 0.0,
        }
    }

    pub(super) fn sigma(&self) -> f64 {
        self.level * self.summary.first_sigma() * (self.summary.curvature / self.curvature)
    }

    pub(super) fn tau(&self) -> Tau {
        Tau { value: self.level * FIRST_TAU / self.curvature, curvature: self.curvature }
    }

    /// Smoothing spreads a kink over about the level times the distance that a score has to go.
    pub(super) fn barrier(&self) -> Option<Barrier> {
        let width = self.level * self.summary.distance;
        (self.barrier > 0.0).then(|| Barrier { curvature: self.barrier / self.sigma(), width })
    }

    /// The easier an inner solve of so many `steps` was, the more the level shrinks, and it grows after
    /// one that failed. A multiplier is a difference divided by the smoothing, and must keep a third of
    /// its digits: `v` says whether it still `has_digits`, and for `u` that depends on the size of `y`.
    /// If what has moved `is_centre` alone, only the damping has held the iterates back.
    pub(super) fn shrink(&mut self, steps: usize, y: &[f64], has_digits: bool, is_centre: bool) {
        let factor =
            SMOOTHING_FACTORS.iter().find(|(most, _)| steps <= *most).map_or(1.0, |pair| pair.1);
        let epsilon = self.summary.shape.epsilon;
        let least = epsilon.powf(2.0 / 3.0) * (norm(y) / self.summary.distance).clamp(epsilon, 1.0);
        if factor > 1.0 || self.level * factor >= least && has_digits && !is_centre {
            self.level *= factor;
            self.damping *= factor;
        } else if is_centre {
            self.damping *= factor;
        }
    }

    /// Follows the rows, where the objective has about this `size`. The curvature of a kinked loss is its
    /// gradient over the distance left, and only falls, as the level does the work of a rise.
    pub(super) fn rescale(&mut self, sums: &Sums, size: f64) {
        let (outputs, least) = (self.summary.outputs as f64, size / self.summary.distance.powi(2));
        let curvature = match self.summary.is_smooth() {
            true => (sums.curvature / outputs).max(least.min(self.curvature)),
            false => (sums.gradient.powi(2) / size / outputs).max(least).min(self.curvature),
        };
        let is_stale =
            !(STALE_CURVATURE.recip()..STALE_CURVATURE).contains(&(curvature / self.curvature));
        if curvature.is_normal() && size > 0.0 && is_stale {
            self.damping *= curvature / self.curvature;
            self.curvature = curvature;
        }
    }
}
