//! What a learner minimizes, and by which steps.

use prox_optim::MAX_BATCH_ROWS;

use crate::error::{Error, require};

/// What the scores are to their loss.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scores {
    /// Each has a loss of its own, whose margin is a residual in the units of the target.
    Residuals,
    /// Each has a loss of its own, and no units: it is a class's margin or a logarithm.
    Unitless,
    /// There is one for each class, and they share the softmax loss.
    Softmax,
}

/// The objective is the weighted mean loss plus `l1·‖w‖₁ + l2·‖w‖²/2`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// What the scores are to their loss.
    pub scores: Scores,
    /// The weight of `‖w‖₁`. Default 0.
    pub l1: f64,
    /// The weight of `‖w‖²/2`. Default 0.
    pub l2: f64,
    /// Whether to learn an intercept, which has no penalty. Default `true`.
    pub intercept: bool,
    /// Whether to penalize each weight times its column's standard deviation. That serves only
    /// passes over a single chunk. Default `false`.
    pub standardize: bool,
    /// The `η₀` of the step size `η₀/√t`. By default each weight gets a step size of its own.
    pub step: Option<f64>,
    /// The rows to a step. Default 1.
    pub batch_size: usize,
}

impl Settings {
    /// The defaults for such scores.
    pub fn new(scores: Scores) -> Self {
        let (l1, l2) = (0.0, 0.0);
        Self { scores, l1, l2, intercept: true, standardize: false, step: None, batch_size: 1 }
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        const { assert!(MAX_BATCH_ROWS == 4096, "the message below states the limit") };
        let is_amount = |value: f64| value >= 0.0 && value.is_finite();
        let is_step = |step: f64| step > 0.0 && step.is_finite();
        require(is_amount(self.l1) && is_amount(self.l2), "l1 and l2 must be finite, from 0 up")?;
        require(self.step.is_none_or(is_step), "the step must be positive and finite")?;
        require((1..=MAX_BATCH_ROWS).contains(&self.batch_size), "a batch has 1 to 4096 rows")
    }

    /// How many of so many scores share a step.
    pub(crate) fn group_size(&self, scores: usize) -> usize {
        if self.scores == Scores::Softmax { scores.max(1) } else { 1 }
    }
}

/// Which model to take from a learner.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Iterate {
    /// The mean of the iterates, in which later ones count for more.
    Averaged,
    /// The last iterate.
    Last,
}
