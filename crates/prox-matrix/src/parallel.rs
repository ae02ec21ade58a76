//! Passes over the rows, on as many threads as there are.
//!
//! The ranges of rows depend on the size of the data alone, and their sums are added as a tree. So
//! the result is the same on any number of threads. `entries` measures the work of a whole pass.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use prox_kernels::axpy;
use rayon::prelude::*;

use crate::tuning::{MOST_PARTIAL_SUMS, MOST_PARTS, TASK_ENTRIES};

type Add<'a> = &'a (dyn Fn(Range<usize>, &mut [f64]) + Sync);

/// The results of `work` on each of the `items`, in order.
pub fn map<P: Send, R: Send>(
    items: impl IntoIterator<Item = P>,
    work: impl Fn(P) -> R + Sync,
) -> Vec<R> {
    let slots = Vec::from_iter(items.into_iter().map(|item| Mutex::new((Some(item), None))));
    for_each(slots.len(), &|k| {
        let mut slot = slots[k].lock().unwrap_or_else(PoisonError::into_inner);
        slot.1 = slot.0.take().map(&work);
    });
    slots.into_iter().filter_map(|slot| slot.into_inner().ok()?.1).collect()
}

/// [`map`] for work that can fail.
///
/// # Errors
/// That of the first item that fails, on any number of threads.
pub fn try_map<P: Send, R: Send, E: Send>(
    items: impl IntoIterator<Item = P>,
    work: impl Fn(P) -> Result<R, E> + Sync,
) -> Result<Vec<R>, E> {
    map(items, work).into_iter().collect()
}

/// It is not generic, since each use of rayon's iterators takes half a second to compile.
fn for_each(count: usize, work: &(dyn Fn(usize) + Sync)) {
    (0..count).into_par_iter().for_each(work);
}

/// A power of two of parts, each with more entries to read than `length` sums to clear and add.
fn parts(entries: usize, length: usize) -> usize {
    1 << (entries / TASK_ENTRIES.max(2 * length)).clamp(1, MOST_PARTS).ilog2()
}

/// Zeros to add to. They are written, as a fresh page that is read first takes two faults.
pub fn zeros(length: usize) -> Vec<f64> {
    std::iter::repeat_n(std::hint::black_box(0.0), length).collect()
}

/// The number of rows in each piece of a pass, but for the last.
pub fn piece_length(rows: usize, entries: usize) -> usize {
    rows.div_ceil(parts(entries, 0)).max(1)
}

/// The sum of what `add` adds to `length` zeros, over ranges that cover the rows.
pub fn sum(rows: usize, entries: usize, length: usize, add: Add<'_>) -> Vec<f64> {
    tree(0..rows, parts(entries, length), length, add)
}

/// [`sum`] for more `work` than reading the `entries`, in no more parts than memory allows.
pub(crate) fn long_sum(
    rows: usize,
    [entries, work]: [usize; 2],
    length: usize,
    add: Add<'_>,
) -> Vec<f64> {
    let room = MOST_PARTIAL_SUMS.max(entries / 2) / length.max(1);
    tree(0..rows, parts(work, length).min(1 << room.max(1).ilog2()), length, add)
}

fn tree(rows: Range<usize>, parts: usize, length: usize, add: Add<'_>) -> Vec<f64> {
    if parts == 1 {
        let mut sums = zeros(length);
        add(rows, &mut sums);
        return sums;
    }
    let middle = rows.start + rows.len() / 2;
    let (mut left, right) = rayon::join(
        || tree(rows.start..middle, parts / 2, length, add),
        || tree(middle..rows.end, parts / 2, length, add),
    );
    axpy(1.0, &right, &mut left);
    left
}

/// Calls `fill` on pieces of `output`, which has `width` numbers for each row, with their first row.
pub fn fill(
    output: &mut [f64],
    width: usize,
    entries: usize,
    fill: &(dyn Fn(usize, &mut [f64]) + Sync),
) {
    fill_and_measure(output, width, entries, &|first, piece| {
        fill(first, piece);
        0.0
    });
}

/// [`fill`], which returns the number that each piece gives, in order.
pub fn fill_and_measure(
    output: &mut [f64],
    width: usize,
    entries: usize,
    fill: &(dyn Fn(usize, &mut [f64]) -> f64 + Sync),
) -> Vec<f64> {
    let rows = output.len() / width.max(1);
    let length = piece_length(rows, entries);
    if length >= rows {
        return vec![fill(0, output)];
    }
    map(output.chunks_mut(length * width).enumerate(), |(k, piece)| fill(k * length, piece))
}

/// Gives a buffer this `length`, with any values. A new one is left for the threads that fill it to touch.
pub fn resize(buffer: &mut Vec<f64>, length: usize) {
    if buffer.capacity() < length {
        *buffer = vec![0.0; length];
    }
    buffer.resize(length, 0.0);
}
