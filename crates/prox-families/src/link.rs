//! What a score predicts.

use crate::term::{log_sigmoid, normalize};

/// The scale of the score `z`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Link {
    /// It is the prediction itself, or a margin.
    Identity,
    /// It is the logarithm of the mean.
    Log,
    /// It is the log-odds, of a success or of its class against the rest.
    Logit,
    /// It is the logarithm of its class's probability, up to a constant for the row.
    MultinomialLogit,
    /// It is the logarithm of a hazard ratio, and is predicted as such.
    LogHazard,
}

impl Link {
    /// The inverse link: the target that the score predicts, or the probability of class 1.
    #[inline]
    pub fn mean(self, z: f64) -> f64 {
        match self {
            Self::Identity | Self::LogHazard => z,
            Self::Log => z.exp(),
            Self::Logit | Self::MultinomialLogit => log_sigmoid(z).exp(),
        }
    }

    /// Whether scores give probabilities.
    pub fn has_probabilities(self) -> bool {
        match self {
            Self::Logit | Self::MultinomialLogit => true,
            Self::Identity | Self::Log | Self::LogHazard => false,
        }
    }

    /// Whether a constant added to all scores changes the model. A baseline hazard takes it up.
    pub fn has_intercept(self) -> bool {
        match self {
            Self::Identity | Self::Log | Self::Logit | Self::MultinomialLogit => true,
            Self::LogHazard => false,
        }
    }

    /// Replaces the scores of one row by the logarithms of their probabilities, if it has them.
    pub fn log_probabilities(self, scores: &mut [f64]) {
        match self {
            Self::Logit => {
                scores.iter_mut().for_each(|score| *score = log_sigmoid(*score));
                if scores.len() > 1 {
                    normalize(scores);
                }
            }
            Self::MultinomialLogit => normalize(scores),
            Self::Identity | Self::Log | Self::LogHazard => {}
        }
    }

    /// The model's own score for what is `z` against the rest.
    pub fn score_of(self, z: f64) -> f64 {
        match self {
            Self::MultinomialLogit => log_sigmoid(z),
            Self::Identity | Self::Log | Self::Logit | Self::LogHazard => z,
        }
    }

    /// The best constant score of a class with so many rows, against the `rest`. `level` gives the
    /// mean of `ln Σ exp(zₖ)` over the other classes' scores.
    pub fn class_constant(self, own: f64, rest: f64, level: impl FnOnce() -> f64) -> f64 {
        match self {
            Self::MultinomialLogit => (own / (own + rest)).ln() + level(),
            Self::Logit => (own / rest).ln(),
            Self::Identity | Self::Log | Self::LogHazard => (own - rest) / (own + rest),
        }
    }
}
