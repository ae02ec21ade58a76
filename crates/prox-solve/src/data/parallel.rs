//! Passes over the rows, on as many threads as there are.
//!
//! The ranges of rows depend on the size of the data alone, and their sums are added as a tree. So
//! the result is the same on any number of threads.

use std::ops::Range;

use prox_kernels::axpy;
use rayon::prelude::*;

/// The fewest entries that are worth a task.
const TASK_ENTRIES: usize = 1 << 16;

/// More parts than this gain nothing, as a pass waits for memory.
const MOST_PARTS: usize = 32;

/// A power of two of parts, each with more entries to read than `length` sums to clear and add.
fn parts(entries: usize, length: usize) -> usize {
    1 << (entries / TASK_ENTRIES.max(2 * length)).clamp(1, MOST_PARTS).ilog2()
}

/// Zeros to add to. They are written, as a fresh page that is read first takes two faults.
pub(crate) fn zeros(length: usize) -> Vec<f64> {
    std::iter::repeat_n(std::hint::black_box(0.0), length).collect()
}

/// Ranges that cover the rows.
pub(crate) fn ranges(rows: usize, entries: usize) -> Vec<Range<usize>> {
    let parts = parts(entries, 0);
    (0..parts).map(|k| k * rows / parts..(k + 1) * rows / parts).collect()
}

/// The sum of what `add` adds to `length` zeros, over ranges that cover the rows.
pub(crate) fn sum(
    rows: usize,
    entries: usize,
    length: usize,
    add: &(dyn Fn(Range<usize>, &mut [f64]) + Sync),
) -> Vec<f64> {
    fn tree(
        rows: Range<usize>,
        parts: usize,
        length: usize,
        add: &(dyn Fn(Range<usize>, &mut [f64]) + Sync),
    ) -> Vec<f64> {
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
    tree(0..rows, parts(entries, length), length, add)
}

/// Calls `fill` on pieces of `output`, which has `width` numbers for each row, with their first row.
pub(crate) fn fill(
    output: &mut [f64],
    width: usize,
    entries: usize,
    fill: &(dyn Fn(usize, &mut [f64]) + Sync),
) {
    let parts = parts(entries, 0);
    if parts == 1 || output.is_empty() {
        return fill(0, output);
    }
    let rows = (output.len() / width).div_ceil(parts);
    output.par_chunks_mut(rows * width).enumerate().for_each(|(k, piece)| fill(k * rows, piece));
}
