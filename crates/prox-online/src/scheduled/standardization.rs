//! The coordinates of steps with a given size: the columns as they are, or standardized.

use prox_matrix::{Column, Row, describe};

use super::batch::Batch;
use crate::chunk::{Affine, Chunk};

/// Centring a row makes a step cost O(columns). That is accepted up to this many columns, or up to
/// `WIDTH_PER_VALUE` times the values of a row.
const NARROW: usize = 256;
const WIDTH_PER_VALUE: usize = 4;

/// Coordinate 0 is the intercept, and coordinate `j + 1` belongs to `(aⱼ − centreⱼ)/scaleⱼ`.
/// With empty lists the columns are as given.
#[derive(Clone, Debug, Default)]
pub(super) struct Standardization {
    centres: Vec<f64>,
    scales: Vec<f64>,
    /// Whether rows are made dense, as a centre that is not a shift demands.
    is_dense: bool,
}

impl Standardization {
    pub(super) fn new(chunk: &Chunk<'_>, mean_weight: f64, has_intercept: bool) -> Self {
        let (rows, count) = (&chunk.matrix, chunk.counted().count() as f64);
        let fractions: Vec<f64> =
            (0..rows.rows()).map(|i| chunk.weight(i) / mean_weight / count).collect();
        let columns = describe(rows, &fractions);
        let is_narrow =
            rows.columns() <= NARROW.max(WIDTH_PER_VALUE * rows.entries() / rows.rows());
        let centre = |column: &Column| match (has_intercept, is_narrow) {
            (false, _) => 0.0,
            (true, true) => column.mean(),
            (true, false) => column.shift,
        };
        Self {
            centres: columns.iter().map(centre).collect(),
            scales: columns.iter().map(Column::standard_unit).collect(),
            is_dense: is_narrow && has_intercept,
        }
    }

    fn centre(&self, j: usize) -> f64 {
        self.centres.get(j).copied().unwrap_or(0.0)
    }

    pub(super) fn scale(&self, j: usize) -> f64 {
        self.scales.get(j).copied().unwrap_or(1.0)
    }

    /// Appends a row to `batch`.
    #[inline]
    pub(super) fn push(&self, row: Row<'_>, has_intercept: bool, batch: &mut Batch) {
        let first = batch.values.len() + usize::from(has_intercept);
        if self.is_dense {
            batch.push_dense(row, self.scales.len());
        } else {
            batch.push(row, has_intercept);
        }
        if !self.scales.is_empty() {
            for (value, index) in batch.values[first..].iter_mut().zip(&batch.indices[first..]) {
                *value = (*value - self.centres[index - 1]) / self.scales[index - 1];
            }
        }
    }

    /// The coordinates of a model, cut or padded to this many columns.
    pub(super) fn coordinates(&self, weights: &[f64], intercept: f64, columns: usize) -> Vec<f64> {
        let mut x = vec![0.0; columns + 1];
        x[0] = intercept;
        for (j, weight) in weights.iter().enumerate().take(columns) {
            x[j + 1] = weight * self.scale(j);
            x[0] += weight * self.centre(j);
        }
        x
    }

    pub(super) fn coefficients(&self, x: &[f64]) -> Affine {
        let weights: Vec<f64> = x[1..].iter().enumerate().map(|(j, x)| x / self.scale(j)).collect();
        let offset: f64 = weights.iter().zip(&self.centres).map(|(w, centre)| w * centre).sum();
        Affine::new(weights, x[0] - offset)
    }
}
