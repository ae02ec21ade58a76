//! The checks on a batch.

use prox_batch::Places;
use prox_regularizers::Regularizer;

use crate::{Error, Float, MAX_BATCH_ROWS, Sample, check};

/// A batch's arguments, once checked.
#[derive(Clone, Copy)]
pub(crate) struct Batch<'a, T> {
    pub(super) eta: T,
    pub(super) rows: &'a [T],
    pub(super) samples: &'a [Sample<T>],
    pub(super) width: usize,
    /// Where the values in `rows` belong, if they are not all there.
    pub(super) places: Option<Places<'a>>,
    /// The products at which the losses are reported, or nothing for `Ax`.
    pub(super) reported_at: &'a [T],
}

impl<'a, T: Float> Batch<'a, T> {
    pub(crate) fn new(
        regularizer: &dyn Regularizer<T>,
        width: usize,
        eta: T,
        rows: &'a [T],
        samples: &'a [Sample<T>],
    ) -> Result<Self, Error> {
        check_shape(rows.len(), samples.len(), width)?;
        Self { eta, rows, samples, width, places: None, reported_at: &[] }.checked(regularizer)
    }

    /// Two or more sparse rows, whose pattern is sound. The regularizer must have a shrinkage.
    pub(crate) fn sparse(
        regularizer: &dyn Regularizer<T>,
        width: usize,
        eta: T,
        (places, values): (Places<'a>, &'a [T]),
        samples: &'a [Sample<T>],
    ) -> Result<Self, Error> {
        Self { eta, rows: values, samples, width, places: Some(places), reported_at: &[] }
            .checked(regularizer)
    }

    fn checked(self, regularizer: &dyn Regularizer<T>) -> Result<Self, Error> {
        check::step_size(self.eta)?;
        self.samples.iter().enumerate().try_for_each(|(row, sample)| sample.check(row))?;
        regularizer.check_dimension(self.width)?;
        Ok(self)
    }

    pub(crate) fn reported_at(self, products: &'a [T]) -> Self {
        Self { reported_at: products, ..self }
    }
}

/// Checks the sizes of a batch, which must come before anything is allocated for it.
pub(crate) fn check_shape(values: usize, count: usize, width: usize) -> Result<(), Error> {
    match count {
        0 => Err(Error::EmptyBatch),
        1..=MAX_BATCH_ROWS => check::length("rows", values, count.saturating_mul(width)),
        _ => Err(Error::BatchTooLarge { rows: count }),
    }
}
