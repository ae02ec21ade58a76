//! The step size about which a sweep is centred.

use crate::{Dataset, Error, Loss};

/// The step size at which a step from 0 on a typical row undoes about half of its residual.
pub(super) fn natural_step(
    data: &Dataset<'_>,
    loss: Loss,
    has_intercept: bool,
) -> Result<f64, Error> {
    let (weights, is_residual) = (data.response.fractions()?, loss.is_of_residual());
    let (mut squared_norm, mut spread) = (f64::from(has_intercept), 0.0);
    for i in data.response.counted() {
        squared_norm += weights[i] * data.rows.row(i).sum(|_, value| value * value).min(f64::MAX);
        let offset = if is_residual { data.rows.score_offset(i) } else { 0.0 };
        spread += weights[i] * (data.response.number(i) - offset).abs();
    }
    let step = (squared_norm * loss.family().typical_curvature(spread)).recip();
    Ok(if step.is_normal() { step.clamp(1e-280, 1e280) } else { 1.0 })
}
