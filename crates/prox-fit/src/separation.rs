//! Complete and quasi-complete separation (Albert and Anderson, 1984): directions in which the
//! loss of no row rises, so that no finite model is best.

use rayon::prelude::*;

use crate::loss::Family;
use crate::objective::positives;
use crate::report::Separator;
use crate::{Coefficients, Dataset, Options};

/// Which way a row's score can move for ever while its loss falls: ±1, or 0 for neither.
pub(crate) fn recession(family: Family, y: f64) -> f64 {
    match family {
        Family::LogOdds => y,
        Family::Count | Family::Fraction if y == 0.0 => -1.0,
        Family::Fraction if y == 1.0 => 1.0,
        _ => 0.0,
    }
}

/// The family of the loss, if it is one whose infimum need not be attained.
pub(crate) fn receding_family(options: &Options) -> Option<Family> {
    let family = options.loss.family();
    let recedes = matches!(family, Family::LogOdds | Family::Count | Family::Fraction);
    (recedes && options.loss_function.is_none()).then_some(family)
}

/// Whether the multiples of `model` send every loss to its infimum, at no cost in the penalty.
pub(crate) fn is_separated_by(
    data: &Dataset<'_>,
    options: &Options,
    positive: Option<usize>,
    model: &Coefficients,
) -> bool {
    let Some(family) = receding_family(options).filter(|_| !options.is_penalized()) else {
        return false;
    };
    let margin = |i| recession(family, data.target(i, positive)) * model.score(data.rows.row(i));
    data.counted().all(|i| margin(i) > 0.0)
}

/// A model for rows that all have one outcome, as when all counts are 0 or a class has no row. Their
/// loss decreases for ever with the intercept alone, and at the one returned it is below rounding.
pub(crate) fn runaway(
    data: &Dataset<'_>,
    options: &Options,
    positive: Option<usize>,
) -> Option<Coefficients> {
    // The caller's own regularizer need not be least at 0.
    let family =
        receding_family(options).filter(|_| options.intercept && options.regularizer.is_none())?;
    let mut directions = data.counted().map(|i| recession(family, data.target(i, positive)));
    let direction =
        directions.next().filter(|&first| first != 0.0 && directions.all(|own| own == first))?;
    let offsets = data.counted().map(|i| direction * data.rows.score_offset(i));
    let distance = -f64::EPSILON.ln() - offsets.fold(f64::INFINITY, f64::min);
    Some(Coefficients::new(vec![0.0; data.rows.columns()], direction * distance))
}

/// As [`is_separated_by`], for softmax, whose `outputs` must put each row's own class strictly first.
pub(crate) fn is_separated_jointly_by(
    data: &Dataset<'_>,
    options: &Options,
    outputs: &[Coefficients],
) -> bool {
    let is_first = |i: usize| {
        let (row, own) = (data.rows.row(i), data.class(i));
        let score = outputs[own].score(row);
        outputs.iter().enumerate().all(|(class, other)| class == own || other.score(row) < score)
    };
    !options.is_penalized() && data.counted().all(is_first)
}

/// For each of the model's scores, the columns without a penalty that separate the outcomes alone.
pub(crate) fn separators(
    data: &Dataset<'_>,
    options: &Options,
    classes: usize,
) -> Vec<Vec<Separator>> {
    let has_free_column = (0..data.rows.columns()).any(|j| options.is_free(j));
    let Some(family) = receding_family(options).filter(|_| has_free_column) else {
        return Vec::new();
    };
    let of_score =
        |positive| of_score(data, options, |i| recession(family, data.target(i, positive)));
    positives(options.loss, classes).into_par_iter().map(of_score).collect()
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
