//! Regularizers that are 0 on a set and +∞ off it, so that the prox is a projection.

mod bounds;
mod half_space;
mod l1_ball;
mod l2_ball;
mod monotone;
mod second_order_cone;
mod simplex;

pub use bounds::Bounds;
pub use half_space::HalfSpace;
pub use l1_ball::L1Ball;
pub use l2_ball::L2Ball;
pub use monotone::Monotone;
use prox_kernels::Float;
pub use second_order_cone::SecondOrderCone;
pub use simplex::Simplex;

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
