//! A line search for a convex function, on its derivative alone, which rounds far less than its value.

use prox_scalar::brent_root;

use crate::error::Result;

/// A step is taken once the directional derivative is within this fraction of that at the start.
const FLATNESS: f64 = 0.05;

/// The longest step, in full steps.
const LONGEST: f64 = 1e12;

/// By how much the derivative has risen after a step of some length.
pub(crate) type Rise<'a> = dyn FnMut(f64) -> Result<f64> + 'a;

/// The length of a step along which the derivative starts at `−decrement`, and has risen by `rise(length)`.
pub(crate) fn search(decrement: f64, rise: &mut Rise<'_>) -> Result<f64> {
    let (mut failure, mut known) = (None, Vec::from([(0.0, -1.0)]));
    let mut derivative = |length: f64| {
        if let Some(&(_, derivative)) = known.iter().find(|point| point.0 == length) {
            return derivative;
        }
        let derivative = match rise(length).map(|rise| rise / decrement - 1.0) {
            // NaN is a sum of infinities, so the step has overflowed.
            Ok(derivative) if derivative.is_nan() || derivative == f64::NEG_INFINITY => {
                f64::INFINITY
            }
            Ok(derivative) if derivative.abs() > FLATNESS => derivative,
            Ok(_) => 0.0,
            Err(error) => {
                failure = Some(error);
                0.0
            }
        };
        known.push((length, derivative));
        derivative
    };
    let (mut lower, mut upper) = (0.0, 1.0);
    while derivative(upper) < 0.0 && upper < LONGEST {
        (lower, upper) = (upper, 2.0 * upper * upper.sqrt());
    }
    let length = brent_root(&mut derivative, lower, upper).unwrap_or(upper);
    failure.map_or(Ok(length), Err)
}
