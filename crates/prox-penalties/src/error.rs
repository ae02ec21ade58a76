//! Why penalties make no regularizer.

use prox_regularizers::ParameterError;

/// Penalties that do not suit the columns.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// A list has not one entry for each column.
    #[error("expected {columns} {list}, found {found}")]
    List {
        /// What the list holds.
        list: &'static str,
        /// The number of columns.
        columns: usize,
        /// The length of the list.
        found: usize,
    },
    /// A regularizer or a term of the caller's is for other columns, as this says.
    #[error("{0}")]
    Columns(String),
    /// A product of amounts and factors is not finite.
    #[error("the penalty is too large")]
    Overflow,
}

/// Each amount and factor is in range, so only a product of them can be out of it.
impl From<ParameterError> for Error {
    fn from(_: ParameterError) -> Self {
        Self::Overflow
    }
}
