//! The loss of all scores in all rows.

use std::ops::Range;

use prox_datafits::Datafit;

use crate::error::Error;
use crate::terms::Terms;

/// Writes a model's scores for a row, without its offset.
pub type Scorer<'a> = &'a dyn Fn(usize, &mut [f64]);
/// A fold's mean held-out loss, from the scores of all rows in turn, without their offsets.
pub type HeldOut<'a> = Box<dyn Fn(&[f64]) -> f64 + 'a>;
/// What a solver takes.
pub type AnyDatafit<'a> = Box<dyn Datafit + Send + Sync + 'a>;

/// The loss of a model on some rows. `scores` are whole groups of its [outputs](crate::Outputs).
pub trait Likelihood: Sync {
    /// Each score of each row, taken alone.
    fn terms(&self) -> &Terms<'_>;

    /// The weighted mean loss of these `rows`, of which each has a weight.
    fn mean_loss(&self, scores: Range<usize>, rows: &[usize], model: Scorer<'_>) -> f64;

    /// Whether the multiples of `model` send the loss to an infimum that none of them attains.
    fn is_separated_by(&self, scores: Range<usize>, model: Scorer<'_>) -> bool;

    /// The scales at these `constants`, one for each score. `fractions` are the weights, summing to 1.
    fn scales(&self, fractions: &[f64], constants: &[f64]) -> LossScales;

    /// What the datafits of one group borrow. The `weights` have a mean of 1.
    fn prepare<'b>(&'b self, scores: Range<usize>, weights: &'b [f64]) -> Box<dyn GroupLoss + 'b>;

    /// The measure of a fold, whose rows `held_out` are among those `left_out`.
    ///
    /// # Errors
    /// If the fold has no likelihood.
    fn held_out<'b>(
        &'b self,
        scores: Range<usize>,
        left_out: &[usize],
        held_out: &'b [usize],
    ) -> Result<HeldOut<'b>, Error>;
}

/// The loss of scores that are fitted together.
pub trait GroupLoss: Sync {
    /// The mean loss of all rows but those `left_out`.
    ///
    /// # Errors
    /// If those define no loss.
    fn datafit(&self, left_out: &[usize]) -> Result<AnyDatafit<'_>, Error>;

    /// What the mean loss of all rows exceeds their datafit by.
    fn constant(&self) -> f64;
}

/// Weighted means at a constant model, over the rows and over the scores, each of which counts alone.
#[derive(Clone, Copy, Debug, Default)]
pub struct LossScales {
    /// The loss of a perfect fit.
    pub infimum: f64,
    /// The loss above that.
    pub excess: f64,
    /// The square of the loss's subgradient.
    pub square: f64,
}
