//! What is known of earlier rows, and what is presumed where they have left no record.

use super::slope::Group;
use crate::chunk::{Affine, Chunk};
use crate::settings::Scores;
use crate::state::{FIRST_ROWS, MeanWeight, Means, Moments, Slope, State, Summary, relative};

/// A column with a weight is presumed to have varied enough to move the score by this fraction of a
/// typical residual.
const LEAST_EFFECT: f64 = 0.5;

/// The rows that a model has learnt from before an update, from the least known to the best.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Earlier<'a> {
    /// They are presumed to be like those of the next chunk.
    Rows {
        /// How many there were.
        count: u64,
        /// Their mean sample weight, if it is known.
        mean_weight: Option<f64>,
    },
    /// The statistics of their columns are known.
    Columns {
        /// Its scores are not used.
        state: &'a State,
        /// How many rows it stands for.
        count: u64,
    },
    /// They were learnt with the same losses, penalty and intercept, and not standardized.
    Steps {
        /// The state after them.
        state: &'a State,
        /// The weights and the intercept of each averaged score.
        model: &'a [(&'a [f64], f64)],
    },
}

/// Adds these rows to the `means` of a group of scores. Each row has a fraction of the weight so far.
fn add_rows(
    group: &Group<'_>,
    chunk: &Chunk<'_>,
    model: &[&Affine],
    rows: impl Iterator<Item = (usize, f64)>,
    means: &mut [Means],
) {
    let (mut scores, mut slopes) = (vec![0.0; model.len()], vec![Slope::default(); model.len()]);
    for (i, fraction) in rows {
        let row = chunk.row(i);
        scores
            .iter_mut()
            .zip(model)
            .for_each(|(z, own)| *z = row.dot(&own.weights) + own.intercept);
        group.differentiate(i, &scores, (&means[0], fraction.recip()), &mut slopes);
        let entries = 1 + row.sum(|_, value| f64::from(value != 0.0)) as usize;
        means.iter_mut().zip(&slopes).for_each(|(own, &slope)| own.add(fraction, entries, slope));
    }
}

/// Means of no rows, each of which awaits the steepest subgradient of the chunk at the constant `model`. If all
/// have one sign, it awaits an event of the size 1.
fn awaiting(group: &Group<'_>, chunk: &Chunk<'_>, model: &[&Affine]) -> Vec<Means> {
    let scores = Vec::from_iter(model.iter().map(|own| own.intercept));
    let (mut slopes, mut ranges) =
        (vec![Slope::default(); model.len()], vec![[0.0; 2]; model.len()]);
    let unclipped = Means { squares: f64::MAX, ..Means::default() };
    for i in chunk.counted() {
        group.differentiate(i, &scores, (&unclipped, 1.0), &mut slopes);
        for ([least, most], slope) in ranges.iter_mut().zip(&slopes) {
            (*least, *most) = (slope.gradient.min(*least), slope.gradient.max(*most));
        }
    }
    let of_range = |[least, most]: [f64; 2]| {
        let awaited = match (least < 0.0, most > 0.0) {
            (true, true) => Some(if -least > most { least } else { most }),
            (true, false) => Some(1.0),
            (false, true) => Some(-1.0),
            (false, false) => None,
        };
        Means { awaited: awaited.filter(|own| own.powi(2).is_finite()), ..Means::default() }
    };
    ranges.into_iter().map(of_range).collect()
}

/// Means that the first row replaces. They only set the limit at which its residual is clipped.
pub(super) fn first_means(group: &Group<'_>, chunk: &Chunk<'_>, model: &[&Affine]) -> Vec<Means> {
    if group.kind != Scores::Residuals {
        return awaiting(group, chunk, model);
    }
    let of_row = |i| {
        let mut means = [Means::default()];
        add_rows(group, chunk, model, [(i, 1.0)].into_iter(), &mut means);
        means[0]
    };
    let mut all: Vec<Means> = chunk.counted().take(FIRST_ROWS).map(of_row).collect();
    all.sort_by(|a, b| a.products.unwrap_or(0.0).total_cmp(&b.products.unwrap_or(0.0)));
    vec![all[all.len() / 2]]
}

/// The means that each score of a group has on these rows.
pub(super) fn means(group: &Group<'_>, chunk: &Chunk<'_>, model: &[&Affine]) -> Vec<Means> {
    // Scores with no units start from a pseudo-row with the subgradient 1. Otherwise a few rows
    // that are all fitted exactly would give mean g² = 0.
    let (mut means, mut total) = match group.kind {
        Scores::Residuals => (first_means(group, chunk, model), 0.0),
        _ => (vec![Means { entries: 1.0, squares: 1.0, ..Means::default() }; model.len()], 1.0),
    };
    let mut mean_weight = MeanWeight::default();
    mean_weight.add(chunk);
    let with_fraction = |i| {
        let weight = relative(chunk.weight(i), mean_weight.get());
        total += weight;
        (i, weight / total)
    };
    add_rows(group, chunk, model, chunk.counted().map(with_fraction), &mut means);
    means
}

/// The columns of `rows` earlier rows, of which only the fitted `scores` remain.
///
/// A column with a weight is presumed to have been as in `chunk`. But it may vary far less there,
/// and steps in that small scale would fit noise with a weight that is huge for the earlier rows. So
/// its deviation is at least `min(LEAST_EFFECT·residual/|weight|, max(|mean|, 1))`.
pub(super) fn presumed_columns(
    chunk: &Chunk<'_>,
    scores: &[Affine],
    (rows, mean_weight): (u64, Option<f64>),
    residual: f64,
) -> Summary {
    let mut columns = Summary::of(chunk);
    let (total, mean) = (columns.total, mean_weight.unwrap_or(columns.mean_weight.get()));
    let width = scores.iter().map(|score| score.weights.len()).fold(0, usize::max);
    columns.moments.resize(width, Moments::EMPTY);
    (columns.total, columns.mean_weight) = (rows as f64, MeanWeight { rows, mean });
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
