//! The proximal average of a batch: the mean of the steps on each row alone (Yu, 2013).

use prox_conjugates::Loss;
use prox_regularizers::{Regularizer, Scratch};

use super::{Batch, Workspace};
use crate::term::Term;
use crate::{BatchStep, Error, Float, check, row};

impl<T: Float> Workspace<T> {
    pub(crate) fn average(
        &mut self,
        loss: &dyn Loss<T>,
        regularizer: &dyn Regularizer<T>,
        x: &mut [T],
        batch: Batch<'_, T>,
        scratch: &mut Scratch<T>,
    ) -> Result<BatchStep<T>, Error> {
        let (mut penalty, fraction) = (T::ZERO, (batch.samples.len() as f64).recip());
        // The moves are summed, not their ends, so a coordinate that none of them moves stays put.
        self.moves.clear();
        self.moves.resize(x.len(), 0.0);
        scratch.with_floats(x.len(), |y, scratch| {
            for (i, &sample) in batch.samples.iter().enumerate() {
                y.copy_from_slice(x);
                let term = Term::new(&loss, sample);
                let a = &batch.rows[i * batch.width..][..batch.width];
                let step =
                    row::step(&term, &regularizer, y, batch.eta, a, scratch).map_err(|error| {
                        match error {
                            Error::NotFinite { .. } => check::blame(x, "rows", batch.rows),
                            error => error,
                        }
                    })?;
                for ((sum, y), x) in self.moves.iter_mut().zip(&*y).zip(&*x) {
                    *sum += y.widen() - x.widen();
                }
                self.losses.push(step.loss);
                self.duals.push(step.dual);
                penalty = step.penalty;
            }
            for ((y, x), sum) in y.iter_mut().zip(&*x).zip(&self.moves) {
                *y = T::of(x.widen() + fraction * sum);
            }
            check::commit(y, x)
        })?;
        Ok(BatchStep { loss: self.mean_loss(), penalty })
    }
}
