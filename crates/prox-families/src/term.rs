//! The loss of one row, as a convex function of one affine argument.

use prox_conjugates::{Logistic, Loss};
use prox_optim::Sample;

use crate::error::TargetFault;

/// The loss of a row is `h(t) − count·t + constant` at `t = offset + sign·p`, where `p` is the score.
#[derive(Clone, Copy, Debug)]
pub struct Term {
    /// The argument at the score 0.
    pub offset: f64,
    /// ±1.
    pub sign: f64,
    /// At least 0.
    pub count: f64,
    /// What the loss that is reported exceeds that of the [`sample`](Self::sample) by.
    pub constant: f64,
}

impl Term {
    /// `h(p)`.
    pub(crate) const PLAIN: Self = Self { offset: 0.0, sign: 1.0, count: 0.0, constant: 0.0 };

    /// The loss of `p + offset`.
    #[inline]
    pub fn shifted(self, offset: f64) -> Self {
        Self { offset: self.offset + self.sign * offset, ..self }
    }

    /// The term as steps and solvers take it.
    #[inline]
    pub fn sample(self, weight: f64) -> Sample<f64> {
        Sample::new(self.offset).with_class(-self.sign).with_count(self.count).with_weight(weight)
    }

    /// `t`.
    #[inline]
    pub fn argument(self, p: f64) -> f64 {
        self.offset + self.sign * p
    }

    /// The loss at the score `p`.
    #[inline]
    pub fn value(self, h: &(impl Loss<f64> + ?Sized), p: f64) -> f64 {
        let t = self.argument(p);
        h.value(t) - self.count * t + self.constant
    }

    /// The subgradient of the loss in `p`, where `h` has the subgradient `s`.
    #[inline]
    pub fn score_subgradient(self, s: f64) -> f64 {
        self.sign * (s - self.count)
    }
}

/// `−ln(1 + e⁻ᶻ)`.
pub fn log_sigmoid(z: f64) -> f64 {
    -Logistic.value(-z)
}

/// Subtracts `ln Σ exp(zₖ)` from each score.
pub fn normalize(scores: &mut [f64]) {
    let largest = scores.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let log_total = scores.iter().map(|score| (score - largest).exp()).sum::<f64>().ln();
    scores.iter_mut().for_each(|score| *score = (*score - largest) - log_total);
}

/// `x·ln x`, continued to 0 at `x = 0`.
pub(crate) fn x_ln_x(x: f64) -> f64 {
    if x > 0.0 { x * x.ln() } else { 0.0 }
}

pub(crate) fn check_class(y: f64) -> Result<(), TargetFault> {
    if [-1.0, 0.0, 1.0].contains(&y) { Ok(()) } else { Err(TargetFault::NotAClass) }
}
