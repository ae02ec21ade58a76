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
    /// No lines yet.
    pub fn new(is_dense: bool) -> Self {
        Self { starts: vec![0], indices: (!is_dense).then(Vec::new), values: Vec::new() }
    }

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

    /// Appends line `k` of `other`, which is of the same kind, with each entry times the factor of its
    /// index. A sparse line drops the entries whose factor is 0.
    pub fn push_scaled(&mut self, other: &Self, k: usize, factors: &[f64]) {
        let scaled = |a: f64, factor: f64| if factor == 0.0 { 0.0 } else { a * factor };
        match (other.line(k), &mut self.indices) {
            (Row::Dense(line), _) => {
                self.values.extend(line.iter().zip(factors).map(|(&a, &factor)| scaled(a, factor)));
            }
            (line, Some(indices)) => line.for_each(|i, a| {
                if factors[i] != 0.0 {
                    indices.push(i as u32);
                    self.values.push(a * factors[i]);
                }
            }),
            (_, None) => unreachable!("the lines are of the same kind"),
        }
        self.starts.push(self.values.len());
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
