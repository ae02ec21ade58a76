//! One pass of proximal steps beside one of gradient steps, as in Shtoff's stability experiments.

use std::fmt;

use prox_conjugates::Loss;
use prox_regularizers::{Regularizer, Scratch};

use super::batch::{Batch, elastic_net, optimizer};
use crate::chunk::{Chunk, Losses, margin};
use crate::error::{Error, require};
use crate::settings::{Scores, Settings};
use crate::state::{MeanWeight, relative};

/// A run whose mean loss is this many times that of doing nothing has diverged, even if it comes
/// back as the steps shrink.
const DIVERGENCE: f64 = 1e3;

/// Passes from `w = 0` with the step size `η₀/√t`, on the columns as they are.
///
/// A pass gives the mean over its rows of the loss plus the penalty before their step. It gives
/// `None` if it diverged: it overflowed, or that mean is over 1000 times the loss at the start.
pub struct Comparison<'a> {
    chunk: &'a Chunk<'a>,
    losses: &'a dyn Losses,
    score: usize,
    settings: Settings,
    mean_weight: MeanWeight,
    /// The sum of the losses at which a run has diverged.
    limit: f64,
}

impl<'a> Comparison<'a> {
    /// For this `score` of the `losses`. Each pass is given its own `η₀`.
    ///
    /// # Errors
    /// If a setting is out of range, or asks for softmax or standardization.
    pub fn new(
        chunk: &'a Chunk<'a>,
        losses: &'a dyn Losses,
        score: usize,
        settings: Settings,
    ) -> Result<Self, Error> {
        settings.validate()?;
        let is_plain = settings.scores != Scores::Softmax && !settings.standardize;
        require(is_plain, "a comparison is of one score, on the columns as they are")?;
        require(losses.function().is_none(), "a comparison takes no borrowed function")?;
        let mut this =
            Self { chunk, losses, score, settings, mean_weight: MeanWeight::default(), limit: 0.0 };
        this.mean_weight.add(chunk);
        let at_start = |i| {
            let (sample, constant) = (losses.sample(i, score), losses.constant(i, score));
            this.weight(i)
                * (losses.loss(i, score).value(sample.offset()).abs()
                    + sample.count()
                    + constant.abs())
        };
        this.limit = DIVERGENCE * chunk.counted().map(at_start).sum::<f64>();
        Ok(this)
    }

    fn weight(&self, i: usize) -> f64 {
        relative(self.chunk.weight(i), self.mean_weight.get())
    }

    /// The mean of what `step` returns for each batch and step size.
    fn pass(
        &self,
        order: &[usize],
        first_step: f64,
        mut step: impl FnMut(&[usize], f64) -> Result<f64, Error>,
    ) -> Result<Option<f64>, Error> {
        Settings { step: Some(first_step), ..self.settings }.validate()?;
        self.chunk.check_order(order)?;
        let mut total = 0.0;
        for (t, rows) in order.chunks(self.settings.batch_size).enumerate() {
            total += rows.len() as f64 * step(rows, first_step / ((t + 1) as f64).sqrt())?;
            if !(total <= self.limit && total.is_finite()) {
                return Ok(None);
            }
        }
        Ok(Some(total / order.len().max(1) as f64))
    }

    /// Exact proximal steps on the rows in this `order`.
    ///
    /// # Errors
    /// If the step size is not positive, a listed row has no weight, or a step fails.
    pub fn proximal(&self, order: &[usize], first_step: f64) -> Result<Option<f64>, Error> {
        let mut optimizer = optimizer(&self.settings, vec![0.0; self.chunk.matrix.columns() + 1])?;
        let mut batch = Batch::new();
        self.pass(order, first_step, |rows, eta| {
            batch.clear();
            let mut constant = 0.0;
            for &i in rows {
                batch.push(self.chunk.row(i), self.settings.intercept);
                batch.samples.push(self.losses.sample(i, self.score).with_weight(self.weight(i)));
                constant +=
                    self.weight(i) * self.losses.constant(i, self.score) / rows.len() as f64;
            }
            Ok(optimizer.penalty()
                + batch.step(&mut optimizer, eta, (self.losses, self.score), rows)?
                + constant)
        })
    }

    /// Gradient steps on the rows in this `order`, each followed by the penalty's prox.
    ///
    /// # Errors
    /// If the step size is not positive, or a listed row has no weight.
    pub fn gradient(&self, order: &[usize], first_step: f64) -> Result<Option<f64>, Error> {
        // Coordinate 0 is the intercept.
        let mut x = vec![0.0; self.chunk.matrix.columns() + 1];
        let (mut subgradients, mut scratch) = (Vec::new(), Scratch::new());
        let regularizer = elastic_net(&self.settings);
        self.pass(order, first_step, |rows, eta| {
            let mut objective = regularizer.value(&x, &mut scratch);
            subgradients.clear();
            for &i in rows {
                let (h, sample) =
                    (self.losses.loss(i, self.score), self.losses.sample(i, self.score));
                let t = margin(&sample, x[0] + self.chunk.row(i).dot(&x[1..]));
                let (fraction, count) = (self.weight(i) / rows.len() as f64, sample.count());
                objective +=
                    fraction * (h.value(t) - count * t + self.losses.constant(i, self.score));
                subgradients.push(fraction * (sample.sign() * (h.subgradient(t) - count)));
            }
            for (&i, subgradient) in rows.iter().zip(&subgradients) {
                x[0] -= if self.settings.intercept { eta * subgradient } else { 0.0 };
                self.chunk.row(i).for_each(|j, value| x[j + 1] -= eta * subgradient * value);
            }
            regularizer.prox(eta, &mut x, &mut scratch);
            Ok(objective)
        })
    }
}

impl fmt::Debug for Comparison<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Comparison")
            .field("settings", &self.settings)
            .finish_non_exhaustive()
    }
}
