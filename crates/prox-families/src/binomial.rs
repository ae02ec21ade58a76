//! Fractions, with the logit link: `ln(1 + eᶻ) − yz`.

use prox_conjugates::{AnyLoss, Logistic};
use prox_data::Target;

use crate::term::{log_sigmoid, x_ln_x};
use crate::{Coupling, Definition, Family, Observations, TargetFault, Term};

/// Fractions, with the logit link.
pub const BINOMIAL: Definition = Definition {
    name: "binomial",
    summary: "Fractions from 0 to 1, weighted by their trials: ln(1 + exp(z)) - yz",
    parameter: None,
    target: Target::Fraction,
    has_probabilities: true,
    has_deviance: true,
    takes_function: false,
    coupling: Coupling::None,
    version: 2,
    family: |_| Ok(Box::new(Binomial)),
};

struct Binomial;

impl Family for Binomial {
    fn function(&self, _: f64) -> AnyLoss<f64> {
        Logistic.into()
    }

    fn term(&self, y: f64) -> Term {
        // The loss is symmetric, and this side of it does not cancel as z grows.
        let (sign, count) = if y > 0.5 { (-1.0, 1.0 - y) } else { (1.0, y) };
        Term { sign, count, ..Term::PLAIN }
    }

    fn mean(&self, z: f64) -> f64 {
        log_sigmoid(z).exp()
    }

    fn least_loss(&self, y: f64) -> f64 {
        -x_ln_x(y) - x_ln_x(1.0 - y)
    }

    fn check_target(&self, y: f64) -> Result<(), TargetFault> {
        if (0.0..=1.0).contains(&y) { Ok(()) } else { Err(TargetFault::NotAFraction) }
    }

    fn recession(&self, y: f64) -> f64 {
        f64::from(y == 1.0) - f64::from(y == 0.0)
    }

    fn constant(&self, rows: &Observations<'_>) -> f64 {
        let mean = rows.mean(|y, _| y);
        mean.ln() - (1.0 - mean).ln() - rows.mean(|_, offset| offset)
    }

    fn typical_curvature(&self, _: f64) -> f64 {
        0.25
    }
}
