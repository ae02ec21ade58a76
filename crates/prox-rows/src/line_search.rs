//! A line search for a convex function, on its derivative alone, which rounds far less than its value.

use prox_scalar::brent_root;

use crate::error::Result;
use crate::tuning::{FLATNESS, LONGEST_STEP, OVERSHOOT};

/// By how much a directional derivative has risen after a step of some length.
pub(crate) type Increase<'a> = dyn FnMut(f64) -> Result<f64> + 'a;

/// A direction of descent, with all that a search along it needs besides the rows.
pub struct Line<'a> {
    pub direction: &'a [f64],
    /// The smoothing of the rows.
    pub sigma: f64,
    /// The negative of the directional derivative at the start.
    pub decrement: f64,
    /// The increase for the smooth rest of the objective. A proximal Newton step has none: its
    /// penalty lies below its chord, which holds only up to the full step.
    pub rest: Option<&'a mut dyn FnMut(f64) -> f64>,
}

impl Line<'_> {
    /// Whether the full step will do, given the rows' increase there.
    pub(crate) fn accepts(&mut self, increase: f64) -> bool {
        let Some(rest) = &mut self.rest else { return increase <= OVERSHOOT * self.decrement };
        increase.is_finite() && ((increase + rest(1.0)) / self.decrement - 1.0).abs() <= FLATNESS
    }

    /// The length of the step, given the increase for the `rows`.
    pub(crate) fn search(&mut self, rows: &mut Increase<'_>) -> Result<f64> {
        let decrement = self.decrement;
        let Some(rest) = &mut self.rest else {
            return if self.accepts(rows(1.0)?) { Ok(1.0) } else { search(decrement, rows) };
        };
        search(decrement, &mut |length| match rows(length)? {
            increase if increase.is_finite() => Ok(increase + rest(length)),
            overflow => Ok(overflow),
        })
    }
}

fn search(decrement: f64, increase: &mut Increase<'_>) -> Result<f64> {
    let (mut failure, mut known) = (None, Vec::from([(0.0, -1.0)]));
    let mut derivative = |length: f64| {
        if let Some(&(_, derivative)) = known.iter().find(|point| point.0 == length) {
            return derivative;
        }
        let derivative = match increase(length).map(|increase| increase / decrement - 1.0) {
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
    while derivative(upper) < 0.0 && upper < LONGEST_STEP {
        (lower, upper) = (upper, 2.0 * upper * upper.sqrt());
    }
    let length = brent_root(&mut derivative, lower, upper).unwrap_or(upper);
    failure.map_or(Ok(length), Err)
}
