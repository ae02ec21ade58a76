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

    /// The weighted median of `value(y, offset)`: the upper one, of two.
    pub(super) fn median(&self, value: impl Fn(f64, f64) -> f64) -> f64 {
        let mut all: Vec<(f64, f64)> = self.map(value).collect();
        let (mut rest, mut below) = (all.as_mut_slice(), 0.5);
        // Quickselect: `below` is the weight that may still lie below the median, in `rest`.
        loop {
            let (left, &mut (weight, pivot), right) =
                rest.select_nth_unstable_by(rest.len() / 2, |a, b| a.1.total_cmp(&b.1));
            let lighter: f64 = left.iter().map(|(weight, _)| weight).sum();
            if lighter > below {
                rest = left;
            } else if lighter + weight <= below && !right.is_empty() {
                (rest, below) = (right, (below - lighter - weight).max(0.0));
            } else {
                return pivot;
            }
        }
    }
}
