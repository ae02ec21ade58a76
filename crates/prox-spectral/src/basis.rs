//! Orthonormal vectors, and the coordinates along them.

use faer::MatRef;
use prox_kernels::{Float, add_rows, row_dots};
use prox_regularizers::Scratch;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Basis<T> {
    /// One after another.
    vectors: Vec<T>,
    dimension: usize,
}

impl<T: Float> Basis<T> {
    /// The columns of a matrix with at least one row.
    pub(crate) fn new(columns: MatRef<'_, f64>) -> Self {
        let vectors = columns.col_iter().flat_map(|column| column.iter().map(|&x| T::of(x)));
        Self { vectors: vectors.collect(), dimension: columns.nrows() }
    }

    pub(crate) fn dimension(&self) -> usize {
        self.dimension
    }

    /// Lends the coordinates of `x`, which are NaN if it has another length.
    pub(crate) fn with_coordinates<R>(
        &self,
        x: &[T],
        scratch: &mut Scratch<T>,
        work: impl FnOnce(&mut [T]) -> R,
    ) -> R {
        scratch.with_floats(self.vectors.len() / self.dimension, |coordinates, _| {
            if x.len() == self.dimension {
                row_dots(&self.vectors, x, coordinates);
            } else {
                coordinates.fill(T::nan());
            }
            work(coordinates)
        })
    }

    /// Replaces each of the `rows` by `kept` times itself, plus the vectors times the coordinates
    /// that `change` makes of the row's own.
    pub(crate) fn update(
        &self,
        rows: &mut [T],
        kept: T,
        scratch: &mut Scratch<T>,
        mut change: impl FnMut(&mut [T]),
    ) {
        scratch.with_floats(self.vectors.len() / self.dimension, |coordinates, _| {
            for row in rows.chunks_exact_mut(self.dimension) {
                row_dots(&self.vectors, row, coordinates);
                change(coordinates);
                prox_kernels::scale(kept, row);
                add_rows(coordinates, &self.vectors, row);
            }
        });
    }
}
