//! Positive amounts, with the log link: `y·e⁻ᶻ + z`.

use prox_conjugates::{AnyLoss, Exponential};
use prox_data::Target;

use crate::definition::{Coupling, Definition, Measure};
use crate::error::TargetFault;
use crate::family::Family;
use crate::link::Link;
use crate::observations::Observations;
use crate::term::Term;

/// Positive amounts, with the log link.
pub const GAMMA: Definition = Definition {
    name: "gamma",
    summary: "Positive amounts: y exp(-z) + z",
    parameter: None,
    target: Target::Positive,
    link: Link::Log,
    measure: Measure::Deviance,
    takes_function: false,
    coupling: Coupling::None,
    version: 2,
    family: |_| Ok(Box::new(Gamma)),
};

struct Gamma;

impl Family for Gamma {
    fn function(&self, _: f64) -> AnyLoss<f64> {
        Exponential.into()
    }

    fn differs_by_row(&self) -> bool {
        false
    }

    fn term(&self, y: f64) -> Term {
        Term { offset: y.ln(), sign: -1.0, count: 1.0, constant: y.ln() }
    }

    fn least_loss(&self, y: f64) -> f64 {
        1.0 + y.ln()
    }

    fn check_target(&self, y: f64) -> Result<(), TargetFault> {
        if y > 0.0 { Ok(()) } else { Err(TargetFault::NotPositive) }
    }

    fn recession(&self, _: f64) -> f64 {
        0.0
    }

    fn constant(&self, rows: &Observations<'_>) -> f64 {
        rows.mean(|y, offset| y * (-offset).exp()).ln()
    }

    fn typical_curvature(&self, _: f64) -> f64 {
        1.0
    }
}
