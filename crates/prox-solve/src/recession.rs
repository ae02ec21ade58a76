//! The test for a direction of recession: a ray along which the objective falls for ever.

use prox_kernels::norm;

use crate::error::Result;
use crate::penalty::Penalty;
use crate::rows::Rows;

/// Below this fraction of a ray's length, a rate is what rounding leaves of a Newton step.
const STILL: f64 = 1e-9;

/// Above this fraction, a rate is no artefact of nearly dependent columns.
const CLEAR: f64 = 1e-5;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Recession {
    None,
    /// Some rows near an infimum that they never reach, and the others are left alone.
    Partial,
    /// All rows do, or the objective has no lower bound.
    Complete,
}

/// What happens along `ray`, from a `point` at which the objective is finite.
pub(crate) fn follow(
    rows: &mut dyn Rows,
    penalty: &Penalty<'_>,
    tau: f64,
    point: &[f64],
    ray: &[f64],
) -> Result<Recession> {
    let (summary, length) = (rows.summary(), norm(ray));
    if !(length > 0.0 && length.is_finite()) {
        return Ok(Recession::None);
    }
    let moving = |rate: f64| if rate.abs() > STILL { rate } else { 0.0 };
    let mut ray: Vec<f64> = ray.iter().map(|rate| moving(rate / length)).collect();
    let derivative = penalty.asymptote(point, &mut ray, tau)?;
    let is_bounded = summary.floor.is_finite() && derivative >= 0.0;
    if norm(&ray) <= CLEAR || (is_bounded && (derivative > 0.0 || !summary.has_open_end)) {
        return Ok(Recession::None);
    }
    let loss = rows.asymptote(&ray, STILL, CLEAR)?;
    let (total, error) = (loss.derivative + derivative, STILL * (loss.size + derivative.abs()));
    Ok(if total < -error {
        Recession::Complete
    } else if !(total <= error && total.is_finite() && loss.clearly_falling > 0.0) {
        Recession::None
    } else if loss.falling == summary.count || !is_bounded {
        Recession::Complete
    } else {
        Recession::Partial
    })
}
