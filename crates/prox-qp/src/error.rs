//! Why a problem was not solved.

/// Why a problem was not solved.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument does not fit the number of unknowns.
    #[error("{name} has {found} elements, but needs {expected}")]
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
    /// No finite number lies between two bounds.
    #[error("no number lies between lower[{index}] = {lower:?} and upper[{index}] = {upper:?}")]
    #[non_exhaustive]
    EmptyBox {
        /// The unknown.
        index: usize,
        /// Its lower bound.
        lower: f64,
        /// Its upper bound.
        upper: f64,
    },
    /// The matrix has a negative eigenvalue, beyond rounding.
    #[error("the matrix is not positive semidefinite, so the problem is not convex")]
    NotConvex,
    /// The objective is unbounded below along some direction.
    #[error("the objective has no minimum: it is unbounded below")]
    Unbounded,
    /// The solution, or a number on the way to it, is too large for the float type.
    #[error("the solution overflows; rescale the problem")]
    Overflow,
    /// A factorization passed the limit set by [`Matrix::with_condition_limit`](crate::Matrix).
    #[error("the matrix is worse conditioned than its limit allows")]
    IllConditioned,
    /// The iteration reached its bound.
    #[error("the solver did not converge")]
    NotConverged,
}

pub(crate) fn check_length(name: &'static str, found: usize, expected: usize) -> Result<(), Error> {
    if found == expected { Ok(()) } else { Err(Error::Length { name, expected, found }) }
}

pub(crate) fn check_finite<T: crate::Float>(name: &'static str, values: &[T]) -> Result<(), Error> {
    match values.iter().position(|value| !value.is_finite()) {
        Some(index) => Err(Error::NotFinite { name, index, value: values[index].widen() }),
        None => Ok(()),
    }
}
