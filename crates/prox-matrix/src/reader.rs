//! Rows as slices of `f64`, whatever their layout.

use std::ops::Range;

use prox_kernels::Float;

use crate::matrix::{Layout, Matrix, Row};
use crate::storage::with_values;
use crate::tuning::TILE_ROWS;

/// A shift and a factor for each column: its entry `a` is read as `(a − shift)·factor`.
pub type Transform = [[f64; 2]];

/// Lends rows that are never [`Row::Stored`]. It copies one only if it is stored in another form.
#[derive(Debug)]
pub struct Reader<'a> {
    matrix: Matrix<'a>,
    transform: &'a Transform,
    indices: Vec<u32>,
    values: Vec<f64>,
    /// The rows of a column-major matrix that `values` holds.
    tile: Range<usize>,
    transformed: Vec<f64>,
}

impl<'a> Reader<'a> {
    /// An empty `transform` changes nothing.
    pub(crate) fn new(matrix: Matrix<'a>, transform: &'a Transform) -> Self {
        let (indices, values, transformed) = Default::default();
        Self { matrix, transform, indices, values, tile: 0..0, transformed }
    }

    /// Row `i`.
    #[inline(always)]
    pub fn row(&mut self, i: usize) -> Row<'_> {
        let Matrix { layout, rows, columns, .. } = self.matrix;
        let row = match layout {
            Layout::ByRows(values) => {
                Row::Dense(values.widened(i * columns..(i + 1) * columns, &mut self.values))
            }
            Layout::ByColumns(values) => {
                if !self.tile.contains(&i) {
                    self.tile = i..rows.min(i + TILE_ROWS);
                    self.values.resize(TILE_ROWS * columns, 0.0);
                    with_values!(values, |all| transpose(all, rows, &self.tile, &mut self.values));
                }
                Row::Dense(&self.values[(i - self.tile.start) * columns..][..columns])
            }
            Layout::Sparse { starts, indices, values } => Row::Sparse(
                indices.narrowed(starts.range(i), &mut self.indices),
                values.widened(starts.range(i), &mut self.values),
            ),
            Layout::Blocks(_) => {
                self.indices.clear();
                self.values.clear();
                self.matrix.for_each_in_row(i, |j, a| {
                    self.indices.push(j as u32);
                    self.values.push(a);
                });
                Row::Sparse(&self.indices, &self.values)
            }
        };
        if self.transform.is_empty() {
            row
        } else {
            apply(self.transform, row, &mut self.transformed)
        }
    }

    /// These `rows` of a dense matrix, one after another. They are copied to the `buffer` only if they
    /// are stored in another form.
    #[inline(always)]
    pub(crate) fn block<'b>(&mut self, rows: Range<usize>, buffer: &'b mut Vec<f64>) -> &'b [f64]
    where
        'a: 'b,
    {
        let d = self.matrix.columns;
        if let (Layout::ByRows(values), []) = (self.matrix.layout, self.transform) {
            return values.widened(rows.start * d..rows.end * d, buffer);
        }
        buffer.clear();
        for i in rows {
            if let Row::Dense(row) = self.row(i) {
                buffer.extend_from_slice(row);
            }
        }
        buffer
    }
}

fn transpose<T: Float>(values: &[T], rows: usize, tile: &Range<usize>, output: &mut [f64]) {
    let columns = output.len() / TILE_ROWS;
    for (j, column) in values.chunks_exact(rows).enumerate() {
        (0..).zip(&column[tile.clone()]).for_each(|(i, a)| output[i * columns + j] = a.widen());
    }
}

fn apply<'a>(transform: &Transform, row: Row<'a>, values: &'a mut Vec<f64>) -> Row<'a> {
    values.clear();
    row.for_each(|j, a| values.push((a - transform[j][0]) * transform[j][1]));
    match row {
        Row::Sparse(indices, _) => Row::Sparse(indices, values),
        _ => Row::Dense(values),
    }
}
