//! An epoch on sparse rows.

use prox_conjugates::Loss;
use prox_regularizers::Regularizer;

use super::{Epoch, EpochError, Samples, Schedule};
use crate::{Error, Float, Sample, SparseIndex, SparseProxPoint, check};

impl<T: Float, L: Loss<T>, R: Regularizer<T>> SparseProxPoint<T, L, R> {
    /// [`ProxPoint::epoch`](crate::ProxPoint::epoch) on rows in compressed sparse row form, as
    /// [`step_batch`](Self::step_batch) takes them.
    ///
    /// ```
    /// use prox_conjugates::HalfSquared;
    /// use prox_optim::SparseProxPoint;
    ///
    /// let mut opt = SparseProxPoint::new(HalfSquared, vec![0.0; 3])?;
    /// opt.epoch(&[1.0], &[0, 1, 2], &[2, 0], &[1.0, 1.0], &[-2.0, -4.0], 1)?;
    /// assert_eq!(opt.weights().collect::<Vec<f64>>(), [2.0, 0.0, 1.0]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// As for [`ProxPoint::epoch`](crate::ProxPoint::epoch) and [`step_batch`](Self::step_batch).
    pub fn epoch<O: SparseIndex, I: SparseIndex>(
        &mut self,
        etas: &[T],
        offsets: &[O],
        indices: &[I],
        values: &[T],
        bs: &[T],
        batch_size: usize,
    ) -> Result<Epoch<T>, EpochError> {
        let schedule = Schedule::new(etas, Samples::Offsets(bs), batch_size)?;
        self.run_epoch(offsets, indices, values, &schedule)
    }

    /// [`epoch`](Self::epoch) for rows with weights or labels.
    ///
    /// # Errors
    /// As for [`epoch`](Self::epoch), or if a weight or label is out of range.
    pub fn epoch_with<O: SparseIndex, I: SparseIndex>(
        &mut self,
        etas: &[T],
        offsets: &[O],
        indices: &[I],
        values: &[T],
        samples: &[Sample<T>],
        batch_size: usize,
    ) -> Result<Epoch<T>, EpochError> {
        let schedule = Schedule::new(etas, Samples::Whole(samples), batch_size)?;
        self.run_epoch(offsets, indices, values, &schedule)
    }

    fn run_epoch<O: SparseIndex, I: SparseIndex>(
        &mut self,
        offsets: &[O],
        indices: &[I],
        values: &[T],
        schedule: &Schedule<'_, T>,
    ) -> Result<Epoch<T>, EpochError> {
        check::length("offsets", offsets.len(), schedule.rows + 1)
            .and(check::length("values", values.len(), indices.len()))
            .map_err(EpochError::at_start)?;
        let offset = |row: usize| offsets[row].try_into().unwrap_or(usize::MAX);
        let mut total = 0.0;
        for (eta, range) in schedule.batches() {
            let (first, places) = (range.start, offset(range.start)..offset(range.end));
            let window = &offsets[first..=range.end];
            let loss = match (indices.get(places.clone()), schedule.samples) {
                (Some(indices), _) if range.len() == 1 => {
                    let sample = schedule.sample(first);
                    let step = self.step_with(eta, indices, &values[places.clone()], sample);
                    step.map(|step| step.loss).map_err(|mut cause| {
                        if let Error::NotFinite { index, .. } = &mut cause {
                            *index += places.start;
                        }
                        cause
                    })
                }
                (_, Samples::Offsets(bs)) => self
                    .step_batch(eta, window, indices, values, &bs[range.clone()])
                    .map(|step| step.loss),
                (_, Samples::Whole(all)) => self
                    .step_batch_with(eta, window, indices, values, &all[range.clone()])
                    .map(|step| step.loss),
            };
            let loss = loss.map_err(|cause| match cause {
                Error::NotFinite { index, .. } => {
                    let row = range.clone().rfind(|&row| offset(row) <= index).unwrap_or(first);
                    EpochError { row, completed: first, cause }
                }
                cause => EpochError::of_step(cause, first),
            })?;
            total += schedule.part(range.len(), loss);
        }
        Ok(Epoch { loss: T::of(total) })
    }
}
