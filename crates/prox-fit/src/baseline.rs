//! The model with no weights, against which a fit starts and is measured.

use crate::loss::{Family, softplus};
use crate::objective::{Group, group_size, positives};
use crate::{Coefficients, Dataset, Error, Fit, Options};

/// An update is far worse than a constant if it loses this many times as much.
const FAR_WORSE: f64 = 10.0;
/// A constant can fit fewer rows than this well by chance.
const FEWEST_COMPARED_ROWS: usize = 30;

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

/// Whether the mean loss of `fit` is far above that of a constant, each counted from a perfect fit.
pub(crate) fn is_far_worse(
    fit: &Fit,
    data: &Dataset<'_>,
    options: &Options,
) -> Result<bool, Error> {
    let fractions = &data.fractions()?;
    let positives = positives(options.loss, fit.model.class_count().unwrap_or(0));
    let size = group_size(options.loss, positives.len());
    let constant = |&positive: &Option<usize>| {
        let score = typical_score(data, options, fractions, positive);
        // The log-odds of a class against the rest, as the logarithm of its probability.
        Coefficients::new(Vec::new(), if size > 1 { -softplus(-score) } else { score })
    };
    let (mut reached, mut baseline) = (0.0, 0.0);
    for (scores, positives) in fit.model.outputs().chunks(size).zip(positives.chunks(size)) {
        let group = Group::new(data, options, positives[0]);
        let least = |i| fractions[i] * group.cost.family.least_loss(data.target(i, group.positive));
        let perfect: f64 = data.counted().map(least).sum();
        reached += group.mean_loss(scores)? - perfect;
        baseline += group.mean_loss(&positives.iter().map(constant).collect::<Vec<_>>())? - perfect;
    }
    let first = data.counted().next().map(|i| data.number(i));
    let varies = data.counted().any(|i| Some(data.number(i)) != first);
    Ok(varies && data.counted().count() >= FEWEST_COMPARED_ROWS && reached > FAR_WORSE * baseline)
}
