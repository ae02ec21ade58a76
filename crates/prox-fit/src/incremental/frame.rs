//! The coordinates in which the incremental method steps.

use prox_regularizers::{AnyRegularizer, Shared};

use super::batch::Batch;
use super::earlier::Earlier;
use super::net::{ScaledNet, uniform_net};
use crate::columns::Column;
use crate::rows::Row;
use crate::{Coefficients, Dataset, Options, Rows};

/// Centring a row, and a penalty that differs by column, make a step cost O(columns). That is
/// accepted up to this many columns, or up to `WIDTH_PER_VALUE` times the values of a row.
const NARROW: usize = 256;
const WIDTH_PER_VALUE: usize = 4;

/// Coordinate 0 is the intercept, and coordinate `j + 1` belongs to `(aⱼ − centreⱼ)/scaleⱼ`.
/// Columns beyond the lists are as given.
#[derive(Clone, Debug, Default)]
pub(crate) struct Frame {
    centres: Vec<f64>,
    scales: Vec<f64>,
    /// Whether rows are filled out to all columns, as a centre that is not a shift demands.
    is_filled: bool,
    /// Whether the penalty is on the coordinates, rather than on the weights in the data's units.
    is_standardized: bool,
    /// What each weight is multiplied by in the penalty, where that is neither 1 nor its scale.
    penalty_units: Vec<f64>,
    /// What the mean of `‖a‖²` is taken to be at least, so that small new rows do not lengthen the
    /// steps of an update.
    least_squared_norm: f64,
    has_intercept: bool,
}

impl Frame {
    /// The columns as given.
    pub(crate) fn raw(has_intercept: bool) -> Self {
        Self { has_intercept, ..Self::default() }
    }

    /// A step size of the user's refers to the columns that the penalty does. Otherwise columns
    /// are brought to one scale where that is cheap, which in an update must also suit the earlier rows.
    pub(super) fn new(
        options: &Options,
        data: &Dataset<'_>,
        shares: &[f64],
        columns: &[Column],
    ) -> Self {
        let is_narrow = Self::is_narrow(&data.rows);
        let earlier = Earlier::new(options, data, shares);
        let is_ready = earlier.is_none() && columns.iter().all(is_tame);
        if !options.standardize && (options.step.is_some() || !is_narrow || is_ready) {
            let least_squared_norm = earlier.map_or(0.0, |earlier| earlier.least_norm().powi(2));
            return Self { least_squared_norm, ..Self::raw(options.intercept) };
        }
        let centre = |column: &Column| match (options.intercept, is_narrow) {
            (false, _) => 0.0,
            (true, true) => column.mean(),
            (true, false) => column.shift,
        };
        let scale = |column: &Column| {
            if options.standardize {
                return column.standard_unit();
            }
            let size = spread(column).hypot(column.mean() - centre(column));
            [size, column.mean().abs()].into_iter().find(|size| size.is_normal()).unwrap_or(1.0)
        };
        let mut frame = Self {
            centres: columns.iter().map(centre).collect(),
            scales: columns.iter().map(scale).collect(),
            is_filled: is_narrow && options.intercept,
            is_standardized: options.standardize,
            ..Self::raw(options.intercept)
        };
        if let Some(earlier) = earlier {
            if std::mem::take(&mut frame.is_standardized) {
                frame.penalty_units = frame.scales.clone();
            }
            for (j, column) in columns.iter().enumerate() {
                if earlier.is_new_indicator(j, column) {
                    // Rows that all have it become (1, 1) with the intercept, and the earlier rows
                    // (1, −1). So steps on the former leave the scores of the latter alone.
                    (frame.centres[j], frame.scales[j]) = (0.5 * frame.centres[j], 0.5);
                } else {
                    frame.scales[j] = frame.scales[j].max(earlier.least_scale(j, column));
                }
            }
            // A column in its own scale adds about its density to the mean of `‖a‖²`.
            let densities: f64 = columns.iter().map(|column| column.density).sum();
            frame.least_squared_norm = (f64::from(options.intercept) + densities).max(1.0);
        }
        frame
    }

