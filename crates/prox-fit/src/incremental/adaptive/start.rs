//! Where a score starts, and what is presumed of earlier rows that have left no record.

use super::step::differentiate;
use crate::baseline::typical_score;
use crate::family::normalize;
use crate::objective::Objective;
use crate::state::columns::Columns;
use crate::state::moments::Moments;
use crate::state::score::Means;
use crate::{Coefficients, Dataset};

/// A column with a weight is presumed to have varied enough to move the score by this fraction of a
/// typical residual.
const LEAST_EFFECT: f64 = 0.5;

/// The best constant score for `chunk`, and for `earlier` rows none of which had the class.
/// `known` are the scores of the classes so far.
pub(super) fn constant(
    objective: &Objective<'_>,
    k: usize,
    earlier: f64,
    known: &[Coefficients],
) -> Result<f64, crate::Error> {
    let (chunk, options, positive) =
        (objective.data, objective.options, objective.outputs.all()[k]);
    if !options.intercept || options.step.is_some() {
        return Ok(0.0);
    }
    if !options.loss.is_classification() {
        return Ok(typical_score(objective, &chunk.fractions()?, k));
    }
    // Either side counts as one row at least, so that the score is finite.
    let rows = chunk.counted().count() as f64;
    let own = chunk.counted().filter(|&i| chunk.target(i, positive) > 0.0).count().max(1) as f64;
    let rest = (earlier + rows - own).max(1.0);
    let log_sum_exp = |i| {
        let mut scores: Vec<f64> = known.iter().map(|z| z.score(chunk.rows.row(i))).collect();
        let Some(&first) = scores.first() else { return 0.0 };
        normalize(&mut scores);
        first - scores[0]
    };
    Ok(match (options.loss.joins_classes(), options.loss.has_probabilities()) {
        (true, _) => {
            (own / (own + rest)).ln() + chunk.counted().map(log_sum_exp).sum::<f64>() / rows
        }
        (_, true) => (own / rest).ln(),
        _ => (own - rest) / (own + rest),
    })
}

/// The means that each score of a group has on these rows.
pub(super) fn means(group: &Objective<'_>, k: usize, scores: &[Coefficients]) -> Vec<Means> {
    // Margins get one more row, with the subgradient 1, as a few rows may all be fitted perfectly.
    let prior = f64::from(!group.options.loss.is_of_residual());
    let mut means = vec![Means { entries: 1.0, squares: prior, products: None }; scores.len()];
    let mut gradients = vec![0.0; scores.len()];
    for (rows, i) in group.data.counted().enumerate() {
        let row = group.data.rows.row(i);
        gradients.iter_mut().zip(scores).for_each(|(z, score)| *z = score.score(row));
        let (_, residual) = differentiate(group, k, i, 1.0, &means[0], &mut gradients);
        let entries = 1 + row.sum(|_, value| f64::from(value != 0.0)) as usize;
        for (means, &gradient) in means.iter_mut().zip(&gradients) {
            means.add(rows as f64 + 1.0 + prior, entries, gradient, residual);
        }
    }
    means
}

/// The columns of `rows` earlier rows, of which only the fitted `scores` remain.
///
/// A column with a weight is presumed to have been as in `chunk`. But it may vary far less there,
/// and steps in that small scale would fit noise with a weight that is huge for the earlier rows. So
/// its deviation is at least `min(LEAST_EFFECT·residual/|weight|, max(|mean|, 1))`.
pub(super) fn presumed_columns(
    chunk: &Dataset<'_>,
    scores: &[Coefficients],
    rows: u64,
    residual: f64,
) -> Columns {
    let mut columns = Columns::default();
    let total = columns.add(chunk);
    let width = scores.iter().map(|score| score.weights.len()).fold(0, usize::max);
    columns.moments.resize(width, Moments::EMPTY);
    (columns.total, columns.mean_weight.rows) = (rows as f64, rows);
    for (j, moments) in columns.moments.iter_mut().enumerate() {
        let weights = scores.iter().filter_map(|score| score.weights.get(j));
        let weight = weights.fold(0.0, |largest, weight| weight.abs().max(largest));
        if weight == 0.0 {
            *moments = Moments::EMPTY;
            continue;
        }
        let magnitude = (moments.mean * moments.unit).abs().max(1.0);
        let least = (LEAST_EFFECT * residual / weight).min(magnitude);
        if moments.count == 0.0 || Moments::for_magnitude(least).unit > moments.unit {
            *moments = Moments::for_magnitude(least);
        }
        let count = (moments.count / total * rows as f64).max(1.0);
        let variance = (moments.squares / moments.count).max((least / moments.unit).powi(2));
        (moments.count, moments.squares) = (count, count * variance);
    }
    columns
}
