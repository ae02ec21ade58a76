//! All that the crate asks of a loss.

use prox_conjugates::{AnyLoss, ParameterError};
use prox_data::Target;

use super::targets::{Observations, Targets};
use super::term::{Term, log_sigmoid, normalize};
use crate::error::RowFault;

/// What is known of a named loss without its parameter.
pub(crate) struct Definition {
    pub(crate) name: &'static str,
    /// What the loss is for, and its formula, in one line of ASCII.
    pub(crate) summary: &'static str,
    pub(crate) parameter: Option<Parameter>,
    /// How the targets of a file are read. A [`Target::Number`] has the units of the score.
    pub(crate) target: Target,
    pub(crate) has_probabilities: bool,
    /// Whether the loss is a negative log-likelihood of numbers.
    pub(crate) has_deviance: bool,
    /// Whether a caller's function may replace `h`.
    pub(crate) takes_function: bool,
    pub(crate) coupling: Coupling,
    /// The first version of the model file that has the loss.
    pub(crate) version: u64,
    /// Makes the family from the parameter.
    pub(crate) family: fn(f64) -> Result<Box<dyn Family>, ParameterError>,
}

pub(crate) struct Parameter {
    pub(crate) name: &'static str,
    /// What [`Definition::family`] demands of the value.
    pub(crate) expected: &'static str,
}

/// What the loss of a score depends on. That decides which step and which solver serve it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Coupling {
    /// On no other score: it is a [`Term`].
    None,
    /// On the scores of all classes in its row.
    Classes,
}

/// A loss with its link function. A class is the target `y = ±1`, against the rest.
///
/// The required methods describe one score. The provided ones treat several scores apart.
pub(crate) trait Family: Send + Sync {
    /// The function `h` of a [`Term`].
    fn function(&self) -> AnyLoss<f64>;

    /// The loss of the score for the target `y`.
    fn term(&self, y: f64) -> Term;

    /// The inverse link: the target that the score predicts, or the probability of class 1.
    fn mean(&self, z: f64) -> f64;

    /// The infimum of the loss over `z`: that of the saturated model, from which deviance counts.
    fn least_loss(&self, y: f64) -> f64;

    /// Refuses a finite number that cannot be a target.
    fn check_target(&self, y: f64) -> Result<(), RowFault>;

    /// Which way the score can move for ever while the loss falls: ±1, or 0 for neither.
    fn recession(&self, y: f64) -> f64;

    /// A constant score that is near the best one. It need not be finite.
    fn constant(&self, rows: &Observations<'_>) -> f64;

    /// The curvature that a step from 0 meets, where targets are of the mean size `size`.
    fn typical_curvature(&self, size: f64) -> f64;

    /// The loss of row `i` at these scores, which lack its offset. It may overwrite them.
    fn loss(&self, targets: &Targets<'_>, i: usize, scores: &mut [f64]) -> f64 {
        let h = self.function();
        let h = targets.function.unwrap_or(&h);
        let loss = |(k, &z)| self.term(targets.get(i, k)).shifted(targets.offset(i)).value(h, z);
        scores.iter().enumerate().map(loss).sum()
    }

    /// Whether the multiples of these scores send the loss of row `i` to its infimum.
    fn separates(&self, targets: &Targets<'_>, i: usize, scores: &[f64]) -> bool {
        scores.iter().enumerate().all(|(k, z)| self.recession(targets.get(i, k)) * z > 0.0)
    }

    /// The model's own score for what is `z` against the rest.
    fn score_of(&self, z: f64) -> f64 {
        z
    }

    /// Replaces the scores of one row by the logarithms of their probabilities, if it has them.
    fn log_probabilities(&self, scores: &mut [f64]) {
        scores.iter_mut().for_each(|score| *score = log_sigmoid(*score));
        if scores.len() > 1 {
            normalize(scores);
        }
    }
}
