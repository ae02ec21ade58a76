//! Why a datafit is refused, or cannot be evaluated.

/// Targets that define no loss, or a loss that fails. Rows count from 0.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Error {
    /// A slice has the wrong length.
    #[error("there are {found} {name}, but {expected} are needed")]
    Length {
        /// What the slice holds.
        name: &'static str,
        /// The length that the other arguments call for.
        expected: usize,
        /// Its length.
        found: usize,
    },
    /// A row's label is not one of the classes.
    #[error("row {row}: the label {label} is out of range for {classes} classes")]
    Label {
        /// The row.
        row: usize,
        /// The label.
        label: usize,
        /// The number of classes.
        classes: usize,
    },
    /// A sample or a weight is outside its range.
    #[error(transparent)]
    Sample(#[from] prox_optim::Error),
    /// A parameter is outside its range.
    #[error("{name} must be {requirement}, but is {value}")]
    Parameter {
        /// The parameter.
        name: &'static str,
        /// Its range.
        requirement: &'static str,
        /// Its value.
        value: f64,
    },
    /// A method of the loss returned NaN for finite arguments.
    #[error("the loss's `{method}` returned NaN at {at}")]
    NotANumber {
        /// The method.
        method: &'static str,
        /// The margin or dual variable that it was given.
        at: f64,
    },
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

pub(crate) fn check_length(name: &'static str, expected: usize, found: usize) -> Result<()> {
    if expected == found { Ok(()) } else { Err(Error::Length { name, expected, found }) }
}

pub(crate) fn require(
    name: &'static str,
    value: f64,
    holds: bool,
    requirement: &'static str,
) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::Parameter { name, requirement, value }) }
}
