//! How a target enters a loss, and what a score says of it.

use prox_conjugates::AnyLoss;
use prox_data::Target;

use super::{Term, softplus};
use crate::RowFault;

/// A kind of target with its link function. Each gives the loss of the score `z` in terms of `h`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Family {
    /// Any number: `h(y − z)`.
    Residual,
    /// A class, of which `z` is the log-odds: `h(−yz)`.
    LogOdds,
    /// A class, which should have a margin of 1: `h(1 − yz)`.
    Margin,
    /// A count, with the log link: `h(z) − yz`.
    Count,
    /// A fraction, with the logit link: `h(z) − yz`.
    Fraction,
    /// A positive number, with the log link: `h(ln y − z) + z`.
    Amount,
}

impl Family {
    /// The loss of a row with the target `y`, to whose score `offset` is added.
    #[inline]
    pub(crate) fn term(self, y: f64, offset: f64) -> Term {
        let (b, sign, count, constant) = match self {
            Self::Residual => (y, -1.0, 0.0, 0.0),
            Self::LogOdds => (0.0, -y, 0.0, 0.0),
            Self::Margin => (1.0, -y, 0.0, 0.0),
            // The loss is symmetric, and this side of it does not cancel as z grows.
            Self::Fraction if y > 0.5 => (0.0, -1.0, 1.0 - y, 0.0),
            Self::Count | Self::Fraction => (0.0, 1.0, y, 0.0),
            Self::Amount => (y.ln(), -1.0, 1.0, y.ln()),
        };
        Term { offset: b + sign * offset, sign, count, constant }
    }

    /// The inverse link: the target that the score predicts, or the probability of class 1.
    pub(crate) fn mean(self, z: f64) -> f64 {
        match self {
            Self::Residual | Self::Margin => z,
            Self::Count | Self::Amount => z.exp(),
            Self::LogOdds | Self::Fraction => (-softplus(-z)).exp(),
        }
    }

    /// The infimum of the loss over `z`: that of the saturated model, from which deviance counts.
    pub(crate) fn least_loss(self, y: f64) -> f64 {
        let x_ln_x = |x: f64| if x > 0.0 { x * x.ln() } else { 0.0 };
        match self {
            Self::Residual | Self::LogOdds | Self::Margin => 0.0,
            Self::Count => y - x_ln_x(y),
            Self::Fraction => -x_ln_x(y) - x_ln_x(1.0 - y),
            Self::Amount => 1.0 + y.ln(),
        }
    }

    /// Whether the loss is a negative log-likelihood of numbers, which has a deviance.
    pub(crate) fn has_deviance(self) -> bool {
        matches!(self, Self::Count | Self::Fraction | Self::Amount)
    }

    pub(crate) fn check_target(self, y: f64) -> Result<(), RowFault> {
        match self {
            Self::LogOdds | Self::Margin if ![-1.0, 0.0, 1.0].contains(&y) => {
                Err(RowFault::NotAClass(y))
            }
            Self::Count if y < 0.0 => Err(RowFault::NegativeCount(y)),
            Self::Fraction if !(0.0..=1.0).contains(&y) => Err(RowFault::NotAFraction(y)),
            Self::Amount if y <= 0.0 => Err(RowFault::NotPositive(y)),
            _ => Ok(()),
        }
    }

    /// How the targets of a file are read.
    pub(crate) fn target(self) -> Target {
        match self {
            Self::Residual => Target::Number,
            Self::LogOdds | Self::Margin => Target::Label,
            Self::Count => Target::Count,
            Self::Fraction => Target::Fraction,
            Self::Amount => Target::Positive,
        }
    }
}

/// A named loss, as a function `h` and the way in which a target enters it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cost {
    pub(crate) h: AnyLoss<f64>,
    pub(crate) family: Family,
}

impl Cost {
    /// The loss of the score `z`, which includes any offset, for the target `y`.
    #[inline]
    pub(crate) fn value(&self, z: f64, y: f64) -> f64 {
        self.family.term(y, 0.0).value(&self.h, z)
    }
}
