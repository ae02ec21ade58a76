//! Tells a first row of numbers that may be names, such as years, from a row of data.

use super::cell::value;
use super::record::Record;

/// The whole numbers that are taken for years.
const YEARS: std::ops::RangeInclusive<f64> = 1800.0..=2200.0;

/// A number is far from a column if it lies outside it by this many times the column's range …
const FAR: f64 = 3.0;
/// … which says little about a column of fewer numbers than this.
const FEWEST_FOR_RANGE: usize = 5;

/// A number of the first row, and those below it.
struct Column {
    top: f64,
    below: Vec<f64>,
}

impl Column {
    fn is_mostly(&self, holds: impl Fn(f64) -> bool) -> bool {
        2 * self.below.iter().filter(|&&value| holds(value)).count() > self.below.len()
    }

    fn is_far(&self) -> bool {
        let least = self.below.iter().copied().fold(f64::INFINITY, f64::min);
        let most = self.below.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let reach = FAR * (most - least);
        self.below.len() >= FEWEST_FOR_RANGE
            && reach > 0.0
            && !(least - reach..=most + reach).contains(&self.top)
    }
}

/// Whether `cells` are 0, 1, 2, …
fn is_counting<'a>(cells: impl Iterator<Item = &'a str>) -> bool {
    cells.enumerate().all(|(position, text)| text.parse() == Ok(position))
}

/// Whether this is how pandas writes a frame without names: an empty corner, and the columns and
/// the rows numbered from 0.
pub(super) fn is_numbered_frame(first: &Record, rest: &[Record]) -> bool {
    first.len() > 2
        && rest.len() > 1
        && first.cell(0).is_empty()
        && is_counting(first.cells().skip(1))
        && is_counting(rest.iter().map(|row| row.cell(0)))
}

/// Whether the numbers of `first` are so unlike the `rest` that they may well be names.
pub(super) fn may_be_names(first: &Record, rest: &[Record]) -> bool {
    let column = |(position, text)| {
        let top = value(text)?;
        Some(Column {
            top,
            below: rest.iter().filter_map(|row| value(row.cell(position))).collect(),
        })
    };
    let columns: Vec<Column> = first.cells().enumerate().filter_map(column).collect();
    let [left, right, ..] = &columns[..] else { return false };
    let steps = || columns.windows(2).map(|pair| pair[1].top - pair[0].top);
    if !(steps().all(|step| step > 0.0) || steps().all(|step| step < 0.0)) {
        return false;
    }
    let is_year = |value: f64| value.fract() == 0.0 && YEARS.contains(&value);
    let are_years = columns.iter().all(|column| is_year(column.top))
        && columns.iter().all(|column| column.is_mostly(|value| !YEARS.contains(&value)));
    let is_series = columns.len() > 2
        && columns.iter().all(|column| column.top.fract() == 0.0)
        && steps().all(|step| step == right.top - left.top);
    let has_fractions = |column: &Column| column.is_mostly(|value| value.fract() != 0.0);
    let is_pandas = is_counting(first.cells().skip(usize::from(first.cell(0).is_empty())))
        && (first.cell(0).is_empty()
            || rest.iter().any(|row| row.cells().any(|text| text.contains('.'))));
    are_years
        || is_series && (is_pandas || columns.iter().any(has_fractions))
        || columns.iter().all(Column::is_far)
}
