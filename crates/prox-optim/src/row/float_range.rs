//! Keeping a step clear of overflow and underflow.

use crate::Float;

/// `l2·‖x‖²/2`, given a `‖x‖²` that may have left the float range.
#[inline(always)]
pub(super) fn ridge_penalty<T: Float>(l2: T, squared: T, x: &[T]) -> T {
    if l2 == T::ZERO {
        T::ZERO
    } else if squared >= T::MIN_POSITIVE / T::EPSILON && squared <= T::MAX {
        T::of(0.5) * l2 * squared
    } else {
        let length = prox_kernels::norm(x);
        T::of(0.5) * l2 * length * length
    }
}

/// A move shorter than this cannot overflow a finite x: it is below half a unit in the last place
/// of the greatest number.
#[inline(always)]
pub(crate) fn safe_move<T: Float>() -> T {
    T::MAX * T::EPSILON * T::of(0.25)
}

#[inline]
pub(super) fn is_normal<T: Float>(positive: T) -> bool {
    positive >= T::MIN_POSITIVE && positive <= T::MAX
}
