//! The step size about which a sweep is centred.

use crate::loss::Family;
use crate::{Dataset, Error, Loss};

/// The Poisson curvature is the count, and the largest counts, which bias long steps, are commonly
/// this many times the mean.
const POISSON_TAIL: f64 = 10.0;

/// The step size at which a step from 0 on a typical row undoes about half of its residual.
pub(super) fn natural_step(
    data: &Dataset<'_>,
    loss: Loss,
    has_intercept: bool,
) -> Result<f64, Error> {
    let (weights, is_residual) = (data.fractions()?, loss.family() == Family::Residual);
    let (mut squared_norm, mut spread) = (f64::from(has_intercept), 0.0);
    for i in data.counted() {
        squared_norm += weights[i] * data.rows.row(i).sum(|_, value| value * value).min(f64::MAX);
        let offset = if is_residual { data.rows.score_offset(i) } else { 0.0 };
        spread += weights[i] * (data.number(i) - offset).abs();
    }
    let curvature = match loss {
        Loss::Logistic | Loss::Binomial => 0.25,
        Loss::Huber(delta) => (delta / spread).min(1.0),
        // The kink of a residual has the density of the residuals at 0 as its mean curvature, and a
        // fitted model's residuals are narrower than the targets.
        Loss::Absolute | Loss::EpsilonInsensitive(_) | Loss::Quantile(_) => 2.0 / spread,
        Loss::Poisson => POISSON_TAIL * spread,
        _ => 1.0,
    };
    let step = (squared_norm * curvature).recip();
    Ok(if step.is_normal() { step.clamp(1e-280, 1e280) } else { 1.0 })
}
