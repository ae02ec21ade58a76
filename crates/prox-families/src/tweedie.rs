//! Amounts that may be 0, with the log link and a variance in proportion to `μᵖ`.

use prox_conjugates::Tweedie;
use prox_data::Target;

use crate::definition::{Coupling, Definition, Measure, Parameter};
use crate::link::Link;
use crate::log_link::LogLink;
use crate::observations::Observations;

/// Amounts that may be 0, with the log link.
pub const TWEEDIE: Definition = Definition {
    name: "tweedie",
    summary: "Amounts that may be 0: y exp((1 - p)z)/(p - 1) + exp((2 - p)z)/(2 - p)",
    parameter: Some(Parameter { name: "power", expected: "between 1 and 2" }),
    target: Target::Count,
    link: Link::Log,
    measure: Measure::Deviance,
    takes_function: false,
    coupling: Coupling::None,
    version: 3,
    family: |parameter| {
        let function = |power, y| Ok(Tweedie::new(power, y)?.into());
        let curvature = |power, size: f64| size.powf(2.0 - power);
        LogLink { parameter, function, constant, curvature }.checked()
    },
};

/// The best constant score, in closed form.
fn constant(power: f64, rows: &Observations<'_>) -> f64 {
    let falling = rows.mean(|y, offset| y * ((1.0 - power) * offset).exp());
    falling.ln() - rows.mean(|_, offset| ((2.0 - power) * offset).exp()).ln()
}
