//! Why a learner stopped.

/// Why a learner refused its input, or stopped.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument is out of range, or does not suit the others.
    #[error("{0}")]
    Argument(&'static str),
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
