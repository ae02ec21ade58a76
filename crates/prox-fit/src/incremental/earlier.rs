//! What an initial model tells of the rows that it has learnt from.
//!
//! A column may vary far less in the new rows than it did in those. Steps in its new scale would
//! then fit noise with a weight that is huge for the earlier rows. A model does not record that
//! scale, but its weight is a change in score for a change in the column. So a column is measured
//! in no less than what moves the score by part of a residual, and steps that undo a residual change
//! a weight by about its own size, whatever the units. The average takes only a share of that.

use crate::columns::Column;
use crate::loss::Family;
use crate::{Coefficients, Dataset, LinearModel, Loss, Options};

/// The part of a typical residual by which one unit of a column moves the score, at least.
const LEAST_EFFECT: f64 = 0.5;

/// A weight that needs this many times its column's size to have that effect is only rounding.
const NEGLIGIBLE: f64 = 1e10;

/// Chance alone gives a column an effect of about `1/√rows` residuals for each deviation. One with
/// this many times less has most likely shrunk.
const SHRUNK: f64 = 10.0;

/// The start of a score from the initial model, if there is one.
///
/// None of the earlier rows had a class that the model lacks. So in an update its score starts as
/// the best constant for those rows and `data` together, however common it is in `data`.
pub(super) fn start(
    options: &Options,
    data: &Dataset<'_>,
    positive: Option<usize>,
) -> Option<Coefficients> {
    let model = options.initial.as_ref()?;
    let is_new = positive.is_some() && positive >= model.class_count();
    if !(is_new && options.is_update() && options.intercept) {
        return Some(model.start_for(positive));
    }
    // A class number that no row has yet counts as one row, so that its score is finite.
    let own = data.counted().filter(|&i| data.target(i, positive) > 0.0).count().max(1) as f64;
    let rest = (options.initial_rows as f64 + data.counted().count() as f64 - own).max(1.0);
    let score = match options.loss {
        Loss::Logistic => (own / rest).ln(),
        _ => (own - rest) / (own + rest),
    };
    Some(Coefficients::new(Vec::new(), score))
}

pub(super) struct Earlier<'a> {
    model: &'a LinearModel,
    rows: f64,
    /// The earlier rows' share of all rows. The bounds fade with it, so that many new rows prevail.
    share: f64,
    /// The least change in score for one unit of a column.
    effect: f64,
}

impl<'a> Earlier<'a> {
    /// `None` unless `data` adds to the rows of an initial model.
    pub(super) fn new(options: &'a Options, data: &Dataset<'_>, shares: &[f64]) -> Option<Self> {
        let model = options.initial.as_ref().filter(|_| options.is_update())?;
        // Margins and logarithms have no units.
        let residual = if options.loss.family() != Family::Residual {
            1.0
        } else {
            let score = |i| model.outputs()[0].score(data.rows.row(i));
            let residual = |i| data.term(Family::Residual, i, None).argument(score(i));
            data.counted().map(|i| shares[i] * residual(i).abs()).sum()
        };
        let rows = options.initial_rows as f64;
        let share = rows / (rows + data.counted().count() as f64);
        Some(Self { model, rows, share, effect: LEAST_EFFECT * residual })
    }

    /// Whether column `j` is an indicator with no weight, and so may have been 0 in all earlier rows.
    pub(super) fn is_new_indicator(&self, j: usize, column: &Column) -> bool {
        column.is_indicator() && self.typical_weight(j) == 0.0
    }

    /// The least scale of column `j`. With no weight to go by, it is the column's magnitude, or 1.
    pub(super) fn least_scale(&self, j: usize, column: &Column) -> f64 {
        let magnitude = column.mean().abs().max(1.0);
        let scale = self.effect / self.typical_weight(j);
        let is_telling = scale / NEGLIGIBLE < magnitude.max(column.deviation);
        if !is_telling {
            self.share * magnitude
        } else if scale > SHRUNK * self.rows.sqrt() * column.deviation {
            // However many the new rows are, the earlier ones know more about this column, so
            // their steps must not add up to more.
            scale / self.share
        } else {
            self.share * scale
        }
    }

    /// The least norm of a row whose columns are as given, and so share one scale.
    pub(super) fn least_norm(&self) -> f64 {
        let weights = self.model.outputs().iter().flat_map(|output| &output.weights);
        let norm = self.effect / weights.fold(0.0, |largest, weight| weight.abs().max(largest));
        if norm < NEGLIGIBLE { self.share * norm } else { self.share }
    }

    /// The median size of the column's nonzero weights, as those of a separable class are huge.
    fn typical_weight(&self, j: usize) -> f64 {
        let weights = self.model.outputs().iter().filter_map(|output| output.weights.get(j));
        let mut sizes: Vec<f64> = weights.map(|w| w.abs()).filter(|&size| size > 0.0).collect();
        sizes.sort_unstable_by(f64::total_cmp);
        sizes.get(sizes.len() / 2).copied().unwrap_or(0.0)
    }
}
