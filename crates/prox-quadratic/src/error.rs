//! Why a model was not built, or a step not taken.

use crate::Float;

/// Why a model was not built, or a step not taken. After any error, x is as it was, bit for bit.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument's length does not fit the others.
    #[error("{name} has length {found}, but the model needs length {expected}")]
    #[non_exhaustive]
    Length {
        /// The argument.
        name: &'static str,
        /// The length that fits.
        expected: usize,
        /// The length that it has.
        found: usize,
    },
    /// An argument holds a NaN or an infinity.
    #[error("{name}[{index}] is {value:?}, but must be finite")]
    #[non_exhaustive]
    NotFinite {
        /// The argument.
        name: &'static str,
        /// The position in it.
        index: usize,
        /// What stands there.
        value: f64,
    },
    /// A number is outside its range.
    #[error("{name} must be {requirement}, but is {value:?}")]
    #[non_exhaustive]
    Parameter {
        /// The argument.
        name: &'static str,
        /// The values that it may take.
        requirement: &'static str,
        /// The value that it has.
        value: f64,
    },
    /// The indices of a sparse row are out of order, or out of range.
    #[error("indices[{position}] is {index}, but the indices must ascend and stay below {bound}")]
    #[non_exhaustive]
    Index {
        /// The position among the indices.
        position: usize,
        /// What stands there.
        index: usize,
        /// The number of features, or of coordinates.
        bound: usize,
    },
    /// A sample is out of range, the step overflows, or no point has a finite loss.
    #[error(transparent)]
    Step(#[from] prox_optim::Error),
    /// A method of the loss has returned NaN.
    #[error("the loss's `{method}` is NaN at {at:?}; it must be a number or an infinity there")]
    #[non_exhaustive]
    Loss {
        /// The method.
        method: &'static str,
        /// The margin.
        at: f64,
    },
}

pub(crate) fn length(name: &'static str, found: usize, expected: usize) -> Result<(), Error> {
    if found == expected { Ok(()) } else { Err(Error::Length { name, expected, found }) }
}

/// Checks `values`, which begin at the position `first` of the argument.
pub(crate) fn finite<T: Float>(
    name: &'static str,
    first: usize,
    values: &[T],
) -> Result<(), Error> {
    match values.iter().position(|value| !value.is_finite()) {
        Some(k) => Err(Error::NotFinite { name, index: first + k, value: values[k].widen() }),
        None => Ok(()),
    }
}

pub(crate) fn require(
    name: &'static str,
    value: f64,
    met: bool,
    requirement: &'static str,
) -> Result<(), Error> {
    if met { Ok(()) } else { Err(Error::Parameter { name, requirement, value }) }
}
