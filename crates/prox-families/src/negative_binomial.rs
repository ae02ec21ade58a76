//! Overdispersed counts, with the log link and the variance `μ + θμ²`.

use prox_conjugates::NegativeBinomial;
use prox_data::Target;

use crate::definition::{Coupling, Definition, Measure, Parameter};
use crate::family::Family;
use crate::link::Link;
use crate::log_link::LogLink;
use crate::poisson::Poisson;

/// Overdispersed counts, with the log link.
pub const NEGATIVE_BINOMIAL: Definition = Definition {
    name: "negative-binomial",
    summary: "Overdispersed counts: (y + 1/theta) ln(1 + theta exp(z)) - yz",
    parameter: Some(Parameter { name: "dispersion", expected: "a positive, finite number" }),
    target: Target::Count,
    link: Link::Log,
    measure: Measure::Deviance,
    takes_function: false,
    coupling: Coupling::None,
    version: 3,
    family: |parameter| {
        LogLink {
            parameter,
            function: |theta, y| Ok(NegativeBinomial::new(theta, y)?.into()),
            constant: |_, rows| Poisson.constant(rows),
            curvature: |theta, size| Poisson.typical_curvature(size).min(theta.recip()),
        }
        .checked()
    },
};
