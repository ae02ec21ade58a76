//! What an epoch does with its rows: their order, batches, step sizes and losses.

use std::ops::Range;

use prox_conjugates::Loss;

use super::EpochError;
use crate::batch::{self, LossList};
use crate::{Error, Float, Sample, check};

/// The steps of an epoch, for `epoch_by` of a [dense](crate::ProxPoint::epoch_by) or a
/// [sparse](crate::SparseProxPoint::epoch_by) optimizer.
///
/// ```
/// use prox_conjugates::{AnyLoss, HalfSquared, Hinge};
/// use prox_optim::{ProxPoint, Sample, Schedule};
///
/// let samples = [Sample::new(-4.0), Sample::new(9.0)];
/// let losses: [AnyLoss<f64>; 2] = [HalfSquared.into(), Hinge.into()];
/// let (mut x, mut duals) = ([0.0], [0.0; 2]);
/// let schedule = Schedule::new(&[1.0], &samples)
///     .with_order(&[1, 1, 0])
///     .with_losses(&losses)
///     .with_duals(&mut duals);
/// ProxPoint::new(losses[0]).epoch_by(&mut x, &[1.0, 1.0], schedule)?;
/// assert_eq!((x, duals), ([1.0], [-3.0, 1.0]));
/// # Ok::<(), prox_optim::EpochError>(())
/// ```
#[derive(Debug)]
#[must_use]
pub struct Schedule<'a, T, L> {
    etas: &'a [T],
    samples: Samples<'a, T>,
    pub(super) batch_size: usize,
    pub(super) order: Option<&'a [usize]>,
    losses: Option<&'a [L]>,
    duals: Option<&'a mut [T]>,
}

