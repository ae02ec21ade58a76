//! The exact step, with the losses that it reports.

use prox_batch::{Margin, Solver};
use prox_regularizers::{Regularizer, Scratch};

use super::arguments::Batch;
use super::losses::{Losses, Terms};
use crate::term::Term;
use crate::{BatchStep, Error, Float, MAX_BATCH_ROWS, Sample, check, row};

/// All that a batch step keeps from one call to the next.
#[derive(Clone, Debug, Default)]
pub(crate) struct Workspace<T> {
    pub(crate) losses: Vec<T>,
    pub(crate) duals: Vec<T>,
    /// The sum of the moves in a proximal average.
    pub(super) moves: Vec<f64>,
    margins: Vec<Margin<T>>,
    solver: Solver<T>,
}

impl<T: Float> Workspace<T> {
    pub(crate) fn step(
        &mut self,
        losses: Losses<'_, T>,
        regularizer: &dyn Regularizer<T>,
        x: &mut [T],
        batch: Batch<'_, T>,
        scratch: &mut Scratch<T>,
    ) -> Result<BatchStep<T>, Error> {
        if let [sample] = *batch.samples {
            let loss = losses.of_row(0);
            let mut term = Term::new(&loss, sample);
            if let [product] = *batch.reported_at {
                term = term.reported_at(sample.margin(product));
            }
            let step = row::step(&term, &regularizer, x, batch.eta, batch.rows, scratch)?;
            self.losses.push(step.loss);
            self.duals.push(step.dual);
            return Ok(BatchStep { loss: step.loss, penalty: step.penalty });
        }
        if !prox_kernels::norm(x).is_finite() {
            return Err(check::blame(x, "rows", batch.rows));
        }
        let penalty = check::penalty(regularizer.value(x, scratch))?;
        let Batch { eta, rows, samples, width, places, reported_at } = batch;
        self.margins.clear();
        self.margins
            .extend(samples.iter().map(|&Sample { sign, offset, .. }| Margin { sign, offset }));
        let batch = prox_batch::Batch { eta, rows, width, places, margins: &self.margins };
        let terms = Terms::new(losses, samples);
        let Ok(step) = self.solver.begin(&terms, regularizer, x, batch, scratch) else {
            return Err(check::blame(x, "rows", rows));
        };
        let products = if reported_at.is_empty() { step.products() } else { reported_at };
        for (i, &product) in products.iter().enumerate() {
            let loss = terms.term(i).report(samples[i].margin(product));
            let loss = loss.inspect_err(|_| self.losses.clear())?;
            self.losses.push(loss);
        }
        match step.finish() {
            Ok(duals) => self.duals.extend(duals.iter().map(|&u| T::of(u))),
            Err(error) => {
                self.losses.clear();
                return Err(terms.explain(error, self.solver.last_margins()));
            }
        }
        Ok(BatchStep { loss: self.mean_loss(), penalty })
    }

    pub(crate) fn mean_loss(&self) -> T {
        // Dividing by a power of two first is exact, and keeps the sum from overflowing.
        let room = MAX_BATCH_ROWS.next_power_of_two() as f64;
        let sum: f64 = self.losses.iter().map(|loss| loss.widen() / room).sum();
        T::of(sum / self.losses.len() as f64 * room)
    }

    /// Makes the next step find out anew what its regularizer offers.
    pub(crate) fn forget_regularizer(&mut self) {
        self.solver.forget_regularizer();
    }

    /// Forgets the rows' results, so that none outlives a step that fails.
    pub(crate) fn forget(&mut self) {
        self.losses.clear();
        self.duals.clear();
    }
}
