//! Work in chunks of rows, between which Python may hear of progress and Ctrl-C.

use std::ops::Range;
use std::time::Instant;

use pyo3::prelude::*;

use crate::pool::{POLL_INTERVAL, poll};

/// The entries in a chunk: under a second for the slowest regularizer, and enough for the fastest
/// steps not to notice. The clock must not decide it, as rounding depends on where chunks end.
const CHUNK_ENTRIES: usize = 1 << 19;

/// What a row costs beyond its entries, in entries.
const ROW_ENTRIES: usize = 128;

/// The rows in a chunk, if a step reads or writes so many entries for each.
pub(crate) fn rows_in_chunk(batch_size: usize, entries: usize) -> usize {
    let batch_entries = batch_size * (entries + ROW_ENTRIES * batch_size);
    (CHUNK_ENTRIES / batch_entries).max(1) * batch_size
}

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
        let length = rows_in_chunk(self.batch_size, self.entries);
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
