//! The targets of a data set, as a family sees them.

use prox_conjugates::Loss;

use crate::dataset::{Dataset, Output};

/// What some scores predict.
#[derive(Clone, Copy)]
pub(crate) struct Targets<'a> {
    pub(crate) data: &'a Dataset<'a>,
    pub(crate) outputs: &'a [Output],
    /// The caller's function, which replaces the family's.
    pub(crate) function: Option<&'a (dyn Loss<f64> + Sync)>,
}

impl Targets<'_> {
    /// The `y` of score `k` in row `i`.
    #[inline]
    pub(crate) fn get(&self, i: usize, k: usize) -> f64 {
        self.data.target(i, self.outputs[k])
    }

    #[inline]
    pub(crate) fn offset(&self, i: usize) -> f64 {
        self.data.rows.score_offset(i)
    }
}

/// The target `y` of one score and the offset, in each row of positive weight.
pub(crate) struct Observations<'a> {
    pub(crate) data: &'a Dataset<'a>,
    pub(crate) output: Output,
    /// The sample weights, summing to 1.
    pub(crate) fractions: &'a [f64],
}

impl Observations<'_> {
    /// Each row's weight, and its `value(y, offset)`.
    fn map(&self, value: impl Fn(f64, f64) -> f64) -> impl Iterator<Item = (f64, f64)> {
        let Self { data, output, fractions } = *self;
        let of_row = move |i| value(data.target(i, output), data.rows.score_offset(i));
        data.counted().map(move |i| (fractions[i], of_row(i)))
    }

    /// The weighted mean of `value(y, offset)`.
    pub(super) fn mean(&self, value: impl Fn(f64, f64) -> f64) -> f64 {
        self.map(value).map(|(weight, value)| weight * value).sum()
    }

    /// The median of `value(y, offset)`.
    pub(super) fn median(&self, value: impl Fn(f64, f64) -> f64) -> f64 {
        let mut values: Vec<f64> = self.map(value).map(|(_, value)| value).collect();
        let middle = values.len() / 2;
        *values.select_nth_unstable_by(middle, f64::total_cmp).1
    }
}
