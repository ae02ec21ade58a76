//! All that a fit asks of a loss.

use prox_conjugates::{AnyLoss, ParameterError};
use prox_data::Target;

use crate::targets::{Observations, TargetFault, Targets};
use crate::term::{Term, log_sigmoid, normalize};

/// What is known of a named loss without its parameter.
#[derive(Debug)]
pub struct Definition {
    /// As in a model file and in the command.
    pub name: &'static str,
    /// What the loss is for, and its formula, in one line of ASCII.
    pub summary: &'static str,
    /// The one number that the loss may depend on.
    pub parameter: Option<Parameter>,
    /// How the targets of a file are read. A [`Target::Number`] has the units of the score.
    pub target: Target,
    /// Whether a score gives a probability.
    pub has_probabilities: bool,
    /// Whether the loss is a negative log-likelihood of numbers.
    pub has_deviance: bool,
    /// Whether a caller's function may replace `h`.
    pub takes_function: bool,
    /// What the loss of a score depends on.
    pub coupling: Coupling,
    /// The first version of the model file that has the loss.
    pub version: u64,
    /// Makes the family from the parameter.
    pub family: fn(f64) -> Result<Box<dyn Family>, ParameterError>,
}

/// The parameter of a loss.
#[derive(Debug)]
pub struct Parameter {
    /// As in a model file, a flag or a keyword.
    pub name: &'static str,
    /// What [`Definition::family`] demands of the value.
    pub expected: &'static str,
}

/// What the loss of a score depends on. That decides which step and which solver serve it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Coupling {
    /// On no other score: it is a [`Term`].
    None,
    /// On the scores of all classes in its row.
    Classes,
    /// On the scores of other rows.
    Rows,
}

/// A loss with its link function. A class is the target `y = ±1`, against the rest.
///
/// The required methods describe one score. The provided ones treat several scores apart.
pub trait Family: Send + Sync {
    /// The function `h` of the [`Term`] for the target `y`, which has been checked.
    fn function(&self, y: f64) -> AnyLoss<f64>;

    /// Whether that function depends on `y`.
    fn differs_by_row(&self) -> bool {
        false
    }

    /// The loss of the score for the target `y`.
    fn term(&self, y: f64) -> Term;

    /// The inverse link: the target that the score predicts, or the probability of class 1.
    fn mean(&self, z: f64) -> f64;

    /// The infimum of the loss over `z`: that of the saturated model, from which deviance counts.
    fn least_loss(&self, y: f64) -> f64;

    /// Refuses a finite number that cannot be a target.
    ///
    /// # Errors
    /// If it is outside the family's range.
    fn check_target(&self, y: f64) -> Result<(), TargetFault>;

    /// Which way the score can move for ever while the loss falls: ±1, or 0 for neither.
    fn recession(&self, y: f64) -> f64;

    /// A constant score that is near the best one. It need not be finite.
    fn constant(&self, rows: &Observations<'_>) -> f64;

    /// The curvature that a step from 0 meets, where targets are of the mean size `size`.
    fn typical_curvature(&self, size: f64) -> f64;

    /// The loss of a row at these scores, which lack its offset. It may overwrite them.
    fn loss(&self, targets: Targets<'_>, scores: &mut [f64]) -> f64 {
        let loss = |(k, &z)| {
            let (y, offset) = ((targets.y)(k), targets.offset);
            self.term(y).shifted(offset).value(targets.function.unwrap_or(&self.function(y)), z)
        };
        scores.iter().enumerate().map(loss).sum()
    }

    /// Whether the multiples of these scores send the loss of a row to its infimum.
    fn separates(&self, targets: Targets<'_>, scores: &[f64]) -> bool {
        scores.iter().enumerate().all(|(k, z)| self.recession((targets.y)(k)) * z > 0.0)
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
