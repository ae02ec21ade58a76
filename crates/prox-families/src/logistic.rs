//! Classes, of which the score is the log-odds: `ln(1 + exp(−yz))`.

use prox_conjugates::{AnyLoss, Logistic};
use prox_data::Target;

use crate::definition::{Coupling, Definition, Measure};
use crate::error::TargetFault;
use crate::family::Family;
use crate::link::Link;
use crate::observations::Observations;
use crate::term::{Term, check_class};

/// Classes, with the logit link.
pub const LOGISTIC: Definition = Definition {
    name: "logistic",
    summary: "Classes, with probabilities: ln(1 + exp(-yz))",
    parameter: None,
    target: Target::Label,
    link: Link::Logit,
    measure: Measure::LogLoss,
    takes_function: true,
    coupling: Coupling::None,
    version: 1,
    family: |_| Ok(Box::new(LogOdds)),
};

struct LogOdds;

impl Family for LogOdds {
    fn function(&self, _: f64) -> AnyLoss<f64> {
        Logistic.into()
    }

    fn differs_by_row(&self) -> bool {
        false
    }

    fn term(&self, y: f64) -> Term {
        Term { sign: -y, ..Term::PLAIN }
    }

    fn least_loss(&self, _: f64) -> f64 {
        0.0
    }

    fn check_target(&self, y: f64) -> Result<(), TargetFault> {
        check_class(y)
    }

    fn recession(&self, y: f64) -> f64 {
        y
    }

    fn constant(&self, rows: &Observations<'_>) -> f64 {
        let fraction = |class| rows.mean(|y, _| f64::from(y == class));
        fraction(1.0).ln() - fraction(-1.0).ln() - rows.mean(|_, offset| offset)
    }

    fn typical_curvature(&self, _: f64) -> f64 {
        0.25
    }
}
