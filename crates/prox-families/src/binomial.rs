//! Fractions, with the logit link: `ln(1 + eᶻ) − yz`.

use prox_conjugates::{AnyLoss, Logistic};
use prox_data::Target;

use crate::definition::{Coupling, Definition, Measure};
use crate::error::TargetFault;
use crate::family::Family;
use crate::link::Link;
use crate::observations::Observations;
use crate::term::{Term, x_ln_x};

/// Fractions, with the logit link.
pub const BINOMIAL: Definition = Definition {
    name: "binomial",
    summary: "Fractions from 0 to 1, weighted by their trials: ln(1 + exp(z)) - yz",
    parameter: None,
    target: Target::Fraction,
    link: Link::Logit,
    measure: Measure::Deviance,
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

    fn differs_by_row(&self) -> bool {
        false
    }

    fn term(&self, y: f64) -> Term {
        // The loss at (z, y) equals that at (−z, 1 − y). The form with y ≤ 1/2 cancels less.
        let (sign, count) = if y > 0.5 { (-1.0, 1.0 - y) } else { (1.0, y) };
        Term { sign, count, ..Term::PLAIN }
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
