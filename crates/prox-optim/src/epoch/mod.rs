//! A pass over many rows in one call.

mod dense;
mod pipeline;
mod sparse;

use std::ops::Range;

use crate::{Error, Float, Sample, batch, check};

/// What an epoch reports.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Epoch<T> {
    /// The mean of the rows' losses, each before its own step. It may be infinite.
    pub loss: T,
}

/// Why an epoch stopped. x is as the steps on the first [`completed`](Self::completed) rows left
/// it.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("the epoch stopped at row {row}: {cause}")]
#[non_exhaustive]
pub struct EpochError {
    /// The row at fault, counted from 0. If no single row is, the first of the step that failed.
    pub row: usize,
    /// The number of rows whose steps were taken: `row` itself, or the first row of its batch.
    pub completed: usize,
    /// Why that step failed. Its rows and positions are counted among all of the epoch's.
    pub cause: Error,
}

impl EpochError {
    /// Arguments that do not fit each other, which no step is taken on.
    fn at_start(cause: Error) -> Self {
        Self { row: 0, completed: 0, cause }
    }

    /// The failure of a step whose rows begin at `first`, and which counts its rows from there.
    #[cold]
    fn of_step(mut cause: Error, first: usize) -> Self {
        let row = match &mut cause {
            Error::Sample { row, .. }
            | Error::IndexOutOfRange { row, .. }
            | Error::RepeatedIndex { row, .. }
            | Error::Offsets { row } => {
                *row += first;
                *row
            }
            _ => first,
        };
        Self { row, completed: first, cause }
    }
}

/// The rows' samples, in either form that a caller gives.
#[derive(Clone, Copy)]
enum Samples<'a, T> {
    Offsets(&'a [T]),
    Whole(&'a [Sample<T>]),
}

/// The steps of an epoch: their sizes, and their rows' samples.
#[derive(Clone, Copy)]
struct Schedule<'a, T> {
    etas: &'a [T],
    samples: Samples<'a, T>,
    rows: usize,
    batch_size: usize,
}

impl<'a, T: Float> Schedule<'a, T> {
    fn new(etas: &'a [T], samples: Samples<'a, T>, batch_size: usize) -> Result<Self, EpochError> {
        let rows = match samples {
            Samples::Offsets(bs) => bs.len(),
            Samples::Whole(samples) => samples.len(),
        };
        let batch_size = batch_size.min(rows);
        batch::check_shape(0, batch_size, 0).map_err(EpochError::at_start)?;
        if etas.len() != 1 {
            check::length("etas", etas.len(), rows.div_ceil(batch_size))
                .map_err(EpochError::at_start)?;
        }
        Ok(Self { etas, samples, rows, batch_size })
    }

    #[inline(always)]
    fn eta(&self, step: usize) -> T {
        self.etas[step.min(self.etas.len() - 1)]
    }

    #[inline(always)]
    fn sample(&self, row: usize) -> Sample<T> {
        match self.samples {
            Samples::Offsets(bs) => Sample::new(bs[row]),
            Samples::Whole(samples) => samples[row],
        }
    }

    /// The size and the rows of each step.
    fn batches(&self) -> impl Iterator<Item = (T, Range<usize>)> {
        let firsts = (0..self.rows).step_by(self.batch_size).enumerate();
        firsts.map(|(step, first)| (self.eta(step), first..self.rows.min(first + self.batch_size)))
    }

    /// The part of the epoch's loss that comes from so many rows with this mean loss.
    #[inline(always)]
    fn part(&self, rows: usize, loss: T) -> f64 {
        loss.widen() * (rows as f64 / self.rows as f64)
    }
}
