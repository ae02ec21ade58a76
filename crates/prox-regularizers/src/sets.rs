//! Whether a point is in a set, to rounding.

use prox_kernels::Float;

/// Roundings by which a point may miss a set. A projection needs a few, and the rest is for sums
/// and averages of points that are in the set.
const SLACK: f64 = 64.0;

/// How far rounding may have moved a quantity of this size, which comes from `terms` coordinates.
pub(crate) fn slack<T: Float>(size: T, terms: usize) -> T {
    // Subnormal coordinates round by a fixed amount each.
    let floor = T::MIN_POSITIVE * T::of(terms as f64);
    size.abs().max(floor) * (T::of(SLACK) * T::EPSILON)
}

pub(crate) fn indicator<T: Float>(is_inside: bool) -> T {
    if is_inside { T::ZERO } else { T::INFINITY }
}
