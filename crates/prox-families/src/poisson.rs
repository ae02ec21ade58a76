//! Counts, with the log link: `eᶻ − yz`.

use prox_conjugates::{AnyLoss, Exponential};
use prox_data::Target;

use crate::definition::{Coupling, Definition, Measure};
use crate::error::TargetFault;
use crate::family::Family;
use crate::link::Link;
use crate::observations::Observations;
use crate::term::{Term, x_ln_x};

/// Counts, with the log link.
pub const POISSON: Definition = Definition {
    name: "poisson",
    summary: "Counts: exp(z) - yz",
    parameter: None,
    target: Target::Count,
    link: Link::Log,
    measure: Measure::Deviance,
    takes_function: true,
    coupling: Coupling::None,
    version: 1,
    family: |_| Ok(Box::new(Poisson)),
};

/// The curvature of a row is about its count. The largest counts, which limit the step size, are
/// commonly this many times the mean.
const TAIL: f64 = 10.0;

pub(crate) struct Poisson;

impl Family for Poisson {
    fn function(&self, _: f64) -> AnyLoss<f64> {
        Exponential.into()
    }

    fn differs_by_row(&self) -> bool {
        false
    }

    fn term(&self, y: f64) -> Term {
        Term { count: y, ..Term::PLAIN }
    }

    fn least_loss(&self, y: f64) -> f64 {
        y - x_ln_x(y)
    }

    fn check_target(&self, y: f64) -> Result<(), TargetFault> {
        if y >= 0.0 { Ok(()) } else { Err(TargetFault::NegativeCount) }
    }

    fn recession(&self, y: f64) -> f64 {
        -f64::from(y == 0.0)
    }

    fn constant(&self, rows: &Observations<'_>) -> f64 {
        rows.mean(|y, _| y).ln() - rows.mean(|_, offset| offset.exp()).ln()
    }

    fn typical_curvature(&self, size: f64) -> f64 {
        TAIL * size
    }
}
