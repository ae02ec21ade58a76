//! A family of targets `y ≥ 0` with the log link, whose function differs by row.

use prox_conjugates::{AnyLoss, Loss, ParameterError};

use crate::error::TargetFault;
use crate::family::Family;
use crate::observations::Observations;
use crate::poisson::Poisson;
use crate::term::Term;

/// What tells such families apart. Each function takes the parameter first.
pub(crate) struct LogLink {
    pub(crate) parameter: f64,
    /// The loss of the score for a target.
    pub(crate) function: fn(f64, f64) -> Result<AnyLoss<f64>, ParameterError>,
    /// As [`Family::constant`].
    pub(crate) constant: fn(f64, &Observations<'_>) -> f64,
    /// As [`Family::typical_curvature`].
    pub(crate) curvature: fn(f64, f64) -> f64,
}

impl LogLink {
    /// The family, if the parameter is in range.
    pub(crate) fn checked(self) -> Result<Box<dyn Family>, ParameterError> {
        (self.function)(self.parameter, 0.0)?;
        Ok(Box::new(self))
    }
}

impl Family for LogLink {
    fn function(&self, y: f64) -> AnyLoss<f64> {
        (self.function)(self.parameter, y).expect("the target was checked")
    }

    fn differs_by_row(&self) -> bool {
        true
    }

    fn term(&self, _: f64) -> Term {
        Term::PLAIN
    }

    fn least_loss(&self, y: f64) -> f64 {
        -self.function(y).conjugate(0.0)
    }

    fn check_target(&self, y: f64) -> Result<(), TargetFault> {
        if y >= 0.0 { Ok(()) } else { Err(TargetFault::Negative) }
    }

    fn recession(&self, y: f64) -> f64 {
        Poisson.recession(y)
    }

    fn constant(&self, rows: &Observations<'_>) -> f64 {
        (self.constant)(self.parameter, rows)
    }

    fn typical_curvature(&self, size: f64) -> f64 {
        (self.curvature)(self.parameter, size)
    }
}
