//! What the conjugates and their gauges have in common.

use prox_kernels::Float;

use crate::sets::{indicator, slack};

/// Roundings in a dual norm: of its terms, their compensated sum, a root and a quotient.
const ROUNDINGS: f64 = 4.0;

/// The least `t` with `size ≤ t·limit`, raised so that rounding leaves it no lower than that.
pub(crate) fn gauge<T: Float>(size: T, limit: T) -> T {
    if size == T::ZERO { T::ZERO } else { size / limit * (T::ONE + T::of(ROUNDINGS) * T::EPSILON) }
}

/// The conjugate of a norm, at a point with this dual norm.
pub(crate) fn unit_ball<T: Float>(dual_norm: T) -> T {
    indicator(dual_norm <= T::ONE + slack(T::ONE, 1))
}

/// `Σ` of the conjugates of the parts of a sum, if every part has one.
pub(crate) fn total<T: Float>(parts: impl Iterator<Item = Option<T>>) -> Option<T> {
    let mut is_known = true;
    let total = crate::summation::sum(parts.map(|part| {
        is_known &= part.is_some();
        part.unwrap_or(T::ZERO)
    }));
    is_known.then_some(total)
}

/// The gauge of a sum over disjoint coordinates, if every part has one.
pub(crate) fn greatest<T: Float>(mut parts: impl Iterator<Item = Option<T>>) -> Option<T> {
    parts.try_fold(T::ZERO, |most, part| Some(most.max(part?)))
}
