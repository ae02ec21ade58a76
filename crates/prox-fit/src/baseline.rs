//! The model with no weights, against which a fit starts and is measured.

use crate::loss::Family;
use crate::{Dataset, Options};

/// A constant score that is near the best one, or 0 without an intercept. `fractions` are the sample
/// weights, summing to 1, and `positive` is the class that stands against the rest.
pub(crate) fn typical_score(
    data: &Dataset<'_>,
    options: &Options,
    fractions: &[f64],
    positive: Option<usize>,
) -> f64 {
    if !options.intercept {
        return 0.0;
    }
    let target = |i| data.target(i, positive);
    let mean = |value: &dyn Fn(usize) -> f64| -> f64 {
        data.counted().map(|i| fractions[i] * value(i)).sum()
    };
    let fraction_of = |y| mean(&|i| f64::from(target(i) == y));
    let offset = |i| data.rows.score_offset(i);
    let score = match options.loss.family() {
        Family::LogOdds => fraction_of(1.0).ln() - fraction_of(-1.0).ln() - mean(&offset),
        Family::Margin => fraction_of(1.0) - fraction_of(-1.0) - mean(&offset),
        Family::Fraction => mean(&target).ln() - (1.0 - mean(&target)).ln() - mean(&offset),
        Family::Count if data.rows.has_score_offsets() => {
            mean(&target).ln() - mean(&|i| offset(i).exp()).ln()
        }
        Family::Count | Family::Amount => mean(&|i| target(i) * (-offset(i)).exp()).ln(),
        Family::Residual => {
            let mut targets: Vec<f64> = data.counted().map(|i| target(i) - offset(i)).collect();
            let middle = targets.len() / 2;
            *targets.select_nth_unstable_by(middle, f64::total_cmp).1
        }
    };
    if score.is_finite() { score } else { 0.0 }
}
