//! A line search for a convex function, on its derivative alone, which rounds far less than its value.

use prox_scalar::brent_root;

use crate::error::Result;

/// A step is taken once the slope is within this fraction of the slope at the start.
const FLATNESS: f64 = 0.05;

/// The longest step, in full steps.
const LONGEST: f64 = 1e12;

/// By how much a slope has risen after a step of some length.
pub(crate) type Rise<'a> = dyn FnMut(f64) -> Result<f64> + 'a;

/// The length of a step along which the slope starts at `−decrement`, and has risen by `rise(length)`.
pub(crate) fn search(decrement: f64, rise: &mut Rise<'_>) -> Result<f64> {
    let (mut failure, mut known) = (None, Vec::from([(0.0, -1.0)]));
    let mut slope = |length: f64| {
        if let Some(&(_, slope)) = known.iter().find(|point| point.0 == length) {
            return slope;
        }
        let slope = match rise(length).map(|rise| rise / decrement - 1.0) {
            // NaN is a sum of infinities, so the step has overflowed.
            Ok(slope) if slope.is_nan() || slope == f64::NEG_INFINITY => f64::INFINITY,
            Ok(slope) if slope.abs() > FLATNESS => slope,
            Ok(_) => 0.0,
            Err(error) => {
                failure = Some(error);
                0.0
            }
        };
        known.push((length, slope));
        slope
    };
    let (mut lower, mut upper) = (0.0, 1.0);
    while slope(upper) < 0.0 && upper < LONGEST {
        (lower, upper) = (upper, 2.0 * upper * upper.sqrt());
    }
    let length = brent_root(&mut slope, lower, upper).unwrap_or(upper);
    failure.map_or(Ok(length), Err)
}
