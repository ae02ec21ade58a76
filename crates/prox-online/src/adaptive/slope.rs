//! What a row says of the scores before its step.

use crate::chunk::{Losses, function, margin};
use crate::settings::Scores;
use crate::state::{Means, Slope};

/// An exponential loss can have any subgradient at an outlying row, which would shorten all later
/// steps. So the statistics clip it at this many times `1 + count + root mean square subgradient`.
const SUBGRADIENT_CLIP: f64 = 10.0;

pub(super) fn clip(count: f64, means: &Means) -> f64 {
    SUBGRADIENT_CLIP * (1.0 + count + means.squares.sqrt())
}

/// The losses of a group of scores, from the `first` on.
#[derive(Clone, Copy)]
pub(super) struct Group<'a> {
    pub(super) losses: &'a dyn Losses,
    pub(super) kind: Scores,
    pub(super) first: usize,
}

impl Group<'_> {
    /// The class of row `i`, among so many.
    pub(super) fn class(&self, i: usize, classes: usize) -> usize {
        (0..classes).position(|k| self.losses.sample(i, k).sign() < 0.0).unwrap_or(classes)
    }

    /// Sets the slope of row `i` in each of its `scores`, and returns its loss. `means` are those of
    /// the first score, over so many `rows`.
    #[inline]
    pub(super) fn differentiate(
        &self,
        i: usize,
        scores: &[f64],
        (means, rows): (&Means, f64),
        slopes: &mut [Slope],
    ) -> f64 {
        if self.kind == Scores::Softmax {
            return softmax(self.class(i, scores.len()), scores, slopes);
        }
        let (h, sample) = (function(self.losses, i, self.first), self.losses.sample(i, self.first));
        let (t, count) = (margin(&sample, scores[0]), sample.count());
        let gradient = |s: f64| sample.sign() * (s - count);
        slopes[0] = if self.kind == Scores::Residuals {
            Slope { gradient: gradient(h.subgradient(t)), residual: Some(t), curvature: 0.0 }
        } else {
            let (s, curvature) = h.derivatives(t).unwrap_or_else(|| (h.subgradient(t), count));
            let clip = clip(count, means);
            // A rare event rightly has a subgradient as large as all earlier ones together.
            let least = -clip - SUBGRADIENT_CLIP * (rows * means.squares + means.prior()).sqrt();
            let gradient = gradient(if s > clip {
                clip
            } else if s < least {
                least
            } else {
                s
            });
            Slope { gradient, residual: None, curvature: curvature.min(clip) }
        };
        h.value(t) - count * t + self.losses.constant(i, self.first)
    }
}

fn softmax(class: usize, scores: &[f64], slopes: &mut [Slope]) -> f64 {
    let largest = scores.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let log_total = scores.iter().map(|z| (z - largest).exp()).sum::<f64>().ln();
    let log_probability = |z: &f64| (z - largest) - log_total;
    for (k, (slope, log)) in slopes.iter_mut().zip(scores.iter().map(log_probability)).enumerate() {
        let gradient = if k == class { log.exp_m1() } else { log.exp() };
        *slope = Slope { gradient, ..Slope::default() };
    }
    scores.get(class).map_or(f64::NAN, |z| -log_probability(z))
}
