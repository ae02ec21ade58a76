//! The default `η₀`.

use prox_kernels::norm_squared;

use super::batch::Batch;
use super::frame::Frame;
use crate::loss::Family;
use crate::{Dataset, Loss, Options};

/// `η₀·mean ‖a‖²·h″`. Averaged steps do about equally well for a decade to either side.
const BOLDNESS: f64 = 10.0;

/// The Poisson curvature is the count, and the largest counts, which bias long steps, are commonly
/// this many times the mean.
const POISSON_TAIL: f64 = 10.0;

/// Running means over the rows seen so far.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Sizes {
    rows: f64,
    weight: f64,
    squared_norm: f64,
    least_squared_norm: f64,
    /// Of `|y − centre|`.
    spread: f64,
}

impl Sizes {
    /// Takes in more rows, whose targets lie about `centre`.
    pub(crate) fn add(&mut self, data: &Dataset<'_>, frame: &Frame, loss: Loss, centre: f64) {
        let is_residual = loss.family() == Family::Residual;
        self.least_squared_norm = frame.least_squared_norm();
        let mut batch = Batch::new();
        for i in data.counted() {
            batch.clear();
            frame.push(data.rows.row(i), &mut batch);
            self.rows += 1.0;
            self.weight += (data.weight(i) - self.weight) / self.rows;
            let share = data.weight(i) / self.weight / self.rows;
            self.squared_norm +=
                share * (norm_squared(&batch.values).min(f64::MAX) - self.squared_norm);
            let offset = if is_residual { data.rows.score_offset(i) } else { 0.0 };
            self.spread += share * ((data.number(i) - offset - centre).abs() - self.spread);
        }
    }

    pub(super) fn rows(&self) -> f64 {
        self.rows
    }

    pub(crate) fn mean_weight(&self) -> f64 {
        self.weight
    }

    /// The step size at which a step on a typical row undoes about half of its residual.
    pub(crate) fn natural_step(&self, loss: Loss) -> f64 {
        let curvature = match loss {
            Loss::Logistic | Loss::Binomial => 0.25,
            Loss::Huber(delta) => (delta / self.spread).min(1.0),
            // The kink of a residual has the density of the residuals at 0 as its mean curvature,
            // and a fitted model's residuals are narrower than the targets.
            Loss::Absolute | Loss::EpsilonInsensitive(_) | Loss::Quantile(_) => 2.0 / self.spread,
            Loss::Poisson => POISSON_TAIL * self.spread,
            _ => 1.0,
        };
        let step = (self.squared_norm.max(self.least_squared_norm) * curvature).recip();
        if step.is_normal() { step.clamp(1e-280, 1e280) } else { 1.0 }
    }

    /// A batch of `m` rows averages out noise, and makes `m` times fewer steps, so `√m` keeps the
    /// distance that a pass covers.
    pub(super) fn first_step(&self, options: &Options) -> f64 {
        let batch = options.batch_size.unwrap_or(1) as f64;
        options.step.unwrap_or_else(|| BOLDNESS * self.natural_step(options.loss) * batch.sqrt())
    }
}

/// The centre for [`Sizes::add`], given a typical score. The curvature of the Poisson loss is the
/// mean count itself.
pub(crate) fn target_centre(loss: Loss, typical_score: f64) -> f64 {
    if loss == Loss::Poisson { 0.0 } else { typical_score }
}
