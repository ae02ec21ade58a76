//! Multinomial logistic regression: `ln Σ exp(zₖ) − z_y`.
//!
//! Taken alone, a class has the logistic loss of its log-odds against the rest.

use prox_conjugates::AnyLoss;
use prox_data::Target;

use crate::logistic::LogOdds;
use crate::term::{log_sigmoid, normalize};
use crate::{Coupling, Definition, Family, Observations, TargetFault, Targets, Term};

/// Multinomial logistic regression.
pub const SOFTMAX: Definition = Definition {
    name: "softmax",
    summary: "Classes fitted jointly, with probabilities: ln(sum of exp(z_k)) - z_y",
    parameter: None,
    target: Target::Label,
    has_probabilities: true,
    has_deviance: false,
    takes_function: false,
    coupling: Coupling::Classes,
    version: 2,
    family: |_| Ok(Box::new(Softmax)),
};

struct Softmax;

/// The row's class, unless the model has no score for it.
fn class(targets: Targets<'_>, scores: usize) -> Option<usize> {
    (0..scores).find(|&k| (targets.y)(k) > 0.0)
}

impl Family for Softmax {
    fn function(&self, y: f64) -> AnyLoss<f64> {
        LogOdds.function(y)
    }

    fn term(&self, y: f64) -> Term {
        LogOdds.term(y)
    }

    fn mean(&self, z: f64) -> f64 {
        LogOdds.mean(z)
    }

    fn least_loss(&self, _: f64) -> f64 {
        0.0
    }

    fn check_target(&self, y: f64) -> Result<(), TargetFault> {
        LogOdds.check_target(y)
    }

    fn recession(&self, y: f64) -> f64 {
        LogOdds.recession(y)
    }

    fn constant(&self, rows: &Observations<'_>) -> f64 {
        LogOdds.constant(rows)
    }

    fn typical_curvature(&self, size: f64) -> f64 {
        LogOdds.typical_curvature(size)
    }

    fn loss(&self, targets: Targets<'_>, scores: &mut [f64]) -> f64 {
        normalize(scores);
        class(targets, scores.len()).map_or(f64::INFINITY, |own| -scores[own])
    }

    fn separates(&self, targets: Targets<'_>, scores: &[f64]) -> bool {
        let Some(own) = class(targets, scores.len()) else { return false };
        scores.iter().enumerate().all(|(class, &z)| class == own || z < scores[own])
    }

    fn score_of(&self, z: f64) -> f64 {
        log_sigmoid(z)
    }

    fn log_probabilities(&self, scores: &mut [f64]) {
        normalize(scores);
    }
}
