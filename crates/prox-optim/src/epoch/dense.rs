//! An epoch on dense rows.

use std::mem::take;

use prox_conjugates::Loss;
use prox_regularizers::Regularizer;

use super::{Epoch, EpochError, Schedule, pipeline, thresholding};
use crate::batch::LossList;
use crate::{Float, ProxPoint, Sample, check};

impl<T: Float, L: Loss<T>, R: Regularizer<T>> ProxPoint<T, L, R> {
    /// Takes a step on each batch of `batch_size` consecutive rows, of which the last may be short.
    ///
    /// `rows` holds `bs.len()` rows in row-major order, and `etas` a size for each step, or one for
    /// all. The result equals that of [`step`](Self::step) or [`step_batch`](Self::step_batch) in
    /// a loop, to rounding. On single rows with no regularizer or an elastic net, it overlaps each
    /// step with the next.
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
        self.epoch_by(x, rows, Schedule::of_offsets(etas, bs).with_batch_size(batch_size))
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
        self.epoch_by(x, rows, Schedule::new(etas, samples).with_batch_size(batch_size))
    }

    /// [`epoch`](Self::epoch) with all that a [`Schedule`] can say: an order of the rows, a loss
    /// for each, and a place for their duals.
    ///
    /// # Errors
    /// As for [`epoch_with`](Self::epoch_with), or if the schedule does not fit the rows.
    pub fn epoch_by(
        &mut self,
        x: &mut [T],
        rows: &[T],
        schedule: Schedule<'_, T, L>,
    ) -> Result<Epoch<T>, EpochError> {
        let (width, schedule) = (x.len(), &mut schedule.checked().map_err(EpochError::at_start)?);
        check::length("rows", rows.len(), schedule.rows().saturating_mul(width))
            .and_then(|()| Ok(self.regularizer().check_dimension(width)?))
            .map_err(EpochError::at_start)?;
        let places = |i: usize| i * width..(i + 1) * width;
        let mut total = 0.0;
        if schedule.batch_size > 1 {
            for step in 0..schedule.visits().div_ceil(schedule.batch_size) {
                let (visits, mut gathered) = (schedule.batch(step), take(&mut self.rows));
                let batch = if schedule.order.is_some() {
                    gathered.clear();
                    visits.clone().for_each(|t| gathered.extend(&rows[places(schedule.row(t))]));
                    &gathered
                } else {
                    &rows[visits.start * width..visits.end * width]
                };
                let taken = self.with_samples(batch.len(), visits.len(), width, |this, samples| {
                    samples.extend(visits.clone().map(|t| schedule.sample(t)));
                    let losses = schedule.losses_from(visits.start);
                    let losses = losses.as_ref().map(|losses| losses as &dyn LossList<T>);
                    this.step_batch_on(x, schedule.eta(step), batch, samples, losses)
                });
                self.rows = gathered;
                let fail = |cause| schedule.failure(cause, visits.clone(), ("rows", rows), places);
                let loss = taken.map_err(fail)?.loss;
                total += schedule.record(visits.start, self.batch_duals(), loss);
            }
            return Ok(Epoch { loss: T::of(total) });
        }

        let net = self.regularizer().shrinkage().filter(|net| {
            width > 0 && (net.l1() + net.l2() == T::ZERO || net.range(width).len() == width)
        });
        let mut t = 0;
        while t < schedule.visits() {
            let (next, part) = match net {
                Some(net) if net.l1() > T::ZERO => {
                    thresholding::run(&self.loss, net, (x, &mut self.rows), rows, schedule, t)
                }
                Some(net) if size_of_val(x) <= pipeline::LONGEST_ROW => {
                    pipeline::run(&self.loss, net.l2(), x, rows, schedule, t)
                }
                _ => (t, 0.0),
            };
            (t, total) = (next, total + part);
            if t < schedule.visits() {
                let a = &rows[places(schedule.row(t))];
                let step = self
                    .step_on(x, schedule.eta(t), a, schedule.sample(t), schedule.loss(t))
                    .map_err(|cause| schedule.failure(cause, t..t + 1, ("rows", rows), places))?;
                total += schedule.record(t, &[step.dual], step.loss);
                t += 1;
            }
        }
        Ok(Epoch { loss: T::of(total) })
    }
}
