//! What can be wrong with a regularizer.

/// A vector whose length does not fit a regularizer.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DimensionError {
    /// The regularizer is defined for one length only.
    #[error("the regularizer is made for {expected} coordinates, but x has {found}")]
    Mismatch {
        /// The length that fits.
        expected: usize,
        /// The length of x.
        found: usize,
    },
}
