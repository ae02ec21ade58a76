//! Regressions whose loss is a function of the residual: `h(y − z)`.

use prox_conjugates::{
    Absolute, AnyLoss, EpsilonInsensitive, HalfSquared, Huber, ParameterError, Quantile,
};
use prox_data::Target;

use crate::definition::{Coupling, Definition, Measure, Parameter};
use crate::error::TargetFault;
use crate::family::Family;
use crate::link::Link;
use crate::observations::Observations;
use crate::term::Term;

/// Least squares.
pub const SQUARED: Definition = Definition {
    name: "squared",
    summary: "Least squares: (z - y)^2/2",
    parameter: None,
    target: Target::Number,
    link: Link::Identity,
    measure: Measure::SquaredError,
    takes_function: true,
    coupling: Coupling::None,
    version: 1,
    family: |_| family(HalfSquared, f64::INFINITY, 1.0),
};

/// Least absolute deviations.
pub const ABSOLUTE: Definition = Definition {
    name: "absolute",
    summary: "The median: |z - y|",
    measure: Measure::MeanLoss,
    family: |_| kinked(Absolute),
    ..SQUARED
};

/// Quantile regression.
pub const QUANTILE: Definition = Definition {
    name: "quantile",
    summary: "The quantile p: max(p(y - z), (1 - p)(z - y))",
    parameter: Some(Parameter { name: "quantile", expected: "between 0 and 1" }),
    measure: Measure::Pinball,
    family: |p| kinked(Quantile::new(p)?),
    ..SQUARED
};

/// Huber's robust regression.
pub const HUBER: Definition = Definition {
    name: "huber",
    summary: "Squared up to an error of delta, and absolute beyond",
    parameter: Some(Parameter { name: "delta", expected: "a positive, finite number" }),
    measure: Measure::MeanLoss,
    family: |delta| family(Huber::new(delta)?, delta, 1.0),
    ..SQUARED
};

/// Support vector regression.
pub const EPSILON_INSENSITIVE: Definition = Definition {
    name: "epsilon-insensitive",
    summary: "Errors up to epsilon are free: max(0, |z - y| - epsilon)",
    parameter: Some(Parameter { name: "epsilon", expected: "a finite number of at least 0" }),
    measure: Measure::MeanLoss,
    family: |epsilon| kinked(EpsilonInsensitive::new(epsilon)?),
    ..SQUARED
};

/// Over residuals of the size `r`, the mean curvature of `h` is about `min(slope/r, curvature)`.
struct Residual {
    h: AnyLoss<f64>,
    slope: f64,
    curvature: f64,
}

type Made = Result<Box<dyn Family>, ParameterError>;

fn family(h: impl Into<AnyLoss<f64>>, slope: f64, curvature: f64) -> Made {
    Ok(Box::new(Residual { h: h.into(), slope, curvature }))
}

/// A kink has the density of the residuals at 0 as its mean curvature, and a fitted model's
/// residuals are narrower than the targets.
fn kinked(h: impl Into<AnyLoss<f64>>) -> Made {
    family(h, 2.0, f64::INFINITY)
}

impl Family for Residual {
    fn function(&self, _: f64) -> AnyLoss<f64> {
        self.h
    }

    fn differs_by_row(&self) -> bool {
        false
    }

    fn term(&self, y: f64) -> Term {
        Term { offset: y, sign: -1.0, ..Term::PLAIN }
    }

    fn least_loss(&self, _: f64) -> f64 {
        0.0
    }

    fn check_target(&self, _: f64) -> Result<(), TargetFault> {
        Ok(())
    }

    fn recession(&self, _: f64) -> f64 {
        0.0
    }

    fn constant(&self, rows: &Observations<'_>) -> f64 {
        rows.median(|y, offset| y - offset)
    }

    fn typical_curvature(&self, size: f64) -> f64 {
        (self.slope / size).min(self.curvature)
    }
}
