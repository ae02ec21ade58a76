//! What can be wrong with a matrix.

use prox_kernels::Float;
use prox_regularizers::DimensionError;

/// A parameter that defines no convex regularizer.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A number is outside its range.
    #[error("{name} must be {requirement}, but is {value:?}")]
    #[non_exhaustive]
    OutOfRange {
        /// The parameter, with the position of an entry, as in `Q[0, 1]`.
        name: String,
        /// The number given.
        value: f64,
        /// What it must be.
        requirement: &'static str,
    },
    /// A matrix has no entries, or their number does not fit its shape.
    #[error("{0}")]
    Shape(&'static str),
    /// An entry of Q differs from its mirror image by more than rounding.
    #[error("Q must be symmetric, but Q[{row}, {column}] differs from Q[{column}, {row}]")]
    #[non_exhaustive]
    NotSymmetric {
        /// The entry's row.
        row: usize,
        /// The entry's column.
        column: usize,
    },
    /// An eigenvalue of Q is below 0 by more than rounding.
    #[error("Q must be positive semidefinite, but has the eigenvalue {eigenvalue:?}")]
    #[non_exhaustive]
    NotPositiveSemidefinite {
        /// The least eigenvalue.
        eigenvalue: f64,
    },
    /// No x has `Ax = b`.
    #[error("the affine set is empty: no x meets row {row} of Ax = b along with the others")]
    #[non_exhaustive]
    EmptySet {
        /// A row that the least-squares solution misses.
        row: usize,
    },
    /// The decomposition did not converge, or its result overflows.
    #[error("the matrix cannot be decomposed within the range of its float type; rescale it")]
    Decomposition,
}

/// Names the first entry that is not finite, of a matrix with this `width` or else of a vector.
pub(crate) fn finite<T: Float>(name: &str, all: &[T], width: Option<usize>) -> Result<(), Error> {
    let Some(at) = all.iter().position(|value| !value.is_finite()) else { return Ok(()) };
    let name = match width {
        Some(width) => format!("{name}[{}, {}]", at / width, at % width),
        None => format!("{name}[{at}]"),
    };
    Err(Error::OutOfRange { name, value: all[at].widen(), requirement: "finite" })
}

pub(crate) fn exactly(expected: usize, found: usize) -> Result<(), DimensionError> {
    if expected == found { Ok(()) } else { Err(DimensionError::Mismatch { expected, found }) }
}
