//! Overdispersed counts, with the log link and the variance `μ + θμ²`.

use prox_conjugates::{self as conjugates, AnyLoss, Loss};
use prox_data::Target;

use crate::poisson::Poisson;
use crate::{Coupling, Definition, Family, Observations, Parameter, TargetFault, Term};

/// Overdispersed counts, with the log link.
pub const NEGATIVE_BINOMIAL: Definition = Definition {
    name: "negative-binomial",
    summary: "Overdispersed counts: (y + 1/theta) ln(1 + theta exp(z)) - yz",
    parameter: Some(Parameter { name: "dispersion", expected: "a positive, finite number" }),
    target: Target::Count,
    has_probabilities: false,
    has_deviance: true,
    takes_function: false,
    coupling: Coupling::None,
    version: 3,
    family: |theta| {
        conjugates::NegativeBinomial::new(theta, 0.0)?;
        Ok(Box::new(NegativeBinomial { theta }))
    },
};

struct NegativeBinomial {
    theta: f64,
}

impl Family for NegativeBinomial {
    fn function(&self, y: f64) -> AnyLoss<f64> {
        conjugates::NegativeBinomial::new(self.theta, y).expect("the target was checked").into()
    }

    fn differs_by_row(&self) -> bool {
        true
    }

    fn term(&self, _: f64) -> Term {
        Term::PLAIN
    }

    fn mean(&self, z: f64) -> f64 {
        z.exp()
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
        Poisson.constant(rows)
    }

    fn typical_curvature(&self, size: f64) -> f64 {
        Poisson.typical_curvature(size).min(self.theta.recip())
    }
}
