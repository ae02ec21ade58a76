//! The test for a direction of recession: a ray along which the objective falls for ever.

use prox_kernels::norm;
use prox_rows::{CLEAR_RATE, Linearized, STILL_RATE};

use crate::certificate::Objective;
use crate::error::Result;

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
    rows: &mut dyn Linearized,
    Objective { summary, penalty, .. }: Objective<'_>,
    point: &[f64],
    ray: &[f64],
) -> Result<Recession> {
    let length = norm(ray);
    if !(length > 0.0 && length.is_finite()) {
        return Ok(Recession::None);
    }
    let moving = |rate: f64| if rate.abs() > STILL_RATE { rate } else { 0.0 };
    let mut ray: Vec<f64> = ray.iter().map(|rate| moving(rate / length)).collect();
    let derivative = penalty.asymptote(point, &mut ray, summary.curvature.recip())?;
    let is_bounded = summary.floor.is_finite() && derivative >= 0.0;
    if norm(&ray) <= CLEAR_RATE || (is_bounded && (derivative > 0.0 || !summary.shape.has_open_end))
    {
        return Ok(Recession::None);
    }
    let loss = rows.asymptote(&ray)?;
    let (total, error) =
        (loss.derivative + derivative, STILL_RATE * (loss.size + derivative.abs()));
    Ok(if total < -error {
        Recession::Complete
    } else if !(total <= error && total.is_finite() && loss.clearly_falling > 0.0) {
        Recession::None
    } else if loss.falling.round() == summary.count || !is_bounded {
        Recession::Complete
    } else {
        Recession::Partial
    })
}