/// The rows' samples, in either form that a caller gives.
#[derive(Clone, Copy, Debug)]
enum Samples<'a, T> {
    Offsets(&'a [T]),
    Whole(&'a [Sample<T>]),
}

impl<'a, T: Float, L: Loss<T>> Schedule<'a, T, L> {
    /// One step on each row in turn. `etas` holds a size for each step, or one for all.
    pub fn new(etas: &'a [T], samples: &'a [Sample<T>]) -> Self {
        let samples = Samples::Whole(samples);
        Self { etas, samples, batch_size: 1, order: None, losses: None, duals: None }
    }

    /// The same for rows that have only an offset.
    pub fn of_offsets(etas: &'a [T], bs: &'a [T]) -> Self {
        Self { samples: Samples::Offsets(bs), ..Self::new(etas, &[]) }
    }

    /// Takes so many rows in a step. The last batch may be short.
    pub fn with_batch_size(self, batch_size: usize) -> Self {
        Self { batch_size, ..self }
    }

    /// Visits these rows, in this order. A row may come any number of times.
    pub fn with_order(self, order: &'a [usize]) -> Self {
        Self { order: Some(order), ..self }
    }

    /// Gives each row its own loss, in place of the optimizer's.
    pub fn with_losses(self, losses: &'a [L]) -> Self {
        Self { losses: Some(losses), ..self }
    }

    /// Keeps each row's latest dual here. That of a row which is not visited stays as it is.
    pub fn with_duals(self, duals: &'a mut [T]) -> Self {
        Self { duals: Some(duals), ..self }
    }

    /// Checks all that does not depend on the rows' values.
    pub(super) fn checked(mut self) -> Result<Self, Error> {
        let rows = self.rows();
        self.batch_size = self.batch_size.min(self.visits());
        batch::check_shape(0, self.batch_size, 0)?;
        if self.etas.len() != 1 {
            check::length("etas", self.etas.len(), self.visits().div_ceil(self.batch_size))?;
        }
        check::length("losses", self.losses.map_or(rows, <[L]>::len), rows)?;
        check::length("duals", self.duals.as_deref().map_or(rows, <[T]>::len), rows)?;
        match self.order.unwrap_or(&[]).iter().position(|&row| row >= rows) {
            Some(index) => Err(Error::Order { index, row: self.row(index), rows }),
            None => Ok(self),
        }
    }

    #[inline(always)]
    pub(super) fn rows(&self) -> usize {
        match self.samples {
            Samples::Offsets(bs) => bs.len(),
            Samples::Whole(samples) => samples.len(),
        }
    }

    /// The length of the order.
    #[inline(always)]
    pub(super) fn visits(&self) -> usize {
        self.order.map_or(self.rows(), <[usize]>::len)
    }

    /// The row of visit `t`, or beyond the end that of the last.
    #[inline(always)]
    pub(super) fn row(&self, t: usize) -> usize {
        let t = t.min(self.visits() - 1);
        self.order.map_or(t, |order| order[t])
    }

    #[inline(always)]
    pub(super) fn eta(&self, step: usize) -> T {
        self.etas[step.min(self.etas.len() - 1)]
    }

    #[inline(always)]
    pub(super) fn sample(&self, t: usize) -> Sample<T> {
        match self.samples {
            Samples::Offsets(bs) => Sample::new(bs[self.row(t)]),
            Samples::Whole(samples) => samples[self.row(t)],
        }
    }

    /// The loss of visit `t`, if its row has its own.
    #[inline(always)]
    pub(super) fn loss(&self, t: usize) -> Option<&'a L> {
        self.losses.map(|losses| &losses[self.row(t)])
    }

    /// The same for the batch that begins with visit `first`.
    pub(super) fn losses_from(&self, first: usize) -> Option<Listed<'a, L>> {
        self.losses.map(|losses| Listed { losses, order: self.order, first })
    }

    /// The visits of a step.
    pub(super) fn batch(&self, step: usize) -> Range<usize> {
        step * self.batch_size..self.visits().min((step + 1) * self.batch_size)
    }

    /// Keeps the duals of the visits from `first` on. Returns their part of the epoch's loss, given
    /// their mean loss.
    #[inline(always)]
    pub(super) fn record(&mut self, first: usize, found: &[T], loss: T) -> f64 {
        for (t, &dual) in (first..).zip(found) {
            let row = self.row(t);
            if let Some(duals) = &mut self.duals {
                duals[row] = dual;
            }
        }
        loss.widen() * (found.len() as f64 / self.visits() as f64)
    }

    /// The failure of the step on these `visits`, which counts its rows from 0. `places` gives the
    /// part of the argument `name` that a row has.
    #[cold]
    pub(super) fn failure(
        &self,
        mut cause: Error,
        visits: Range<usize>,
        (name, values): (&'static str, &[T]),
        places: impl Fn(usize) -> Range<usize>,
    ) -> EpochError {
        let (first, mut at_fault) = (visits.start, self.row(visits.start));
        match &mut cause {
            Error::Sample { row, .. }
            | Error::IndexOutOfRange { row, .. }
            | Error::RepeatedIndex { row, .. }
            | Error::Offsets { row } => {
                at_fault = self.row(first + *row);
                *row = at_fault;
            }
            Error::NotFinite { name: "a" | "rows" | "values", .. } => {
                let rows = visits.map(|t| self.row(t));
                let mut entries = rows.flat_map(|row| places(row).map(move |index| (row, index)));
                if let Some((row, index)) = entries.find(|&(_, k)| !values[k].is_finite()) {
                    (at_fault, cause) =
                        (row, Error::NotFinite { name, index, value: values[index].widen() });
                }
            }
            _ => {}
        }
        EpochError { row: at_fault, completed: first, cause }
    }
}

/// The losses of a batch.
pub(super) struct Listed<'a, L> {
    losses: &'a [L],
    order: Option<&'a [usize]>,
    first: usize,
}

impl<T: Float, L: Loss<T>> LossList<T> for Listed<'_, L> {
    fn of_row(&self, i: usize) -> &dyn Loss<T> {
        &self.losses[self.order.map_or(self.first + i, |order| order[self.first + i])]
    }
}
