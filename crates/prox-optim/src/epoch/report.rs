//! How an epoch ends.

use crate::Error;

/// What an epoch reports.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Epoch<T> {
    /// The mean of the rows' losses, each before its own step. It may be infinite.
    pub loss: T,
}

impl<T> Epoch<T> {
    /// The report of an epoch that a method of your own has built from steps.
    pub fn new(loss: T) -> Self {
        Self { loss }
    }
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
    /// With an order, it is the number of entries of that order.
    pub completed: usize,
    /// Why that step failed. Its rows and positions are counted among all of the epoch's.
    pub cause: Error,
}

impl EpochError {
    /// Arguments that do not fit each other, which no step is taken on.
    pub(super) fn at_start(cause: Error) -> Self {
        Self { row: 0, completed: 0, cause }
    }
}
