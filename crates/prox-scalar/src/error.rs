//! Why a search can fail, and the checks that say so.

use num_traits::Float;

/// Why a search gave no answer.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The ends are out of order or NaN, or no finite number lies between them.
    #[error("[{lower:?}, {upper:?}] is not an interval of real numbers")]
    #[non_exhaustive]
    InvalidInterval {
        /// The lower end.
        lower: f64,
        /// The upper end.
        upper: f64,
    },
    /// An end is infinite, and the method needs both to be finite.
    #[error("[{lower:?}, {upper:?}] has an infinite end: find a finite bracket first")]
    #[non_exhaustive]
    InfiniteEnd {
        /// The lower end.
        lower: f64,
        /// The upper end.
        upper: f64,
    },
    /// The point to search from is NaN or infinite.
    #[error("the search cannot start from {start:?}, which is not finite")]
    #[non_exhaustive]
    InvalidStart {
        /// The point.
        start: f64,
    },
    /// The function returned NaN.
    #[error("the function is NaN at {at:?}")]
    #[non_exhaustive]
    NotANumber {
        /// The argument.
        at: f64,
    },
    /// The function lacks the change of sign that the method needs.
    #[error("the function was not seen to cross zero from {lower:?} to {upper:?}")]
    #[non_exhaustive]
    NoSignChange {
        /// The lower end.
        lower: f64,
        /// The upper end.
        upper: f64,
    },
    /// The function decreases all the way to an infinite end.
    #[error("the function has no minimum: it keeps falling towards {towards:?}")]
    #[non_exhaustive]
    NoMinimum {
        /// That end.
        towards: f64,
    },
    /// The function was +∞ at every point tried.
    #[error("the function is infinite wherever it was tried: narrow the interval to its domain")]
    NoFiniteValue,
    /// The search used up its iterations.
    #[error("the search did not converge")]
    NotConverged,
}

pub(crate) fn widen<T: Float>(x: T) -> f64 {
    x.to_f64().unwrap_or(f64::NAN)
}

pub(crate) fn check_interval<T: Float>(lower: T, upper: T) -> Result<(), Error> {
    if lower <= upper && lower < T::infinity() && upper > T::neg_infinity() {
        return Ok(());
    }
    Err(Error::InvalidInterval { lower: widen(lower), upper: widen(upper) })
}

pub(crate) fn check_finite_interval<T: Float>(lower: T, upper: T) -> Result<(), Error> {
    check_interval(lower, upper)?;
    if lower.is_finite() && upper.is_finite() {
        return Ok(());
    }
    Err(Error::InfiniteEnd { lower: widen(lower), upper: widen(upper) })
}

pub(crate) fn no_sign_change<T: Float>(lower: T, upper: T) -> Error {
    Error::NoSignChange { lower: widen(lower), upper: widen(upper) }
}
