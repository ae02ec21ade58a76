//! The range, mean and spread of each column.

use crate::Rows;

/// Weighted statistics of one column, in which a value that is not stored is 0.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Column {
    /// The point of the column's range that is nearest to 0. It is 0 unless every row stores the
    /// column, so subtracting it keeps sparse rows sparse, and yet it removes a large offset.
    pub(crate) shift: f64,
    /// The mean, less `shift`.
    pub(crate) excess: f64,
    /// The standard deviation.
    pub(crate) deviation: f64,
    /// The fraction of rows whose value is not `shift`.
    pub(crate) density: f64,
}

impl Column {
    pub(crate) fn mean(&self) -> f64 {
        self.shift + self.excess
    }

    /// What a standardized fit multiplies the weight by before it applies the penalty.
    pub(crate) fn standard_unit(&self) -> f64 {
        if self.deviation > 0.0 { self.deviation } else { 1.0 }
    }
}

#[derive(Clone, Copy)]
struct Range {
    least: f64,
    most: f64,
    stored: usize,
}

/// Sums over stored values, each mapped into `[−1, 1]` so that its square is in range.
#[derive(Clone, Copy)]
struct Moments {
    shift: f64,
    inverse_width: f64,
    density: f64,
    first: f64,
    second: f64,
}

/// Describes each column over the rows of positive weight. `fractions` are the weights, summing to 1.
pub(crate) fn describe(rows: &Rows<'_>, fractions: &[f64]) -> Vec<Column> {
    let counted = || fractions.iter().copied().enumerate().filter(|&(_, weight)| weight > 0.0);
    let empty = Range { least: f64::INFINITY, most: f64::NEG_INFINITY, stored: 0 };
    let mut ranges = vec![empty; rows.columns()];
    for (i, _) in counted() {
        rows.row(i).for_each(|j, value| {
            let range = &mut ranges[j];
            range.least = if value < range.least { value } else { range.least };
            range.most = if value > range.most { value } else { range.most };
            range.stored += 1;
        });
    }
    let count = counted().count();
    let start = |range: Range| {
        let shift = if range.stored == count { range.least.max(0.0).min(range.most) } else { 0.0 };
        let width = (range.most - shift).max(shift - range.least).max(f64::MIN_POSITIVE);
        Moments { shift, inverse_width: width.recip(), density: 0.0, first: 0.0, second: 0.0 }
    };
    let mut moments: Vec<Moments> = ranges.into_iter().map(start).collect();
    for (i, weight) in counted() {
        rows.row(i).for_each(|j, value| {
            let sums = &mut moments[j];
            let value = (value - sums.shift) * sums.inverse_width;
            sums.density += if value == 0.0 { 0.0 } else { weight };
            sums.first += weight * value;
            sums.second += weight * value * value;
        });
    }
    // A shifted column holds a 0 or both signs, which bounds the cancellation in its variance by
    // the inverse of the least weight. The floor serves weights below rounding.
    let finish = |sums: Moments| {
        let variance = (sums.second - sums.first * sums.first).max(f64::EPSILON * sums.second);
        Column {
            shift: sums.shift,
            density: sums.density,
            excess: sums.first / sums.inverse_width,
            deviation: variance.sqrt() / sums.inverse_width,
        }
    };
    moments.into_iter().map(finish).collect()
}
