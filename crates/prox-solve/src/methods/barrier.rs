//! A short step has met kinks that the Hessian knew nothing of, as it does along a rare column. Later
//! steps see them through a logarithmic barrier, as in an interior-point method. It steers the steps, and
//! is no part of the objective.

use crate::tuning::{BARRIER_DECAY, LEAST_BARRIER, SHORT_STEP};

/// The barrier's fraction after a step of this `length`.
pub(super) fn after_step(fraction: f64, length: f64) -> f64 {
    let next = if length < SHORT_STEP { 1.0 } else { fraction * (1.0 - length).max(BARRIER_DECAY) };
    if next < LEAST_BARRIER { 0.0 } else { next }
}
