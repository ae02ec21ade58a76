//! Why there is no cross-validation.

/// Folds that cannot be made, or cannot serve.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// A splitter has not one key for each row.
    #[error("expected {rows} {keys}, found {found}")]
    Keys {
        /// What the keys are.
        keys: &'static str,
        /// The number of rows.
        rows: usize,
        /// The number of keys.
        found: usize,
    },
    /// There are fewer rows to hold out than folds.
    #[error("{rows} rows cannot fill {folds} folds")]
    TooFewRows {
        /// The rows that may be held out.
        rows: usize,
        /// The number of folds.
        folds: usize,
    },
    /// Fewer than two classes have a row to hold out and another to learn from.
    #[error("fewer than two classes have two rows")]
    TooFewOfAClass,
    /// The folds cannot serve, for this reason.
    #[error("{0}")]
    Folds(String),
    /// No value has a finite held-out loss.
    #[error("every held-out loss overflows")]
    Overflow,
}
