//! A batch's rows in `f64`, each with its class folded in, stored as densely as they were given.

use std::ops::Range;

use prox_kernels::{abs_dot, add_rows, axpy, norm, row_dots};

use crate::batch::sum;
use crate::{Batch, Float};

/// The most rows that are added up one by one, since the rounding errors of like rows add up too.
const RUN: usize = 64;

#[derive(Clone, Debug, Default)]
pub(crate) struct RowCopy {
    count: usize,
    width: usize,
    /// Row after row. Only the first `length` count.
    values: Vec<f64>,
    length: usize,
    is_sparse: bool,
    /// Where each sparse row starts in `values`, and the column of each value.
    row_starts: Vec<usize>,
    columns: Vec<usize>,
    /// The same by columns: where each starts in `entries`, which holds rows and values.
    column_starts: Vec<usize>,
    entries: Vec<(usize, f64)>,
}

impl RowCopy {
    pub(crate) fn reserve<T: Float>(&mut self, batch: &Batch<'_, T>) {
        (self.count, self.width, self.length) = (batch.len(), batch.width, batch.rows.len());
        self.is_sparse = batch.places.is_some();
        grow(&mut self.values, self.length);
        if self.is_sparse {
            self.row_starts.resize(self.count + 1, 0);
            self.columns.resize(self.length, 0);
            self.column_starts.resize(self.width + 1, 0);
            self.entries.resize(self.length, (0, 0.0));
        }
    }

    /// Copies the batch that room was last reserved for.
    pub(crate) fn load<T: Float>(&mut self, batch: &Batch<'_, T>) {
        if let Some(places) = batch.places {
            self.row_starts[1..].copy_from_slice(places.ends);
            self.columns.copy_from_slice(places.columns);
        }
        for (i, margin) in batch.margins.iter().enumerate() {
            let range = self.range(i);
            for (to, &a) in self.values[range.clone()].iter_mut().zip(&batch.rows[range]) {
                *to = (margin.sign * a).widen();
            }
        }
        if self.is_sparse {
            self.sort_by_column();
        }
    }

    /// A counting sort. Each column fills from its end, which leaves its cursor at its start.
    fn sort_by_column(&mut self) {
        self.column_starts.fill(0);
        self.columns.iter().for_each(|&j| self.column_starts[j] += 1);
        for j in 0..self.width {
            self.column_starts[j + 1] += self.column_starts[j];
        }
        for i in (0..self.count).rev() {
            for k in self.range(i) {
                let cursor = &mut self.column_starts[self.columns[k]];
                *cursor -= 1;
                self.entries[*cursor] = (i, self.values[k]);
            }
        }
    }

    fn range(&self, i: usize) -> Range<usize> {
        if self.is_sparse {
            self.row_starts[i]..self.row_starts[i + 1]
        } else {
            i * self.width..(i + 1) * self.width
        }
    }

    /// The columns and values of a sparse row.
    fn sparse_row(&self, i: usize) -> impl Iterator<Item = (usize, f64)> {
        let range = self.range(i);
        self.columns[range.clone()].iter().copied().zip(self.values[range].iter().copied())
    }

    /// The whole matrix, unless it is sparse.
    pub(crate) fn dense(&self) -> Option<&[f64]> {
        (!self.is_sparse).then(|| &self.values[..self.length])
    }

    /// The rows and values in column `j` of a sparse matrix.
    pub(crate) fn sparse_column(&self, j: usize) -> &[(usize, f64)] {
        &self.entries[self.column_starts[j]..self.column_starts[j + 1]]
    }

    /// `‖aᵢ‖`.
    pub(crate) fn norm(&self, i: usize) -> f64 {
        norm(&self.values[self.range(i)])
    }

    /// `|aᵢ|ᵀ|x|`.
    pub(crate) fn abs_dot(&self, i: usize, x: &[f64]) -> f64 {
        if self.is_sparse {
            self.sparse_row(i).map(|(j, a)| (a * x[j]).abs()).sum()
        } else {
            abs_dot(&self.values[self.range(i)], x)
        }
    }

    /// `products ← Ax`.
    pub(crate) fn multiply(&self, x: &[f64], products: &mut [f64]) {
        if let Some(rows) = self.dense() {
            return row_dots(rows, x, products);
        }
        for (i, product) in products.iter_mut().enumerate() {
            *product = sum(self.sparse_row(i).map(|(j, a)| a * x[j]));
        }
    }

    /// `total ← Aᵀc`, with `part` as work space of the same length.
    pub(crate) fn combine(&self, c: &[f64], total: &mut [f64], part: &mut [f64]) {
        let Some(rows) = self.dense() else {
            for (j, total) in total.iter_mut().enumerate() {
                *total = sum(self.sparse_column(j).iter().map(|&(i, a)| c[i] * a));
            }
            return;
        };
        total.fill(0.0);
        if c.len() <= RUN {
            return add_rows(c, rows, total);
        }
        for (c, rows) in c.chunks(RUN).zip(rows.chunks(RUN * self.width.max(1))) {
            part.fill(0.0);
            add_rows(c, rows, part);
            axpy(1.0, part, total);
        }
    }
}

/// Makes `buffer` hold at least `length` elements. Its pages are not touched until they are used.
pub(crate) fn grow<E: Clone + Default>(buffer: &mut Vec<E>, length: usize) {
    if buffer.len() < length {
        *buffer = vec![E::default(); length];
    }
}
