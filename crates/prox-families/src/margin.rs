//! Classes that should have a margin of 1: `h(1 − yz)`.

use prox_conjugates::{AnyLoss, Hinge, SquaredHinge};
use prox_data::Target;

use crate::definition::{Coupling, Definition, Measure};
use crate::error::TargetFault;
use crate::family::Family;
use crate::link::Link;
use crate::observations::Observations;
use crate::term::{Term, check_class};

/// The support vector machine.
pub const HINGE: Definition = Definition {
    name: "hinge",
    summary: "Classes, as a support vector machine: max(0, 1 - yz)",
    parameter: None,
    target: Target::Label,
    link: Link::Identity,
    measure: Measure::Accuracy,
    takes_function: true,
    coupling: Coupling::None,
    version: 1,
    family: |_| Ok(Box::new(Margin(Hinge.into()))),
};

/// The support vector machine with squared slacks.
pub const SQUARED_HINGE: Definition = Definition {
    name: "squared-hinge",
    summary: "Classes: max(0, 1 - yz)^2/2",
    family: |_| Ok(Box::new(Margin(SquaredHinge.into()))),
    ..HINGE
};

struct Margin(AnyLoss<f64>);

impl Family for Margin {
    fn function(&self, _: f64) -> AnyLoss<f64> {
        self.0
    }

    fn differs_by_row(&self) -> bool {
        false
    }

    fn term(&self, y: f64) -> Term {
        Term { offset: 1.0, sign: -y, ..Term::PLAIN }
    }

    fn least_loss(&self, _: f64) -> f64 {
        0.0
    }

    fn check_target(&self, y: f64) -> Result<(), TargetFault> {
        check_class(y)
    }

    fn recession(&self, _: f64) -> f64 {
        0.0
    }

    fn constant(&self, rows: &Observations<'_>) -> f64 {
        rows.mean(|y, offset| y - offset)
    }

    fn typical_curvature(&self, _: f64) -> f64 {
        1.0
    }
}
