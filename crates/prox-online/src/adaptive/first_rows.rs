//! The start of a stream under a robust loss.
//!
//! Its first rows set the intercept and the scale of the steps, and a median protects both from an
//! outlier. A first chunk of one or two rows has no such median. So the first targets are kept,
//! and the steps start again from their median if it shows that the start was wrong.

use super::slope::Group;
use crate::chunk::{Chunk, function};
use crate::state::{FIRST_ROWS, Means, RESIDUAL_CLIP, Score, Slope};

impl Group<'_> {
    /// The score at which row `i` has no residual.
    fn target(&self, i: usize) -> f64 {
        let sample = self.losses.sample(i, self.first);
        -sample.sign() * sample.offset()
    }

    /// The targets to keep after the first chunk: none if it has enough rows, or if the loss has
    /// unbounded subgradients, so that an outlier should count in full.
    pub(super) fn first_targets(&self, chunk: &Chunk<'_>) -> Vec<f64> {
        let is_robust = |i: usize| {
            let (least, greatest) = function(self.losses, i, self.first).conjugate_domain();
            least.is_finite() && greatest.is_finite()
        };
        let is_short = chunk.counted().nth(FIRST_ROWS - 1).is_none();
        if is_short && chunk.counted().all(is_robust) {
            chunk.counted().map(|i| self.target(i)).collect()
        } else {
            Vec::new()
        }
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
        let rows = chunk.counted().take(FIRST_ROWS - score.first_targets.len());
        let residuals = rows.clone().map(|i| (predict(score, i) - self.target(i)).abs());
        let residual = median(residuals).unwrap_or(0.0).max(score.means.residual());
        score.first_targets.extend(rows.clone().map(|i| self.target(i)));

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
