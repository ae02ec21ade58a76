//! The flags that choose a loss and its penalties.

use std::mem::discriminant;

use clap::{Args, ValueEnum};
use prox_fit::Loss;

use crate::failure::Usage;

/// A loss of the score z = w·a + intercept, for the target y.
#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(crate) enum LossName {
    /// Least squares: (z - y)^2/2
    Squared,
    /// Classes, with probabilities: ln(1 + exp(-yz))
    Logistic,
    /// Classes, as a support vector machine: max(0, 1 - yz)
    Hinge,
    /// The median: |z - y|
    Absolute,
    /// The quantile given by --quantile
    Quantile,
    /// Squared up to --delta, and absolute beyond
    Huber,
    /// Classes: max(0, 1 - yz)^2/2
    SquaredHinge,
    /// Errors up to --epsilon are free: max(0, |z - y| - epsilon)
    EpsilonInsensitive,
    /// Counts: exp(z) - yz
    Poisson,
}

#[derive(Args)]
#[command(next_help_heading = "Objective")]
pub(crate) struct Objective {
    /// Adds X times the sum of |w|, which sets weak weights to zero
    #[arg(long, value_name = "X", default_value_t = 0.0, allow_hyphen_values = true)]
    pub(crate) l1: f64,
    /// Adds X times the sum of w^2/2
    #[arg(long, value_name = "X", default_value_t = 0.0, allow_hyphen_values = true)]
    pub(crate) l2: f64,
    /// Fits no intercept
    #[arg(long)]
    pub(crate) no_intercept: bool,
    /// For the quantile loss: the share of targets to leave below the score [default: 0.5]
    #[arg(long, value_name = "P", allow_hyphen_values = true)]
    quantile: Option<f64>,
    /// For the Huber loss: the error at which it turns linear [default: 1]
    #[arg(long, value_name = "X", allow_hyphen_values = true)]
    delta: Option<f64>,
    /// For the epsilon-insensitive loss: the error that costs nothing [default: 0.1]
    #[arg(long, value_name = "X", allow_hyphen_values = true)]
    epsilon: Option<f64>,
}

impl Objective {
    pub(crate) fn loss(&self, name: LossName) -> Result<Loss, Usage> {
        let parameters = [
            (self.quantile, LossName::Quantile, "--quantile needs --loss quantile"),
            (self.delta, LossName::Huber, "--delta needs --loss huber"),
            (
                self.epsilon,
                LossName::EpsilonInsensitive,
                "--epsilon needs --loss epsilon-insensitive",
            ),
        ];
        if let Some((.., fault)) =
            parameters.iter().find(|(value, owner, _)| value.is_some() && *owner != name)
        {
            return Err(Usage((*fault).into()));
        }
        Ok(match name {
            LossName::Squared => Loss::Squared,
            LossName::Logistic => Loss::Logistic,
            LossName::Hinge => Loss::Hinge,
            LossName::Absolute => Loss::Absolute,
            LossName::Quantile => Loss::Quantile(self.quantile.unwrap_or(0.5)),
            LossName::Huber => Loss::Huber(self.delta.unwrap_or(1.0)),
            LossName::SquaredHinge => Loss::SquaredHinge,
            LossName::EpsilonInsensitive => Loss::EpsilonInsensitive(self.epsilon.unwrap_or(0.1)),
            LossName::Poisson => Loss::Poisson,
        })
    }

    /// `loss`, with the parameter of `earlier` if that is of the same kind and no flag gives one.
    pub(crate) fn continued(&self, loss: Loss, earlier: Loss) -> Loss {
        let is_given = self.quantile.or(self.delta).or(self.epsilon).is_some();
        if !is_given && discriminant(&loss) == discriminant(&earlier) { earlier } else { loss }
    }

    /// The loss and the penalties in words.
    pub(crate) fn describe(&self, loss: Loss) -> String {
        let penalties =
            [("l1", self.l1), ("l2", self.l2)].into_iter().filter(|(_, weight)| *weight > 0.0);
        penalties.fold(describe(loss), |text, (name, weight)| format!("{text}, {name} {weight:?}"))
    }
}

/// The loss as `--loss` spells it, with its parameter.
pub(crate) fn describe(loss: Loss) -> String {
    match loss {
        Loss::Quantile(share) => format!("quantile loss at {share}"),
        Loss::Huber(delta) => format!("huber loss with delta {delta:?}"),
        Loss::EpsilonInsensitive(epsilon) => {
            format!("epsilon-insensitive loss with epsilon {epsilon:?}")
        }
        Loss::SquaredHinge => "squared-hinge loss".into(),
        plain => format!("{plain:?} loss").to_lowercase(),
    }
}
