//! An epoch in chunks, between which Python may hear of progress and Ctrl-C.

use std::ops::Range;
use std::time::Instant;

use numpy::{PyReadonlyArray1, PyReadwriteArray1};
use prox_optim::{Epoch, EpochError, Error};
use prox_regularizers::Regularizer;
use pyo3::prelude::*;

use crate::array::{HeldRows, HeldSamples, Real, by_layout};
use crate::error::{in_matrix, invalid};
use crate::pool::{POLL_INTERVAL, poll};
use crate::step::{Kept, Stepper, with_sparse};

/// The entries in a chunk: under a second for the slowest regularizer, and enough for the fastest
/// steps not to notice. The clock must not decide it, as rounding depends on where chunks end.
const CHUNK_ENTRIES: usize = 1 << 19;

/// What a row costs beyond its entries, in entries.
const ROW_ENTRIES: usize = 128;

/// The order of the work, and who is told of it.
pub(crate) struct Chunks {
    pub(crate) rows: usize,
    pub(crate) batch_size: usize,
    /// The entries that a step reads or writes for each row.
    pub(crate) entries: usize,
    /// Takes the number of rows done, and their mean loss.
    pub(crate) progress: Option<Py<PyAny>>,
}

impl Chunks {
    /// The mean loss of all rows, from `work`, which steps through some and returns theirs.
    pub(crate) fn run(&self, work: &mut dyn FnMut(Range<usize>) -> PyResult<f64>) -> PyResult<f64> {
        let batch_entries = self.batch_size * (self.entries + ROW_ENTRIES * self.batch_size);
        let length = (CHUNK_ENTRIES / batch_entries).max(1) * self.batch_size;
        let (mut mean, mut polled) = (0.0, Instant::now());
        for first in (0..self.rows).step_by(length) {
            let end = self.rows.min(first + length);
            mean += work(first..end)? * ((end - first) as f64 / self.rows as f64);
            if end == self.rows || polled.elapsed() >= POLL_INTERVAL {
                Python::attach(|py| {
                    poll(py)?;
                    let report = (end, mean * (self.rows as f64 / end as f64));
                    self.progress.as_ref().map(|progress| progress.call1(py, report)).transpose()
                })?;
                polled = Instant::now();
            }
        }
        Ok(mean)
    }
}

pub(crate) fn run<T: Kept>(
    stepper: &Stepper,
    mut x: PyReadwriteArray1<'_, T>,
    etas: PyReadonlyArray1<'_, T>,
    rows: HeldRows<'_, T>,
    samples: HeldSamples<'_, T>,
    batch_size: usize,
    progress: Option<Py<PyAny>>,
) -> PyResult<f64> {
    let (py, rows, samples) = (x.py(), rows.rows()?, samples.samples()?);
    let (x, etas, width) = (x.as_slice_mut()?, etas.as_slice()?, rows.width);
    let sizes = |part: &Range<usize>| match etas {
        [_] => etas,
        _ => &etas[part.start / batch_size..part.end.div_ceil(batch_size)],
    };
    stepper.with_optimizer(py, |optimizer, caller| {
        let is_lazy = optimizer.regularizer().shrinkage().is_some();
        let entries = if is_lazy { rows.values.len() / rows.count } else { width };
        let chunks = Chunks { rows: rows.count, batch_size, entries, progress };
        caller.detach(py, || {
            by_layout!(rows.layout,
                pattern => with_sparse(optimizer, x, |sparse| chunks.run(&mut |part| {
                    let (etas, starts) = (sizes(&part), &pattern.starts[part.start..=part.end]);
                    let (indices, values, first) = (pattern.indices, rows.values, part.start);
                    let epoch = if samples.is_plain() {
                        sparse.epoch(etas, starts, indices, values, &samples.offsets[part], batch_size)
                    } else {
                        sparse.epoch_with(etas, starts, indices, values, &samples.collect(part), batch_size)
                    };
                    mean_loss(epoch, first, width)
                })),
                _ => chunks.run(&mut |part| {
                    let (etas, first) = (sizes(&part), part.start);
                    let values = &rows.values[first * width..part.end * width];
                    let epoch = if samples.is_plain() {
                        optimizer.epoch(x, etas, values, &samples.offsets[part], batch_size)
                    } else {
                        optimizer.epoch_with(x, etas, values, &samples.collect(part), batch_size)
                    };
                    mean_loss(epoch, first, width)
                }),
            )
        })
    })
}

/// The loss of the chunk that begins at row `first`, or its error with rows counted from row 0.
fn mean_loss<T: Real>(
    epoch: Result<Epoch<T>, EpochError>,
    first: usize,
    width: usize,
) -> PyResult<f64> {
    epoch.map(|epoch| epoch.loss.widen()).map_err(|EpochError { row, mut cause, .. }| {
        match &mut cause {
            Error::NotFinite { name: "rows", index, .. } => *index += first * width,
            Error::Sample { row, .. }
            | Error::IndexOutOfRange { row, .. }
            | Error::RepeatedIndex { row, .. }
            | Error::Offsets { row, .. } => *row += first,
            _ => {}
        }
        invalid(format!("at row {}: {}", first + row, in_matrix(&cause, width)))
    })
}
