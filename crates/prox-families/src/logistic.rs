//! Classes, of which the score is the log-odds: `ln(1 + exp(−yz))`.

use prox_conjugates::{AnyLoss, Logistic};
use prox_data::Target;

use crate::term::{check_class, log_sigmoid};
use crate::{Coupling, Definition, Family, Observations, TargetFault, Term};

/// Classes, with the logit link.
pub const LOGISTIC: Definition = Definition {
    name: "logistic",
    summary: "Classes, with probabilities: ln(1 + exp(-yz))",
    parameter: None,
    target: Target::Label,
    has_probabilities: true,
    has_deviance: false,
    takes_function: true,
    coupling: Coupling::None,
    version: 1,
    family: |_| Ok(Box::new(LogOdds)),
};

pub(crate) struct LogOdds;

impl Family for LogOdds {
    fn function(&self, _: f64) -> AnyLoss<f64> {
        Logistic.into()
    }

    fn term(&self, y: f64) -> Term {
        Term { sign: -y, ..Term::PLAIN }
    }

    fn mean(&self, z: f64) -> f64 {
        log_sigmoid(z).exp()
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
