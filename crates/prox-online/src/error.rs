//! Why a learner stopped.

use prox_kernels::Float;

/// Why a learner refused its input, or stopped.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument is out of range, or does not suit the others.
    #[error("{0}")]
    Argument(&'static str),
    /// An argument's length does not fit the others.
    #[error("{name} has length {found}, but must have length {expected}")]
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
    /// The step size or the regularizer does not suit any step.
    #[error(transparent)]
    Optimizer(#[from] prox_optim::Error),
    /// The rows form no matrix.
    #[error(transparent)]
    Rows(#[from] prox_matrix::Error),
    /// The step on a row, or on the batch that it begins, failed.
    #[error("row {row}: {cause}")]
    #[non_exhaustive]
    Step {
        /// The row's place in its chunk, from 0.
        row: usize,
        /// What went wrong.
        cause: String,
    },
    /// A starting point does not fit in an `f64`.
    #[error("the numbers are too large to learn from; rescale the data")]
    Overflow,
    /// The state does not fit in memory.
    #[error("there is not enough memory for so many scores and columns")]
    Memory,
    /// The cancellation flag was set.
    #[error("the pass was cancelled")]
    Cancelled,
}

impl Error {
    pub(crate) fn of_step(row: usize, cause: impl ToString) -> Self {
        Self::Step { row, cause: cause.to_string() }
    }
}

pub(crate) fn require(holds: bool, rule: &'static str) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::Argument(rule)) }
}

pub(crate) fn length(name: &'static str, found: usize, expected: usize) -> Result<(), Error> {
    if found == expected { Ok(()) } else { Err(Error::Length { name, expected, found }) }
}

pub(crate) fn finite<T: Float>(name: &'static str, values: &[T]) -> Result<(), Error> {
    match values.iter().position(|value| !value.is_finite()) {
        Some(index) => Err(Error::NotFinite { name, index, value: values[index].widen() }),
        None => Ok(()),
    }
}
