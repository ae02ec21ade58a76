//! The piecewise linear losses `max(lower·z, upper·z)`, for slopes `lower ≤ 0 ≤ upper`.

use crate::Float;

#[inline]
pub(crate) fn subgradient<T: Float>((lower, upper): (T, T), z: T) -> T {
    if z > T::ZERO {
        upper
    } else if z < T::ZERO {
        lower
    } else {
        T::ZERO
    }
}

#[inline]
pub(crate) fn conjugate<T: Float>((lower, upper): (T, T), s: T) -> T {
    if (lower..=upper).contains(&s) { T::ZERO } else { T::INFINITY }
}

#[inline]
pub(crate) fn solve_dual<T: Float>((lower, upper): (T, T), alpha: T, beta: T) -> T {
    // A zero row has α = 0, and the clamp takes care of β/0 unless that is 0/0.
    if beta == T::ZERO { T::ZERO } else { (beta / alpha).max(lower).min(upper) }
}
