//! An epoch on sparse rows.

use std::mem::take;

use prox_conjugates::Loss;
use prox_regularizers::Regularizer;

use super::{Epoch, EpochError, Schedule};
use crate::batch::LossList;
use crate::sparse::blame;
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
        let schedule = Schedule::of_offsets(etas, bs).with_batch_size(batch_size);
        self.epoch_by(offsets, indices, values, schedule)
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
        let schedule = Schedule::new(etas, samples).with_batch_size(batch_size);
        self.epoch_by(offsets, indices, values, schedule)
    }

    /// [`epoch`](Self::epoch) with all that a [`Schedule`] can say: an order of the rows, a loss
    /// for each, and a place for their duals.
    ///
    /// # Errors
    /// As for [`epoch_with`](Self::epoch_with), or if the schedule does not fit the rows.
    pub fn epoch_by<O: SparseIndex, I: SparseIndex>(
        &mut self,
        offsets: &[O],
        indices: &[I],
        values: &[T],
        schedule: Schedule<'_, T, L>,
    ) -> Result<Epoch<T>, EpochError> {
        let mut schedule = schedule.checked().map_err(EpochError::at_start)?;
        check::length("offsets", offsets.len(), schedule.rows() + 1)
            .and(check::length("values", values.len(), indices.len()))
            .map_err(EpochError::at_start)?;
        let offset = |row: usize| offsets[row].try_into().unwrap_or(usize::MAX);
        let places = |row: usize| offset(row)..offset(row + 1);
        let (mut total, dimension) = (0.0, self.dimension());
        for step in 0..schedule.visits().div_ceil(schedule.batch_size) {
            let (eta, visits) = (schedule.eta(step), schedule.batch(step));
            let (first, rows) = (visits.start, visits.clone().map(|t| places(schedule.row(t))));
            let fail = |cause| schedule.failure(cause, visits.clone(), ("values", values), places);
            self.pattern
                .clear(rows.clone().map(|row| indices.get(row).map_or(0, <[I]>::len)).sum());
            for (row, places) in rows.clone().enumerate() {
                let indices = indices.get(places).ok_or(Error::Offsets { row });
                indices.and_then(|indices| self.pattern.push(indices, dimension)).map_err(fail)?;
            }
            if visits.len() == 1 {
                let (values, sample) =
                    (&values[places(schedule.row(first))], schedule.sample(first));
                let taken = self.step_on_pattern(eta, values, sample, schedule.loss(first));
                let taken = taken.map_err(|cause| fail(blame(values, 0, cause)))?;
                total += schedule.record(first, &[taken.dual], taken.loss);
                continue;
            }
            let (mut gathered, mut samples) = (take(&mut self.values), take(&mut self.samples));
            gathered.clear();
            rows.for_each(|row| gathered.extend(&values[row]));
            samples.clear();
            samples.extend(visits.clone().map(|t| schedule.sample(t)));
            let losses = schedule.losses_from(first);
            let losses = losses.as_ref().map(|losses| losses as &dyn LossList<T>);
            let taken = self.step_batch_on_pattern(eta, &gathered, &samples, losses);
            let taken = taken.map_err(|cause| fail(blame(&gathered, 0, cause)));
            (self.values, self.samples) = (gathered, samples);
            total += schedule.record(first, self.batch_duals(), taken?.loss);
        }
        Ok(Epoch { loss: T::of(total) })
    }
}
