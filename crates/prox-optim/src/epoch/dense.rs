//! An epoch on dense rows.

use prox_conjugates::Loss;
use prox_regularizers::Regularizer;

use super::{Epoch, EpochError, Samples, Schedule, pipeline};
use crate::{Error, Float, ProxPoint, Sample, check};

impl<T: Float, L: Loss<T>, R: Regularizer<T>> ProxPoint<T, L, R> {
    /// Takes a step on each batch of `batch_size` consecutive rows, of which the last may be short.
    ///
    /// `rows` holds `bs.len()` rows in row-major order, and `etas` a size for each step, or one for
    /// all. The result equals that of [`step`](Self::step) or [`step_batch`](Self::step_batch) in
    /// a loop, to rounding. On short single rows with no regularizer or a squared norm, it
    /// overlaps each step with the next.
    ///
    /// ```
    /// use prox_conjugates::HalfSquared;
    /// use prox_optim::ProxPoint;
    ///
    /// let (mut optimizer, mut x) = (ProxPoint::new(HalfSquared), [0.0]);
    /// let epoch = optimizer.epoch(&mut x, &[1.0, 3.0], &[1.0, 1.0], &[-2.0, -5.0], 1)?;
    /// assert_eq!((x, epoch.loss), ([4.0], 5.0));
    ///
    /// let error = optimizer.epoch(&mut x, &[1.0], &[1.0, f64::NAN], &[-2.0, 0.0], 1).unwrap_err();
    /// assert_eq!((x, error.row), ([3.0], 1));
    /// # Ok::<(), prox_optim::EpochError>(())
    /// ```
    ///
    /// # Errors
    /// If there are no rows, `batch_size` is 0 or over [`MAX_BATCH_ROWS`](crate::MAX_BATCH_ROWS),
    /// the lengths do not fit, or a step fails. `x` is then as it was before that step.
    pub fn epoch(
        &mut self,
        x: &mut [T],
        etas: &[T],
        rows: &[T],
        bs: &[T],
        batch_size: usize,
    ) -> Result<Epoch<T>, EpochError> {
        self.run_epoch(x, rows, &Schedule::new(etas, Samples::Offsets(bs), batch_size)?)
    }

    /// [`epoch`](Self::epoch) for rows with weights or labels.
    ///
    /// # Errors
    /// As for [`epoch`](Self::epoch), or if a weight or label is out of range.
    pub fn epoch_with(
        &mut self,
        x: &mut [T],
        etas: &[T],
        rows: &[T],
        samples: &[Sample<T>],
        batch_size: usize,
    ) -> Result<Epoch<T>, EpochError> {
        self.run_epoch(x, rows, &Schedule::new(etas, Samples::Whole(samples), batch_size)?)
    }

    fn run_epoch(
        &mut self,
        x: &mut [T],
        rows: &[T],
        schedule: &Schedule<'_, T>,
    ) -> Result<Epoch<T>, EpochError> {
        let width = x.len();
        check::length("rows", rows.len(), schedule.rows.saturating_mul(width))
            .and_then(|()| Ok(self.regularizer().check_dimension(width)?))
            .map_err(EpochError::at_start)?;
        let mut total = 0.0;
        if schedule.batch_size > 1 {
            for (eta, range) in schedule.batches() {
                let batch = &rows[range.start * width..range.end * width];
                let step = match schedule.samples {
                    Samples::Offsets(bs) => self.step_batch(x, eta, batch, &bs[range.clone()]),
                    Samples::Whole(all) => self.step_batch_with(x, eta, batch, &all[range.clone()]),
                };
                let step = step.map_err(|cause| locate(cause, range.start, width))?;
                total += schedule.part(range.len(), step.loss);
            }
            return Ok(Epoch { loss: T::of(total) });
        }

        let ridge = self.regularizer().shrinkage().filter(|shrinkage| {
            let is_uniform = shrinkage.l2() == T::ZERO || shrinkage.range(width).len() == width;
            shrinkage.l1() == T::ZERO && is_uniform && size_of_val(x) <= pipeline::LONGEST_ROW
        });
        let mut t = 0;
        while t < schedule.rows {
            if let Some(ridge) = ridge {
                let (next, part) = pipeline::run(self.loss(), ridge.l2(), x, rows, schedule, t);
                (t, total) = (next, total + part);
            }
            if t < schedule.rows {
                let a = &rows[t * width..][..width];
                let step = self.step_with(x, schedule.eta(t), a, schedule.sample(t));
                total += schedule.part(1, step.map_err(|cause| locate(cause, t, width))?.loss);
                t += 1;
            }
        }
        Ok(Epoch { loss: T::of(total) })
    }
}

/// The failure of a step whose rows begin at row `first`.
#[cold]
fn locate(cause: Error, first: usize, width: usize) -> EpochError {
    match cause {
        Error::NotFinite { name: "a" | "rows", index, value } => {
            let cause = Error::NotFinite { name: "rows", index: first * width + index, value };
            EpochError { row: first + index / width, completed: first, cause }
        }
        cause => EpochError::of_step(cause, first),
    }
}
