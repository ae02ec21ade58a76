//! Recognizes a row that holds the sums or the means of other rows.

use super::record::Record;

/// What such a row is called, in lower case.
const LABELS: [&str; 18] = [
    "total",
    "totals",
    "subtotal",
    "sum",
    "all",
    "summe",
    "gesamt",
    "totaal",
    "totale",
    "suma",
    "summa",
    "итого",
    "всего",
    "合计",
    "总计",
    "合計",
    "総計",
    "합계",
];

/// What a row of means is called.
const MEAN_LABELS: [&str; 7] =
    ["mean", "average", "avg", "mittelwert", "durchschnitt", "moyenne", "promedio"];

/// A sum of rounded figures differs from the rounded sum by less than this fraction.
const TOLERANCE: f64 = 2e-3;

/// Fewer terms add up to the next row by chance, as in 1, 2, 3.
const FEWEST_TERMS: u32 = 5;

/// Whether the first or last word of `cell` is such as `Total`.
pub(super) fn is_label(cell: &str) -> bool {
    let mut words = cell.trim_end_matches([':', '.']).split(' ');
    let is_listed = |word: &str| {
        let lower = || word.chars().flat_map(char::to_lowercase);
        LABELS.iter().any(|label| label.len() == word.len() && lower().eq(label.chars()))
    };
    words.next().is_some_and(is_listed) || words.next_back().is_some_and(is_listed)
}

/// Whether `row` begins with such a cell.
#[inline]
pub(super) fn is_labelled(row: &Record) -> bool {
    let first = row.cells().find(|cell| !cell.is_empty());
    first.is_some_and(|cell| !cell.as_bytes()[0].is_ascii_digit() && is_label(cell))
}

/// Whether `row` begins with such as `Average`.
#[inline]
pub(super) fn is_labelled_as_means(row: &Record) -> bool {
    let first = row.cells().find(|cell| !cell.is_empty()).unwrap_or_default();
    MEAN_LABELS.iter().any(|label| label.eq_ignore_ascii_case(first.trim_end_matches([':', '.'])))
}

/// The sums of one column so far.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    sum: f64,
    /// The sum and the count at the last subtotal.
    carried: (f64, u32),
    largest: f64,
    /// How many numbers there are, and how many of them are not 0.
    count: u32,
    terms: u32,
}

impl Tally {
    #[inline]
    pub(super) fn add(&mut self, value: f64) {
        self.sum += value;
        self.largest = self.largest.max(value.abs());
        self.count = self.count.saturating_add(1);
        self.terms = self.terms.saturating_add(u32::from(value != 0.0));
    }

    pub(super) fn end_group(&mut self) {
        self.carried = (self.sum, self.count);
    }

    /// The tally of the rows other than one that holds `value`. Their largest number is not known.
    pub(super) fn without(self, value: f64) -> Self {
        let count = self.count.saturating_sub(1);
        Self { sum: self.sum - value, count, terms: self.terms, ..Self::default() }
    }

    /// The sum and the count of all numbers, and of those since the last subtotal.
    fn groups(self) -> [(f64, u32); 2] {
        [(self.sum, self.count), (self.sum - self.carried.0, self.count - self.carried.1)]
    }

    pub(super) fn has_sum(self, value: f64) -> bool {
        self.groups().iter().any(|&(sum, _)| is_near(value, sum))
    }

    fn has_mean(self, value: f64) -> bool {
        let means = self.groups().map(|(sum, count)| sum / f64::from(count));
        means.iter().any(|&mean| is_near(value, mean) || is_rounded(value, mean))
    }
}

/// Whether the numbers of a row, each with the tally of its column, are totals or subtotals.
///
/// Under a label half of them must be sums or means, and one a sum. Without one all must be, and
/// one sum must be too large and of too many terms for chance.
pub(super) fn are_sums(cells: &[(f64, Tally)], is_labelled: bool) -> bool {
    let mut sums = cells.iter().filter(|(value, tally)| tally.has_sum(*value));
    let is_summary =
        |(value, tally): &&(f64, Tally)| tally.has_sum(*value) || tally.has_mean(*value);
    let count = cells.iter().filter(is_summary).count();
    if is_labelled {
        2 * count >= cells.len() && sums.any(|(value, tally)| *value != 0.0 && tally.terms > 1)
    } else {
        let is_telling = |(value, tally): &(f64, Tally)| {
            tally.terms >= FEWEST_TERMS && value.abs() > 2.0 * tally.largest
        };
        count == cells.len() && sums.any(is_telling)
    }
}

/// Whether all the numbers of a row are the means of their columns. Half will not do, as `Average`
/// is also a grade, and a row of data is often near a mean.
pub(super) fn are_means(cells: &[(f64, Tally)]) -> bool {
    cells.iter().all(|(value, tally)| is_near(*value, tally.sum / f64::from(tally.count)))
        && cells.iter().any(|(value, tally)| {
            tally.terms >= FEWEST_TERMS && !is_near(value.abs(), tally.largest)
        })
}

fn is_near(written: f64, computed: f64) -> bool {
    (written - computed).abs() <= TOLERANCE * written.abs()
}

/// Whether `written` is `computed`, rounded to its decimals. A whole number never counts, as it
/// matches too often by chance.
fn is_rounded(written: f64, computed: f64) -> bool {
    let decimals = written.to_string().split_once('.').map(|(_, digits)| digits.len());
    decimals.is_some_and(|decimals| format!("{computed:.decimals$}").parse() == Ok(written))
}
