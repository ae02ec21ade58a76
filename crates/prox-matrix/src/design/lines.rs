//! An owned matrix, as a list of rows or of columns.

use crate::matrix::{Layout, Matrix, Row};
use crate::storage::{Indices, Values};

/// Lines that are all dense or all sparse, and may be rows or columns.
#[derive(Clone, Debug)]
pub struct Lines {
    pub(super) starts: Vec<usize>,
    /// `None` for dense lines.
    pub(super) indices: Option<Vec<u32>>,
    pub(super) values: Vec<f64>,
}

impl Lines {
    /// So many dense lines of equal length, one after another.
    pub(super) fn dense(values: Vec<f64>, count: usize) -> Self {
        let length = values.len() / count.max(1);
        Self { starts: (0..=count).map(|k| k * length).collect(), indices: None, values }
    }

    /// The number of lines.
    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    /// Whether the lines are dense.
    pub fn is_dense(&self) -> bool {
        self.indices.is_none()
    }

    /// Line `k`.
    #[inline]
    pub fn line(&self, k: usize) -> Row<'_> {
        let range = self.starts[k]..self.starts[k + 1];
        match &self.indices {
            Some(indices) => Row::Sparse(&indices[range.clone()], &self.values[range]),
            None => Row::Dense(&self.values[range]),
        }
    }

    /// The product of each line with `x`.
    pub fn times(&self, x: &[f64]) -> Vec<f64> {
        if !self.is_dense() {
            return (0..self.count()).map(|k| self.line(k).dot(x)).collect();
        }
        let mut products = vec![0.0; self.count()];
        prox_kernels::row_dots(&self.values, x, &mut products);
        products
    }

    /// Each entry times the factor of its index. Sparse lines drop the entries whose factor is 0.
    #[must_use]
    pub fn scaled(&self, factors: &[f64]) -> Self {
        let Some(old) = &self.indices else {
            let scaled = |(&a, &factor): (&f64, &f64)| if factor == 0.0 { 0.0 } else { a * factor };
            let mut values = Vec::with_capacity(self.values.len());
            for line in self.values.chunks_exact(factors.len().max(1)) {
                values.extend(line.iter().zip(factors).map(scaled));
            }
            return Self::dense(values, self.count());
        };
        let (mut starts, mut indices, mut values) =
            (vec![0], vec![0; old.len()], vec![0.0; old.len()]);
        let mut next = 0;
        for range in self.starts.windows(2).map(|pair| pair[0]..pair[1]) {
            for (&i, a) in old[range.clone()].iter().zip(&self.values[range]) {
                (indices[next], values[next]) = (i, a * factors[i as usize]);
                next += usize::from(factors[i as usize] != 0.0);
            }
            starts.push(next);
        }
        indices.truncate(next);
        values.truncate(next);
        Self { starts, indices: Some(indices), values }
    }

    /// The matrix that has these lines as its rows.
    pub(super) fn as_matrix(&self, columns: usize) -> Matrix<'_> {
        let values = Values::Double(&self.values);
        let layout = self.indices.as_ref().map_or(Layout::ByRows(values), |indices| {
            let (starts, indices) = (Indices::of(&self.starts), Indices::Narrow(indices));
            Layout::Sparse { starts, indices, values }
        });
        Matrix { layout, rows: self.count(), columns, entries: self.values.len() }
    }
}