    fn is_narrow(rows: &Rows<'_>) -> bool {
        rows.columns() <= NARROW.max(WIDTH_PER_VALUE * rows.stored() / rows.len().max(1))
    }

    /// Whether a stream has grown so wide that steps in this frame would cost too much.
    pub(super) fn is_outgrown_by(&self, columns: usize) -> bool {
        !self.scales.is_empty() && columns > WIDTH_PER_VALUE * NARROW.max(self.scales.len())
    }

    pub(super) fn least_squared_norm(&self) -> f64 {
        self.least_squared_norm
    }

    fn centre(&self, j: usize) -> f64 {
        self.centres.get(j).copied().unwrap_or(0.0)
    }

    fn scale(&self, j: usize) -> f64 {
        self.scales.get(j).copied().unwrap_or(1.0)
    }

    /// Appends a row to `batch`.
    #[inline]
    pub(crate) fn push(&self, row: Row<'_>, batch: &mut Batch) {
        let Batch { offsets, indices, values, .. } = batch;
        if self.has_intercept {
            indices.push(0);
            values.push(1.0);
        }
        let first = values.len();
        if self.is_filled {
            let filled = self.scales.len();
            indices.extend(1..=filled);
            values.resize(first + filled, 0.0);
            row.for_each(|j, value| {
                if j < filled {
                    values[first + j] = value;
                } else {
                    indices.push(j + 1);
                    values.push(value);
                }
            });
            for ((value, centre), scale) in
                values[first..].iter_mut().zip(&self.centres).zip(&self.scales)
            {
                *value = (*value - centre) / scale;
            }
        } else {
            row.for_each(|j, value| {
                indices.push(j + 1);
                values.push(value);
            });
            if !self.scales.is_empty() {
                for (value, index) in values[first..].iter_mut().zip(&indices[first..]) {
                    *value = (*value - self.centre(index - 1)) / self.scale(index - 1);
                }
            }
        }
        offsets.push(values.len());
    }

    /// The coordinates of a model, cut or padded to this many columns.
    pub(super) fn coordinates(&self, model: &Coefficients, columns: usize) -> Vec<f64> {
        let mut x = vec![0.0; columns + 1];
        x[0] = if self.has_intercept { model.intercept } else { 0.0 };
        for (j, weight) in model.weights.iter().enumerate().take(columns) {
            x[j + 1] = weight * self.scale(j);
            x[0] += weight * self.centre(j);
        }
        x
    }

    pub(super) fn coefficients(&self, x: &[f64]) -> Coefficients {
        let weights: Vec<f64> = x[1..].iter().enumerate().map(|(j, x)| x / self.scale(j)).collect();
        let offset: f64 = weights.iter().zip(&self.centres).map(|(w, centre)| w * centre).sum();
        Coefficients::new(weights, x[0] - offset)
    }

    /// The penalty as a function of the coordinates of this many columns.
    pub(super) fn regularizer(&self, options: &Options, columns: usize) -> AnyRegularizer<f64> {
        if self.is_standardized || self.scales.is_empty() || !options.is_penalized() {
            return uniform_net(options.l1, options.l2);
        }
        let unit = |j| self.penalty_units.get(j).copied().unwrap_or(1.0);
        let scales = (0..columns).map(|j| self.scale(j) / unit(j));
        Shared::new(ScaledNet::new(options.l1, options.l2, scales)).into()
    }
}

/// The spread of a column where it has a value, so that a rare column does not count as tiny.
fn spread(column: &Column) -> f64 {
    column.deviation / column.density.max(f64::EPSILON).sqrt()
}

/// Whether a column is empty, or near enough to mean 0 and spread 1 for steps on it as given.
fn is_tame(column: &Column) -> bool {
    column.mean().abs() <= 1.0 && (column.deviation == 0.0 || (0.2..=2.0).contains(&spread(column)))
}
