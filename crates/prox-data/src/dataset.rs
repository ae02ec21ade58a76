//! Rows in compressed sparse form.

use crate::{Error, memory};

/// Rows in compressed sparse row (CSR) form, with their targets and weights.
///
/// Every value is finite, and the indices of a row ascend. An index is a position in
/// [`Schema::features`](crate::Schema::features).
#[derive(Clone, Debug, PartialEq)]
pub struct Dataset {
    pub(crate) columns: usize,
    pub(crate) offsets: Vec<usize>,
    pub(crate) indices: Vec<u32>,
    pub(crate) values: Vec<f64>,
    pub(crate) targets: Vec<f64>,
    pub(crate) weights: Vec<f64>,
    pub(crate) score_offsets: Vec<f64>,
    pub(crate) kept: Vec<Box<str>>,
}

/// The size at which a chunk is closed. It counts rows and entries, not bytes, so that chunks
/// end at the same rows however a file is spelled, compressed or delivered.
#[derive(Clone, Copy)]
pub(crate) struct Capacity {
    pub(crate) rows: usize,
    pub(crate) entries: usize,
}

impl Dataset {
    /// The number of rows.
    pub fn len(&self) -> usize {
        self.offsets.len() - 1
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The number of features that were known when the last row was read.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// Where each row starts in [`indices`](Self::indices) and [`values`](Self::values), and
    /// where the last one ends.
    pub fn offsets(&self) -> &[usize] {
        &self.offsets
    }

    /// The feature of each entry.
    pub fn indices(&self) -> &[u32] {
        &self.indices
    }

    /// The value of each entry.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The indices and values of row `i`.
    ///
    /// # Panics
    /// If there is no such row.
    pub fn row(&self, i: usize) -> (&[u32], &[f64]) {
        let entries = self.offsets[i]..self.offsets[i + 1];
        (&self.indices[entries.clone()], &self.values[entries])
    }

    /// The target of each row, as its [`Target`](crate::Target) describes.
    pub fn targets(&self) -> &[f64] {
        &self.targets
    }

    /// The weight of each row, if a column of weights was named or a LIBSVM row has one.
    pub fn weights(&self) -> Option<&[f64]> {
        (!self.weights.is_empty()).then_some(&self.weights)
    }

    /// What is added to each row's score: its offset plus the logarithm of its exposure, if the
    /// options or the schema name such a column.
    ///
    /// Where targets are ignored an exposure may be 0. [`f64::MIN`] then stands for its logarithm,
    /// so that a predicted count is 0.
    pub fn score_offsets(&self) -> Option<&[f64]> {
        (!self.score_offsets.is_empty()).then_some(&self.score_offsets)
    }

    /// The cells that row `i` has in the columns to [`keep`](crate::ReadOptions::keep).
    ///
    /// # Panics
    /// If there is no such row.
    pub fn kept(&self, i: usize) -> impl Iterator<Item = &str> {
        let columns = self.kept.len() / self.len();
        self.kept[i * columns..][..columns].iter().map(AsRef::as_ref)
    }

    pub(crate) fn new() -> Self {
        Self {
            columns: 0,
            offsets: vec![0],
            indices: Vec::new(),
            values: Vec::new(),
            targets: Vec::new(),
            weights: Vec::new(),
            score_offsets: Vec::new(),
            kept: Vec::new(),
        }
    }

    pub(crate) fn is_within(&self, capacity: Capacity) -> bool {
        self.len() < capacity.rows && self.values.len() < capacity.entries
    }

    /// Makes room for a row of at most this many entries.
    #[inline]
    pub(crate) fn reserve_row(&mut self, entries: usize) -> Result<(), Error> {
        memory::reserve(&mut self.indices, entries)?;
        memory::reserve(&mut self.values, entries)?;
        memory::reserve(&mut self.offsets, 1)?;
        for column in [&mut self.targets, &mut self.weights, &mut self.score_offsets] {
            memory::reserve(column, usize::from(!column.is_empty()))?;
        }
        Ok(())
    }

    pub(crate) fn push(&mut self, index: u32, value: f64) {
        self.indices.push(index);
        self.values.push(value);
    }

    pub(crate) fn end_row(&mut self) {
        self.offsets.push(self.values.len());
    }

    /// Makes the indices of each row ascend.
    pub(crate) fn sort_rows(&mut self) {
        let mut pairs = Vec::new();
        for bounds in self.offsets.windows(2) {
            let entries = bounds[0]..bounds[1];
            sort_row(&mut self.indices[entries.clone()], &mut self.values[entries], &mut pairs);
        }
    }

    /// Adds entries to rows that are complete. `late` holds `(index, rows, value)`, with `rows`
    /// ascending: each of the first `rows` rows gets that entry.
    pub(crate) fn backfill(&mut self, late: &[(u32, usize, f64)]) -> Result<(), Error> {
        let (indices, values) =
            (std::mem::take(&mut self.indices), std::mem::take(&mut self.values));
        let offsets = std::mem::replace(&mut self.offsets, vec![0]);
        for (row, bounds) in offsets.windows(2).enumerate() {
            self.reserve_row(bounds[1] - bounds[0] + late.len())?;
            self.indices.extend_from_slice(&indices[bounds[0]..bounds[1]]);
            self.values.extend_from_slice(&values[bounds[0]..bounds[1]]);
            for &(index, _, value) in &late[late.partition_point(|entry| entry.1 <= row)..] {
                self.push(index, value);
            }
            self.end_row();
        }
        Ok(())
    }
}

/// Sorts one row by index, with `pairs` as scratch space.
pub(crate) fn sort_row<I: Copy + Ord>(
    indices: &mut [I],
    values: &mut [f64],
    pairs: &mut Vec<(I, f64)>,
) {
    if indices.is_sorted() {
        return;
    }
    pairs.clear();
    pairs.extend(indices.iter().copied().zip(values.iter().copied()));
    // The stable sort merges ascending runs, and most rows are a few of those.
    pairs.sort_by_key(|pair| pair.0);
    for (pair, (index, value)) in pairs.iter().zip(indices.iter_mut().zip(values)) {
        (*index, *value) = *pair;
    }
}
