//! Survival times, under Cox's proportional hazards model.
//!
//! With the baseline hazard fixed, a row has the Poisson loss of its number of events, 0 or 1. So a
//! censored row gains as its score falls, and the search for separating columns serves here too.

use prox_conjugates::AnyLoss;
use prox_data::Target;

use crate::poisson::Poisson;
use crate::{Coupling, Definition, Family, Observations, TargetFault, Term};

/// Survival times. Its loss is `prox_datafits::Cox`.
pub const COX: Definition = Definition {
    name: "cox",
    summary: "Survival times: the negative log partial likelihood",
    parameter: None,
    target: Target::Number,
    has_probabilities: false,
    has_deviance: false,
    takes_function: false,
    coupling: Coupling::Rows,
    version: 3,
    family: |_| Ok(Box::new(LogHazard)),
};

struct LogHazard;

impl Family for LogHazard {
    fn function(&self, y: f64) -> AnyLoss<f64> {
        Poisson.function(y)
    }

    fn term(&self, y: f64) -> Term {
        Poisson.term(y)
    }

    fn mean(&self, z: f64) -> f64 {
        z
    }

    fn least_loss(&self, y: f64) -> f64 {
        Poisson.least_loss(y)
    }

    fn check_target(&self, _: f64) -> Result<(), TargetFault> {
        Ok(())
    }

    fn recession(&self, y: f64) -> f64 {
        Poisson.recession(y)
    }

    fn constant(&self, _: &Observations<'_>) -> f64 {
        0.0
    }

    fn typical_curvature(&self, size: f64) -> f64 {
        size
    }
}
