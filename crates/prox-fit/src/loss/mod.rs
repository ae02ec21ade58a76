//! The named losses. A new one takes a variant, a place in [`Loss::ALL`] and a definition.

mod family;
mod serial;
mod term;

use prox_conjugates::{self as conjugates, AnyLoss, Loss as _, ParameterError};

pub(crate) use self::family::{Cost, Family};
pub(crate) use self::term::Term;
use crate::Error;
use crate::error::check_option;

/// The cost of the score `z` for the target `y`. A class is `y = ±1`.
///
/// ```
/// use prox_fit::Loss;
///
/// let loss = Loss::from_name("quantile").unwrap().with_parameter(0.9);
/// assert_eq!(loss, Loss::Quantile(0.9));
/// assert_eq!((loss.name(), loss.parameter()), ("quantile", Some(("quantile", 0.9))));
/// ```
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
    /// `max(p(y − z), (1 − p)(z − y))` for `0 < p < 1`, whose best `z` is the `p`-quantile of `y`.
    Quantile(f64),
    /// `(z − y)²/2` up to `|z − y| = δ > 0`, and `δ(|z − y| − δ/2)` beyond.
    Huber(f64),
    /// `max(0, 1 − yz)²/2`.
    SquaredHinge,
    /// `max(0, |z − y| − ε)` for `ε ≥ 0`.
    EpsilonInsensitive(f64),
    /// `eᶻ − yz` for counts `y ≥ 0`. It predicts `eᶻ`.
    Poisson,
    /// `ln(1 + eᶻ) − yz` for fractions `0 ≤ y ≤ 1`, whose numbers of trials are the sample weights.
    /// It predicts the probability `1/(1 + e⁻ᶻ)`.
    Binomial,
    /// `ye⁻ᶻ + z` for amounts `y > 0`. It predicts `eᶻ`.
    Gamma,
    /// `ln Σ exp(zₖ) − z_y`, with a score for each class: multinomial logistic regression.
    Softmax,
}

/// All that the crate knows of a loss.
struct Definition {
    name: &'static str,
    summary: &'static str,
    family: Family,
    /// Makes the function `h` of the family's argument from the parameter.
    function: fn(f64) -> Result<AnyLoss<f64>, ParameterError>,
    parameter: Option<Parameter>,
}

struct Parameter {
    name: &'static str,
    value: f64,
    /// What `function` demands of the value.
    expected: &'static str,
    variant: fn(f64) -> Loss,
}

impl Loss {
    /// Every loss, with its default parameter. Later releases may add more.
    pub const ALL: &[Self] = &[
        Self::Squared,
        Self::Logistic,
        Self::Hinge,
        Self::Absolute,
        Self::Quantile(0.5),
        Self::Huber(1.0),
        Self::SquaredHinge,
        Self::EpsilonInsensitive(0.1),
        Self::Poisson,
        Self::Binomial,
        Self::Gamma,
        Self::Softmax,
    ];

    fn definition(self) -> Definition {
        let plain = |name, summary, family, function| Definition {
            name,
            summary,
            family,
            function,
            parameter: None,
        };
        match self {
            Self::Squared => {
                plain("squared", "Least squares: (z - y)^2/2", Family::Residual, |_| {
                    Ok(conjugates::HalfSquared.into())
                })
            }
            Self::Logistic => plain(
                "logistic",
                "Classes, with probabilities: ln(1 + exp(-yz))",
                Family::LogOdds,
                |_| Ok(conjugates::Logistic.into()),
            ),
            Self::Hinge => plain(
                "hinge",
                "Classes, as a support vector machine: max(0, 1 - yz)",
                Family::Margin,
                |_| Ok(conjugates::Hinge.into()),
            ),
            Self::Absolute => plain("absolute", "The median: |z - y|", Family::Residual, |_| {
                Ok(conjugates::Absolute.into())
            }),
            Self::Quantile(p) => plain(
                "quantile",
                "The quantile p: max(p(y - z), (1 - p)(z - y))",
                Family::Residual,
                |p| conjugates::Quantile::new(p).map(Into::into),
            )
            .with_parameter("quantile", p, "between 0 and 1", Self::Quantile),
            Self::Huber(delta) => plain(
                "huber",
                "Squared up to an error of delta, and absolute beyond",
                Family::Residual,
                |delta| conjugates::Huber::new(delta).map(Into::into),
            )
            .with_parameter("delta", delta, "a positive, finite number", Self::Huber),
            Self::SquaredHinge => {
                plain("squared-hinge", "Classes: max(0, 1 - yz)^2/2", Family::Margin, |_| {
                    Ok(conjugates::SquaredHinge.into())
                })
            }
            Self::EpsilonInsensitive(epsilon) => plain(
                "epsilon-insensitive",
                "Errors up to epsilon are free: max(0, |z - y| - epsilon)",
                Family::Residual,
                |epsilon| conjugates::EpsilonInsensitive::new(epsilon).map(Into::into),
            )
            .with_parameter(
                "epsilon",
                epsilon,
                "a finite number of at least 0",
                Self::EpsilonInsensitive,
            ),
            Self::Poisson => plain("poisson", "Counts: exp(z) - yz", Family::Count, |_| {
                Ok(conjugates::Exponential.into())
            }),
            Self::Binomial => plain(
                "binomial",
                "Fractions from 0 to 1, weighted by their trials: ln(1 + exp(z)) - yz",
                Family::Fraction,
                |_| Ok(conjugates::Logistic.into()),
            ),
            Self::Gamma => {
                plain("gamma", "Positive amounts: y exp(-z) + z", Family::Amount, |_| {
                    Ok(conjugates::Exponential.into())
                })
            }
            Self::Softmax => plain(
                "softmax",
                "Classes fitted jointly, with probabilities: ln(sum of exp(z_k)) - z_y",
                Family::LogOdds,
                |_| Ok(conjugates::Logistic.into()),
            ),
        }
    }

