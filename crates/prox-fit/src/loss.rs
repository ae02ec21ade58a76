//! The losses of a linear model, each as a convex function of one affine argument.

use prox_conjugates::{self as conjugates, AnyLoss, Loss as _};

use crate::Error;
use crate::error::check_option;

/// The cost of the score `z` for the target `y`. A class is `y = ±1`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Loss {
    /// `(z − y)²/2`.
    Squared,
    /// `ln(1 + e^(−yz))`.
    Logistic,
    /// `max(0, 1 − yz)`.
    Hinge,
    /// `|z − y|`.
    Absolute,
    /// `max(p(y − z), (1 − p)(z − y))` for `0 < p < 1`, which leaves the share `p` of `y` below `z`.
    Quantile(f64),
    /// `(z − y)²/2` up to `|z − y| = δ > 0`, and `δ(|z − y| − δ/2)` beyond.
    Huber(f64),
    /// `max(0, 1 − yz)²/2`.
    SquaredHinge,
    /// `max(0, |z − y| − ε)` for `ε ≥ 0`.
    EpsilonInsensitive(f64),
    /// `eᶻ − yz` for counts `y ≥ 0`.
    Poisson,
}

impl Loss {
    /// Whether the targets are classes.
    pub fn is_classification(self) -> bool {
        matches!(self, Self::Logistic | Self::Hinge | Self::SquaredHinge)
    }

    pub(crate) fn validate(self) -> Result<(), Error> {
        match self {
            Self::Quantile(p) => check_option("quantile", p, p > 0.0 && p < 1.0, "between 0 and 1"),
            Self::Huber(delta) => {
                check_option("delta", delta, delta > 0.0, "a positive, finite number")
            }
            Self::EpsilonInsensitive(epsilon) => {
                check_option("epsilon", epsilon, epsilon >= 0.0, "a finite number of at least 0")
            }
            _ => Ok(()),
        }
    }

    /// The loss in the form that steps take. It must have been validated.
    pub(crate) fn cost(self) -> Cost {
        let h = match self {
            Self::Squared => Ok(conjugates::HalfSquared.into()),
            Self::Logistic => Ok(conjugates::Logistic.into()),
            Self::Hinge => Ok(conjugates::Hinge.into()),
            Self::Absolute => Ok(conjugates::Absolute.into()),
            Self::Quantile(p) => conjugates::Quantile::new(p).map(AnyLoss::from),
            Self::Huber(delta) => conjugates::Huber::new(delta).map(AnyLoss::from),
            Self::SquaredHinge => Ok(conjugates::SquaredHinge.into()),
            Self::EpsilonInsensitive(epsilon) => {
                conjugates::EpsilonInsensitive::new(epsilon).map(AnyLoss::from)
            }
            Self::Poisson => Ok(conjugates::Exponential.into()),
        };
        Cost { h: h.expect("validation is at least as strict as the constructors"), loss: self }
    }
}

/// A loss written as `h(offset + sign·z) − count·z`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cost {
    pub(crate) h: AnyLoss<f64>,
    loss: Loss,
}

/// The part of a [`Cost`] that depends on the target. With a count, the argument of `h` is `z`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Term {
    pub(crate) offset: f64,
    pub(crate) sign: f64,
    pub(crate) count: f64,
}

impl Cost {
    #[inline]
    pub(crate) fn term(&self, y: f64) -> Term {
        let (offset, sign, count) = match self.loss {
            Loss::Logistic => (0.0, -y, 0.0),
            Loss::Hinge | Loss::SquaredHinge => (1.0, -y, 0.0),
            Loss::Poisson => (0.0, 1.0, y),
            _ => (y, -1.0, 0.0),
        };
        Term { offset, sign, count }
    }

    #[inline]
    pub(crate) fn value(&self, z: f64, y: f64) -> f64 {
        let term = self.term(y);
        self.h.value(term.argument(z)) - term.count * z
    }
}

impl Term {
    #[inline]
    pub(crate) fn argument(self, z: f64) -> f64 {
        self.offset + self.sign * z
    }

    /// The slope of the loss in `z`, where `h` has the slope `s`.
    #[inline]
    pub(crate) fn score_slope(self, s: f64) -> f64 {
        self.sign * s - self.count
    }

    /// The slope of `h` at which the slope in `z` is `factor` times that at `s`.
    #[inline]
    pub(crate) fn shrunk(self, s: f64, factor: f64) -> f64 {
        factor * s + (1.0 - factor) * self.count
    }
}

/// `ln(1 + eᶻ)`.
pub(crate) fn softplus(z: f64) -> f64 {
    conjugates::Logistic.value(z)
}
