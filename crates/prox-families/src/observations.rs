//! The targets of one score, as a family sees them.

use std::fmt;

/// One score's rows.
#[derive(Clone, Copy)]
pub struct Observations<'a> {
    /// The sample weights, summing to 1. One at least is positive.
    pub fractions: &'a [f64],
    /// The target `y` and the offset of a row.
    pub row: &'a dyn Fn(usize) -> [f64; 2],
}

impl fmt::Debug for Observations<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Observations").field("fractions", &self.fractions).finish_non_exhaustive()
    }
}

impl Observations<'_> {
    /// The weight and the `value(y, offset)` of each row that has a weight.
    fn map(&self, value: impl Fn(f64, f64) -> f64) -> impl Iterator<Item = (f64, f64)> {
        let counted = self.fractions.iter().enumerate().filter(|(_, weight)| **weight > 0.0);
        counted.map(move |(i, &weight)| {
            let [y, offset] = (self.row)(i);
            (weight, value(y, offset))
        })
    }

    /// The weighted mean of `value(y, offset)`.
    pub(crate) fn mean(&self, value: impl Fn(f64, f64) -> f64) -> f64 {
        self.map(value).map(|(weight, value)| weight * value).sum()
    }

    /// The weighted median of `value(y, offset)`: the upper one, of two.
    pub(crate) fn median(&self, value: impl Fn(f64, f64) -> f64) -> f64 {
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
