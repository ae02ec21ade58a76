//! Why a round fails.

/// A failure of the driver's end, or of a partition's.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Error {
    /// The solver refused the rows, or a message or a state does not fit.
    #[error(transparent)]
    Solve(#[from] prox_solve::Error),
    /// The folds cannot be made, or cannot serve.
    #[error(transparent)]
    Folds(#[from] prox_validation::Error),
    /// The loss is no sum over the rows.
    #[error("the loss couples the rows")]
    CoupledRows,
    /// The engine has failed, so there are no more rounds.
    #[error("the link is closed")]
    Closed,
    /// The system refused a thread, for this reason.
    #[error("cannot start a thread: {0}")]
    Thread(String),
}
