//! The start of a stream whose first rows are too few to be trusted.
//!
//! They set the intercept and the scale of the steps, and under a robust loss a median protects both from
//! an outlier. One or two rows have no such median, and nor have tied ones. So the first distinct targets
//! are kept, and the steps start again from their median if it shows that the start was wrong.

use super::slope::Group;
use crate::chunk::{Chunk, function, margin};
use crate::state::{FIRST_ROWS, Means, RESIDUAL_CLIP, Score, Slope};

/// A logarithm of this size is at the end of the float range.
const FARTHEST_START: f64 = 700.0;

impl Group<'_> {
    /// The score at which row `i` has no residual.
    fn target(&self, i: usize) -> f64 {
        let sample = self.losses.sample(i, self.first);
        -sample.sign() * sample.offset()
    }

    /// Adds the chunk's new `targets`, up to [`FIRST_ROWS`], and returns their rows.
    fn add_distinct(&self, chunk: &Chunk<'_>, targets: &mut Vec<f64>) -> Vec<usize> {
        let room = FIRST_ROWS - targets.len();
        let is_new = |&i: &usize| {
            let is_new = !targets.contains(&self.target(i));
            targets.extend(is_new.then(|| self.target(i)));
            is_new
        };
        chunk.counted().filter(is_new).take(room).collect()
    }

    /// The targets to keep after the first chunk: none if it has enough, or if the loss has
    /// unbounded subgradients, so that an outlier should count in full.
    pub(super) fn first_targets(&self, chunk: &Chunk<'_>) -> Vec<f64> {
        let is_robust = |i: usize| {
            let (least, greatest) = function(self.losses, i, self.first).conjugate_domain();
            least.is_finite() && greatest.is_finite()
        };
        let mut targets = Vec::new();
        let rows = self.add_distinct(chunk, &mut targets);
        if rows.len() < FIRST_ROWS && rows.into_iter().all(is_robust) {
            targets
        } else {
            Vec::new()
        }
    }

    /// Under a log link, a start far below most rows gives them subgradients that would shorten the steps for
    /// good. If the first rows of `chunk` show that, `score` starts again from their best constant, and the old
    /// one is returned.
    pub(super) fn review_logarithm(
        &self,
        score: &mut Score,
        chunk: &Chunk<'_>,
        predict: impl Fn(&Score, usize) -> f64,
    ) -> Option<Score> {
        let rows = chunk.counted().take(FIRST_ROWS);
        let subgradient = |i: usize, z: f64| {
            let sample = self.losses.sample(i, self.first);
            (function(self.losses, i, self.first).subgradient(margin(&sample, z)), sample)
        };
        let excess = |i: usize| {
            let (s, sample) = subgradient(i, predict(score, i));
            s.abs() - super::slope::clip(sample.count(), &score.means)
        };
        median(rows.clone().map(excess)).filter(|&excess| excess > 0.0)?;
        let derivative = |z: f64| {
            let term = |i: usize| {
                let (s, sample) = subgradient(i, z);
                chunk.weight(i) * sample.sign() * (s - sample.count())
            };
            rows.clone().map(term).sum::<f64>()
        };
        let best = prox_scalar::brent_root(derivative, -FARTHEST_START, FARTHEST_START).ok()?;
        let old = score.clone();
        score.restart(
            best,
            Means { squares: old.means.squares.min(1.0), awaited: None, ..old.means },
        );
        Some(old)
    }

    /// Takes in the first rows of a later chunk, whose scores are `predict`. It starts `score` again
    /// if its residuals are far above those of the median target, and then returns the old one.
    pub(super) fn review_start(
        &self,
        score: &mut Score,
        chunk: &Chunk<'_>,
        has_intercept: bool,
        predict: impl Fn(&Score, usize) -> f64,
    ) -> Option<Score> {
        let rows = self.add_distinct(chunk, &mut score.first_targets).into_iter();
        // Once there have been enough rows, a few new ones far from the model are the outliers.
        let early = rows.clone().filter(|_| score.is_young());
        let residuals = early.map(|i| (predict(score, i) - self.target(i)).abs());
        let residual = median(residuals).unwrap_or(0.0).max(score.means.residual());

        let targets = score.first_targets.iter().copied();
        let centre = median(targets.clone()).filter(|_| has_intercept).unwrap_or(0.0);
        let spread = median(targets.map(|y| (y - centre).abs()).filter(|&distance| distance > 0.0));
        let mut old = None;
        if let (Some(spread), Some(i)) = (spread, rows.last())
            && residual > RESIDUAL_CLIP * spread
        {
            // The means restart as those of one row with the residual `spread`, on the steeper side
            // of the loss.
            let h = function(self.losses, i, self.first);
            let gradient = h.subgradient(spread).max(-h.subgradient(-spread));
            let mut means = Means::default();
            let entries = score.means.entries.ceil() as usize;
            means.add(1.0, entries, Slope { gradient, residual: Some(spread), curvature: 0.0 });
            old = Some(score.clone());
            score.restart(centre, means);
        }
        if score.first_targets.len() == FIRST_ROWS {
            score.first_targets = Vec::new();
        }
        old
    }
}

/// The middle value, or the lower of two.
fn median(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values.get(values.len().checked_sub(1)? / 2).copied()
}
