//! Amounts that may be 0, with the log link and a variance in proportion to `μᵖ`.

use prox_conjugates::{self as conjugates, AnyLoss, Loss};
use prox_data::Target;

use crate::{Coupling, Definition, Family, Observations, Parameter, TargetFault, Term};

/// Amounts that may be 0, with the log link.
pub const TWEEDIE: Definition = Definition {
    name: "tweedie",
    summary: "Amounts that may be 0: y exp((1 - p)z)/(p - 1) + exp((2 - p)z)/(2 - p)",
    parameter: Some(Parameter { name: "power", expected: "between 1 and 2" }),
    target: Target::Count,
    has_probabilities: false,
    has_deviance: true,
    takes_function: false,
    coupling: Coupling::None,
    version: 3,
    family: |power| conjugates::Tweedie::new(power, 0.0).map(|_| Box::new(Tweedie { power }) as _),
};

struct Tweedie {
    power: f64,
}

impl Family for Tweedie {
    fn function(&self, y: f64) -> AnyLoss<f64> {
        conjugates::Tweedie::new(self.power, y).expect("the target was checked").into()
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
        -f64::from(y == 0.0)
    }

    fn constant(&self, rows: &Observations<'_>) -> f64 {
        let falling = rows.mean(|y, offset| y * ((1.0 - self.power) * offset).exp());
        falling.ln() - rows.mean(|_, offset| ((2.0 - self.power) * offset).exp()).ln()
    }

    fn typical_curvature(&self, size: f64) -> f64 {
        size.powf(2.0 - self.power)
    }
}
