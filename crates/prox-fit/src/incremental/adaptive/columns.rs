//! The statistics of all columns, and the centred rows that steps take.

use serde::{Deserialize, Serialize};

use super::moments::{Moments, is_extreme};
use crate::Dataset;
use crate::incremental::MeanWeight;
use crate::rows::Row;

/// What is known of the rows so far, whatever their targets.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Columns {
    pub(super) mean_weight: MeanWeight,
    /// The sum of the sample weights, each divided by the mean weight at its time.
    pub(super) total: f64,
    #[serde(rename = "columns")]
    pub(super) moments: Vec<Moments>,
}

impl Columns {
    /// Takes in the rows of `chunk`, and returns the sum of their relative weights.
    pub(super) fn add(&mut self, chunk: &Dataset<'_>) -> f64 {
        if self.moments.len() < chunk.rows.columns() {
            self.moments.resize(chunk.rows.columns(), Moments::EMPTY);
        }
        self.choose_units(chunk);
        self.mean_weight.add(chunk);
        let earlier = self.total;
        for i in chunk.counted() {
            let weight = chunk.weight(i) / self.mean_weight.get();
            self.total += weight;
            chunk.rows.row(i).for_each(|j, value| self.moments[j].add(value, weight));
        }
        self.total - earlier
    }

    /// Gives a unit to each new column whose squares could leave the float range.
    fn choose_units(&mut self, chunk: &Dataset<'_>) {
        let rows = || chunk.counted().map(|i| chunk.rows.row(i));
        if rows().all(|row| row.sum(|_, value| f64::from(is_extreme(value))) == 0.0) {
            return;
        }
        let mut largest = vec![0.0_f64; chunk.rows.columns()];
        rows().for_each(|row| row.for_each(|j, value| largest[j] = largest[j].max(value.abs())));
        for (moments, largest) in self.moments.iter_mut().zip(largest) {
            if moments.count == 0.0 {
                *moments = Moments::for_magnitude(largest);
            }
        }
    }

    /// What the values of column `j` are divided by, and its weight is multiplied by.
    pub(super) fn unit(&self, j: usize, is_standardized: bool) -> f64 {
        let moments = &self.moments[j];
        let deviation = if is_standardized { moments.deviation(self.total) } else { 0.0 };
        if deviation > 0.0 { moments.unit * deviation } else { moments.unit }
    }
}

/// How the steps of one chunk see each column. It can be rebuilt from [`Columns`].
#[derive(Clone, Debug, Default)]
pub(super) struct Axes {
    axes: Vec<Axis>,
    /// The row of zeros: the intercept, and minus the centre of each centred column.
    origin: Entries,
    /// The columns that are centred now, or may be in the next chunk.
    dense: Vec<usize>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Axis {
    inverse_unit: f64,
    inverse_scale: f64,
    /// The place of a centred column in a row, or 0.
    slot: usize,
}

/// A row as a step takes it. Coordinate 0 is the intercept, and `j + 1` belongs to column `j`.
#[derive(Clone, Debug, Default)]
pub(super) struct Entries {
    pub(super) coordinates: Vec<usize>,
    pub(super) values: Vec<f64>,
    pub(super) inverse_scales: Vec<f64>,
}

impl Entries {
    fn resize(&mut self, length: usize) {
        self.coordinates.resize(length, 0);
        self.values.resize(length, 0.0);
        self.inverse_scales.resize(length, 1.0);
    }
}

impl Axes {
    /// The columns whose axis `chunk` can change, of the first `width`. A chunk of few values lists
    /// only its own and the dense ones, so that its cost does not depend on the width.
    pub(super) fn affected_by(&self, chunk: &Dataset<'_>, width: usize) -> Vec<usize> {
        if self.axes.is_empty() || chunk.rows.stored() >= width {
            return (0..width).collect();
        }
        let mut columns = self.dense.clone();
        chunk.counted().for_each(|i| chunk.rows.row(i).for_each(|j, _| columns.push(j)));
        columns.sort_unstable();
        columns.dedup();
        columns
    }

    /// Forgets the centres. [`set`](Self::set) must follow for each affected column, ascending.
    pub(super) fn begin(&mut self, width: usize, has_intercept: bool) {
        self.axes.resize(width, Axis::default());
        self.dense.clear();
        self.origin.resize(1);
        self.origin.values[0] = f64::from(has_intercept);
    }

    /// `centre` and `scale` are in the column's `unit`.
    pub(super) fn set(&mut self, j: usize, unit: f64, centre: f64, scale: f64, is_dense: bool) {
        let slot = if centre == 0.0 { 0 } else { self.origin.values.len() };
        let axis = Axis { inverse_unit: unit.recip(), inverse_scale: scale.recip(), slot };
        if slot > 0 {
            self.origin.coordinates.push(j + 1);
            self.origin.values.push(-centre);
            self.origin.inverse_scales.push(axis.inverse_scale);
        }
        if slot > 0 || is_dense {
            self.dense.push(j);
        }
        self.axes[j] = axis;
    }

    pub(super) fn inverse_scale(&self, j: usize) -> f64 {
        self.axes[j].inverse_scale
    }

    /// The coordinate and the centre of each centred column.
    pub(super) fn centres(&self) -> impl Iterator<Item = (usize, f64)> {
        let Entries { coordinates, values, .. } = &self.origin;
        coordinates.iter().zip(values).skip(1).map(|(&coordinate, value)| (coordinate, -value))
    }

    #[inline]
    pub(super) fn gather(&self, row: Row<'_>, entries: &mut Entries) {
        let mut length = self.origin.values.len();
        entries.resize(length + row.len());
        let Entries { coordinates, values, inverse_scales } = entries;
        coordinates[..length].copy_from_slice(&self.origin.coordinates);
        values[..length].copy_from_slice(&self.origin.values);
        inverse_scales[..length].copy_from_slice(&self.origin.inverse_scales);
        row.for_each(|j, value| {
            let Axis { inverse_unit, inverse_scale, slot } = self.axes[j];
            if slot > 0 {
                values[slot] += value * inverse_unit;
            } else {
                (coordinates[length], inverse_scales[length]) = (j + 1, inverse_scale);
                values[length] = value * inverse_unit;
                length += usize::from(value != 0.0);
            }
        });
        entries.resize(length);
    }
}