    /// The loss that has this [`name`](Self::name), with its default parameter.
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|loss| loss.name() == name)
    }

    /// The name in a model file and in the command, such as `squared-hinge`.
    pub fn name(self) -> &'static str {
        self.definition().name
    }

    /// What the loss is for, and its formula, in one line of ASCII.
    pub fn summary(self) -> &'static str {
        self.definition().summary
    }

    /// The name and the value of the parameter, if there is one: `quantile`, `delta` or `epsilon`.
    pub fn parameter(self) -> Option<(&'static str, f64)> {
        self.definition().parameter.map(|parameter| (parameter.name, parameter.value))
    }

    /// The same loss with this parameter. One that has no parameter stays as it is.
    #[must_use]
    pub fn with_parameter(self, value: f64) -> Self {
        self.definition().parameter.map_or(self, |parameter| (parameter.variant)(value))
    }

    /// Whether the targets are classes.
    pub fn is_classification(self) -> bool {
        matches!(self.family(), Family::LogOdds | Family::Margin)
    }

    /// Whether a model gives [`probabilities`](crate::LinearModel::probabilities).
    pub fn has_probabilities(self) -> bool {
        matches!(self.family(), Family::LogOdds | Family::Fraction)
    }

    pub(crate) fn family(self) -> Family {
        self.definition().family
    }

    /// The number of scores of a model with this many classes, or with 0 in a regression.
    pub(crate) fn outputs(self, classes: usize) -> usize {
        if classes > 2 || self == Self::Softmax { classes } else { 1 }
    }

    pub(crate) fn validate(self) -> Result<(), Error> {
        let Definition { function, parameter, .. } = self.definition();
        parameter.map_or(Ok(()), |Parameter { name, value, expected, .. }| {
            check_option(name, value, function(value).is_ok(), expected)
        })
    }

    /// The loss of one score, in the form that steps take. It must have been validated.
    ///
    /// That of [`Softmax`](Self::Softmax) is the loss of a class's log-odds against the rest.
    pub(crate) fn cost(self) -> Cost {
        let Definition { family, function, parameter, .. } = self.definition();
        let h = function(parameter.map_or(0.0, |parameter| parameter.value));
        Cost { h: h.expect("the loss was validated"), family }
    }
}

impl Definition {
    fn with_parameter(
        self,
        name: &'static str,
        value: f64,
        expected: &'static str,
        variant: fn(f64) -> Loss,
    ) -> Self {
        Self { parameter: Some(Parameter { name, value, expected, variant }), ..self }
    }
}

/// `ln(1 + eᶻ)`.
pub(crate) fn softplus(z: f64) -> f64 {
    conjugates::Logistic.value(z)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_loss_is_restored_from_its_name_and_parameter() {
        for &default in Loss::ALL {
            assert_eq!(
                (Loss::from_name(default.name()), default.validate()),
                (Some(default), Ok(()))
            );
            let loss = default.with_parameter(0.25);
            assert_eq!(
                serde_json::from_str(&serde_json::to_string(&loss).unwrap()).ok(),
                Some(loss)
            );
        }
    }
}
