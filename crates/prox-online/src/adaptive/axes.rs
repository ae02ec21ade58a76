//! The centre and scale of each column, and rows as the steps take them.

use std::ops::Range;

use prox_matrix::Matrix;

use crate::chunk::{Chunk, ROWS_AHEAD};

/// How the steps of one chunk see each column. It follows from their moments.
#[derive(Clone, Debug, Default)]
pub(crate) struct Axes {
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

#[derive(Clone, Debug, Default)]
struct Entries {
    coordinates: Vec<usize>,
    values: Vec<f64>,
    inverse_scales: Vec<f64>,
}

impl Entries {
    fn resize(&mut self, length: usize) {
        self.coordinates.resize(length, 0);
        self.values.resize(length, 0.0);
        self.inverse_scales.resize(length, 1.0);
    }
}

/// Centred rows, one after another.
#[derive(Default)]
pub(crate) struct CentredRows {
    entries: Entries,
    /// Each row's number in the data, and its place among the entries.
    rows: Vec<(usize, Range<usize>)>,
}

/// Coordinate 0 is the intercept, and `j + 1` belongs to column `j`.
#[derive(Clone, Copy)]
pub(crate) struct CentredRow<'a> {
    /// Its number in the data.
    pub(crate) i: usize,
    pub(crate) coordinates: &'a [usize],
    pub(crate) values: &'a [f64],
    pub(crate) inverse_scales: &'a [f64],
}

impl CentredRows {
    pub(crate) fn batches(
        &self,
        size: usize,
    ) -> impl Iterator<Item = impl ExactSizeIterator<Item = CentredRow<'_>> + Clone> {
        let row = |(i, place): &(usize, Range<usize>)| CentredRow {
            i: *i,
            coordinates: &self.entries.coordinates[place.clone()],
            values: &self.entries.values[place.clone()],
            inverse_scales: &self.entries.inverse_scales[place.clone()],
        };
        self.rows.chunks(size).map(move |batch| batch.iter().map(row))
    }
}

impl Axes {
    /// The columns whose axis `chunk` can change, of the first `width`. A chunk of few values lists
    /// only its own and the dense ones, so that its cost does not depend on the width.
    pub(crate) fn affected_by(&self, chunk: &Chunk<'_>, width: usize) -> Vec<usize> {
        if self.axes.is_empty() || chunk.matrix.entries() >= width {
            return (0..width).collect();
        }
        let mut columns = self.dense.clone();
        chunk.counted().for_each(|i| chunk.row(i).for_each(|j, _| columns.push(j)));
        columns.sort_unstable();
        columns.dedup();
        columns
    }

    /// Whether there is an axis for so many columns.
    pub(crate) fn covers(&self, columns: usize) -> bool {
        !self.origin.values.is_empty() && self.axes.len() >= columns
    }

    /// Forgets the centres. [`set`](Self::set) must follow for each affected column, ascending.
    pub(crate) fn begin(&mut self, width: usize, has_intercept: bool) {
        self.axes.resize(width, Axis::default());
        self.dense.clear();
        self.origin.resize(1);
        self.origin.values[0] = f64::from(has_intercept);
        self.origin.inverse_scales[0] = 1.0;
    }

    /// Gives the intercept the step size 0 until the next [`begin`](Self::begin).
    pub(crate) fn hold_intercept(&mut self) {
        self.origin.inverse_scales[0] = 0.0;
    }

    /// `centre` and `scale` are in the column's `unit`.
    pub(crate) fn set(&mut self, j: usize, unit: f64, centre: f64, scale: f64, is_dense: bool) {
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

    pub(crate) fn inverse_scale(&self, j: usize) -> f64 {
        self.axes[j].inverse_scale
    }

    /// The coordinate and the centre of each centred column.
    pub(crate) fn centres(&self) -> impl Iterator<Item = (usize, f64)> {
        let Entries { coordinates, values, .. } = &self.origin;
        coordinates.iter().zip(values).skip(1).map(|(&coordinate, value)| (coordinate, -value))
    }

    /// About how many entries a row has once it is centred.
    pub(crate) fn typical_length(&self, rows: &Matrix<'_>) -> usize {
        self.origin.values.len().max(rows.entries() / rows.rows())
    }

    /// Replaces `block` by these rows.
    pub(crate) fn gather(&self, rows: &Matrix<'_>, order: &[usize], block: &mut CentredRows) {
        let (mut first, origin) = (0, &self.origin);
        block.rows.clear();
        for (place, &i) in order.iter().enumerate() {
            if let Some(&later) = order.get(place + ROWS_AHEAD) {
                rows.row(later).prefetch();
            }
            let (row, mut length) = (rows.row(i), origin.values.len());
            if block.entries.values.len() < first + length + row.len() {
                block.entries.resize(first + length + row.len());
            }
            let Entries { coordinates, values, inverse_scales } = &mut block.entries;
            let (coordinates, values) = (&mut coordinates[first..], &mut values[first..]);
            let (inverse_scales, axes) = (&mut inverse_scales[first..], self.axes.as_slice());
            coordinates[..length].copy_from_slice(&origin.coordinates);
            values[..length].copy_from_slice(&origin.values);
            inverse_scales[..length].copy_from_slice(&origin.inverse_scales);
            row.for_each(
                #[inline(always)]
                |j, value| {
                    let Axis { inverse_unit, inverse_scale, slot } = axes[j];
                    if slot > 0 {
                        values[slot] += value * inverse_unit;
                    } else {
                        (coordinates[length], inverse_scales[length]) = (j + 1, inverse_scale);
                        values[length] = value * inverse_unit;
                        length += usize::from(value != 0.0);
                    }
                },
            );
            block.rows.push((i, first..first + length));
            first += length;
        }
    }
}
