//! Every threshold of this crate.

/// The roundings in a prox, and in an update of a coordinate.
pub const PROX_ROUNDINGS: f64 = 8.0;
/// The Jacobian of a block up to this size is formed by differences, unless the regularizer offers it.
pub(crate) const SMALL_BLOCK: usize = 256;
/// A difference is at most this fraction of how far the prox moves its input.
pub(crate) const DIFFERENCE_FRACTION: f64 = 0.01;
/// The weights that are tested together: two cache lines.
pub(crate) const RUN: usize = 16;
/// The least sum of squares that has lost no digit to underflow.
pub(crate) const LEAST_SQUARE: f64 = f64::MIN_POSITIVE / f64::EPSILON;
