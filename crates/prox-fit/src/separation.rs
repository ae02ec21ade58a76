//! Complete and quasi-complete separation (Albert and Anderson, 1984): directions in which the
//! loss of no row rises, so that no finite model is best.

use rayon::prelude::*;

use crate::dataset::Dataset;
use crate::linear::Coefficients;
use crate::objective::{Group, Objective};
use crate::options::Options;
use crate::report::Separator;

/// Which way score `k` of row `i` can move for ever while its loss falls: ±1, or 0 for neither.
/// Nothing is known of a caller's function.
pub(crate) fn recession(objective: &Objective<'_>, i: usize, k: usize) -> f64 {
    match objective.options.loss_function() {
        None => objective.family.recession(objective.data.target(i, objective.outputs.all()[k])),
        Some(_) => 0.0,
    }
}

/// Whether the loss of some row has an infimum that no score attains.
pub(crate) fn recedes(objective: &Objective<'_>) -> bool {
    let scores = 0..objective.outputs.all().len();
    objective.data.counted().any(|i| scores.clone().any(|k| recession(objective, i, k) != 0.0))
}

/// Whether the multiples of `model` send every loss to its infimum, at no cost in the penalty.
pub(crate) fn is_separated_by(group: Group<'_>, model: &[Coefficients]) -> bool {
    let Objective { data, options, family, .. } = group.objective;
    if let Some(cox) = &group.objective.cox {
        return !options.is_penalized() && cox.is_separated_by(&data.rows.times(&model[0].weights));
    }
    let mut scores = vec![0.0; model.len()];
    let separates = |i| {
        Coefficients::score_all(model, data.rows.row(i), &mut scores);
        group.with_targets(i, |targets| family.separates(targets, &scores))
    };
    !options.is_penalized() && options.loss_function().is_none() && data.counted().all(separates)
}

/// The way in which the intercept of score `k` runs away, if all rows have one outcome, as when all
/// counts are 0 or a class has no row.
pub(crate) fn runaway_direction(objective: &Objective<'_>, k: usize) -> Option<f64> {
    let mut directions = objective.data.counted().map(|i| recession(objective, i, k));
    let first = directions.next().filter(|&first| objective.options.intercept && first != 0.0)?;
    directions.all(|own| own == first).then_some(first)
}

/// A score that has a [`runaway_direction`], so far along it that its loss is below rounding.
pub(crate) fn runaway(objective: &Objective<'_>, k: usize) -> Option<Coefficients> {
    let Objective { data, options, .. } = objective;
    // The caller's own regularizer need not be least at 0.
    let direction = runaway_direction(objective, k).filter(|_| !options.has_own_regularizer())?;
    let offsets = data.counted().map(|i| direction * data.rows.score_offset(i));
    let distance = -f64::EPSILON.ln() - offsets.fold(f64::INFINITY, f64::min);
    Some(Coefficients::new(vec![0.0; data.rows.columns()], direction * distance))
}

/// For each of the model's scores, the columns without a penalty that separate the outcomes alone.
pub(crate) fn separators(objective: &Objective<'_>) -> Vec<Vec<Separator>> {
    let Objective { data, options, outputs, .. } = objective;
    if !((0..data.rows.columns()).any(|j| options.is_free(j)) && recedes(objective)) {
        return Vec::new();
    }
    let of_score = |k| of_score(data, options, |i| recession(objective, i, k));
    (0..outputs.all().len()).into_par_iter().map(of_score).collect()
}

/// The least and the greatest value of a column over some rows.
#[derive(Clone, Copy)]
struct Range {
    least: f64,
    most: f64,
    stored: usize,
}

impl Range {
    const EMPTY: Self = Self { least: f64::INFINITY, most: f64::NEG_INFINITY, stored: 0 };

    fn with(self, value: f64) -> Self {
        Self { least: self.least.min(value), most: self.most.max(value), stored: self.stored + 1 }
    }
}

fn of_score(
    data: &Dataset<'_>,
    options: &Options,
    recession: impl Fn(usize) -> f64,
) -> Vec<Separator> {
    // Side 0 has the rows whose score may not fall for ever, and side 1 those whose score may not rise.
    let mut ranges = [(); 2].map(|()| vec![Range::EMPTY; data.rows.columns()]);
    let mut counts = [0; 2];
    for i in data.counted() {
        let sides = [recession(i) >= 0.0, recession(i) <= 0.0];
        for side in (0..2).filter(|&side| sides[side]) {
            counts[side] += 1;
            let ranges = &mut ranges[side];
            data.rows.row(i).for_each(|j, value| ranges[j] = ranges[j].with(value));
        }
    }
    if counts.contains(&0) {
        // There is one outcome only, which no column is to blame for.
        return Vec::new();
    }
    let separator = |column: usize| {
        let [high, low] = [0, 1].map(|side| match ranges[side][column] {
            range if range.stored < counts[side] => range.with(0.0),
            range => range,
        });
        let (least, most) = (high.least.min(low.least), high.most.max(low.most));
        let rising = Some((low.most, high.least));
        let falling = (!options.nonnegative).then_some((high.most, low.least));
        let (from, to) = rising.into_iter().chain(falling).find(|(from, to)| from <= to)?;
        let is_at_zero = from <= 0.0 && 0.0 <= to;
        let separates = least < most && (is_at_zero || options.intercept);
        (separates && options.is_free(column)).then_some(Separator { column, is_at_zero })
    };
    (0..data.rows.columns()).filter_map(separator).collect()
}
