//! What can be wrong with a loss's parameters.

use crate::Float;

/// A parameter outside the range for which a loss is defined.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{name} must be {requirement}, but is {value:?}")]
pub struct ParameterError {
    name: &'static str,
    requirement: &'static str,
    value: f64,
}

/// Passes `value` on if it meets its requirement.
pub(crate) fn require<T: Float>(
    name: &'static str,
    value: T,
    met: bool,
    requirement: &'static str,
) -> Result<T, ParameterError> {
    if met { Ok(value) } else { Err(ParameterError { name, requirement, value: value.widen() }) }
}
