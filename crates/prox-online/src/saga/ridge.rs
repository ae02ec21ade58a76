//! Point-SAGA's steps on sparse rows with no penalty or a squared norm.
//!
//! The drift and the shrinking are then linear, so `xⱼ = γ·(wⱼ − S·ḡⱼ)` for two scalars that all
//! coordinates share. A step reads `w` and `ḡ` once
//! and writes them once, and no coordinate needs a time stamp.

use prox_conjugates::Loss;
use prox_kernels::{Float, prefetch};
use prox_matrix::Index;
use prox_optim::Sample;

use super::sum::{cost, dual, widen};

/// `γ` starts again from 1 when it is below this, which leaves `w` two hundred decades.
const LEAST_DECAY: f64 = 1e-100;

pub(super) struct Ridge {
    /// Each `wⱼ` and `ḡⱼ`.
    entries: Vec<[f64; 2]>,
    eta: f64,
    /// `1 + η·l2`, and the share `1/n` of a row in `ḡ`.
    growth: f64,
    rate: f64,
    /// `1/γ` and `S`.
    scale: f64,
    drift: f64,
}

impl Ridge {
    pub(super) fn new<T: Float>(x: &[T], mean: &[T], [eta, l2, rate]: [f64; 3]) -> Self {
        let entries = x.iter().zip(mean).map(|(x, mean)| [x.widen(), mean.widen()]).collect();
        Self { entries, eta, growth: 1.0 + eta * l2, rate, scale: 1.0, drift: 0.0 }
    }

    pub(super) fn weights(&self) -> impl Iterator<Item = f64> {
        let decay = self.scale.recip();
        self.entries.iter().map(move |[w, mean]| decay * (w - self.drift * mean))
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, j: usize) {
        prefetch(&self.entries[j..=j]);
    }

    /// Returns the row's cost before the step and its new dual, which need not be finite.
    #[inline(always)]
    pub(super) fn step<T: Float>(
        &mut self,
        (loss, sample): (&impl Loss<T>, Sample<T>),
        (indices, values): (&[impl Index], &[T]),
        old: f64,
    ) -> (f64, f64) {
        if self.scale * LEAST_DECAY > 1.0 {
            self.rescale();
        }
        let (mut aw, mut ag, mut aa) = (0.0, 0.0, 0.0);
        for (&j, a) in indices.iter().zip(values) {
            let ([w, mean], a) = (self.entries[widen(j)], a.widen());
            (aw, ag, aa) = (aw + a * w, ag + a * mean, aa + a * a);
        }
        let (sign, offset) = (sample.sign().widen(), sample.offset().widen());
        let margin = sign / self.scale * (aw - self.drift * ag) + offset;
        let size = self.eta * self.scale;
        (self.scale, self.drift) = (self.scale * self.growth, self.drift + size);
        let alpha = self.eta / self.growth * aa;
        let beta = sign / self.scale * (aw - self.drift * ag) + (offset + alpha * old);
        let new = dual(loss, sample, alpha, beta);

        let change = sign * (new - old);
        let moves = [change * (self.drift * self.rate - size), change * self.rate];
        for (&j, a) in indices.iter().zip(values) {
            let entry = &mut self.entries[widen(j)];
            *entry = [entry[0] + moves[0] * a.widen(), entry[1] + moves[1] * a.widen()];
        }
        (cost(loss, sample, margin), new)
    }

    #[cold]
    fn rescale(&mut self) {
        let (decay, drift) = (self.scale.recip(), self.drift);
        self.entries.iter_mut().for_each(|[w, mean]| *w = decay * (*w - drift * *mean));
        (self.scale, self.drift) = (1.0, 0.0);
    }
}
