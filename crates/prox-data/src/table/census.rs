//! Decides the type of a column from its cells.

use std::hash::{DefaultHasher, Hasher};

use prox_text::{date, unit};

use super::{cell, date_order, decimal};
use crate::{CellType, number};

/// People have a few ways to write "no number", such as `-`, `n.a.` and `none`. More different
/// words than this are the values of a text.
const MOST_PLACEHOLDERS: usize = 5;

/// Counts the cells of a column by their kind.
#[derive(Default)]
pub(crate) struct Census {
    /// One for each [`Kind`], in its order.
    cells: [Cells; 7],
    /// The first unit that was seen.
    unit: Option<Box<str>>,
    /// How many of the dates may be seasons.
    seasons: u64,
    pub(crate) marks: decimal::Evidence,
    pub(crate) order: date_order::Evidence,
}

/// Which of a census's counts a cell belongs to.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Number,
    /// A number with the first unit.
    Amount,
    Date,
    /// Such as `(3.5)`, or a number with another currency.
    Ornate,
    /// A number with other letters than the first unit.
    OtherUnit,
    /// Other text with a digit, such as a range.
    Code,
    Word,
}

/// The cells of one kind.
#[derive(Default)]
struct Cells {
    count: u64,
    /// Hashes of the first that differ in more than case, and then zeros.
    distinct: [u16; MOST_PLACEHOLDERS + 1],
}

impl Cells {
    fn remember(&mut self, text: &str) {
        if self.distinct[MOST_PLACEHOLDERS] == 0 {
            let mut hasher = DefaultHasher::new();
            text.bytes().for_each(|byte| hasher.write_u8(byte.to_ascii_lowercase()));
            let hash = (hasher.finish() as u16).max(1);
            if let Some(slot) = self.distinct.iter_mut().find(|slot| [0, hash].contains(slot)) {
                *slot = hash;
            }
        }
    }

    /// How many are different, up to one more than [`MOST_PLACEHOLDERS`].
    fn variety(&self) -> usize {
        self.distinct.iter().take_while(|&&hash| hash != 0).count()
    }
}

impl Census {
    pub(crate) fn of<'a>(cells: impl IntoIterator<Item = &'a str>) -> Self {
        let mut census = Self::default();
        cells.into_iter().for_each(|text| _ = census.add(text));
        census
    }

    /// Counts `text`, and returns its kind unless it is missing.
    pub(super) fn add(&mut self, text: &str) -> Option<Kind> {
        let text = Some(unit::unquoted(text)).filter(|text| !cell::is_missing(text))?;
        let kind = self.weigh(text);
        self.repeat(kind);
        self.cells[kind as usize].remember(text);
        Some(kind)
    }

    /// Counts one more of a value that was added before.
    pub(super) fn repeat(&mut self, kind: Kind) {
        self.cells[kind as usize].count += 1;
    }

    /// How many cells are numbers, amounts or dates. A few such as `9E` among words are names.
    pub(super) fn quantities(&self) -> u64 {
        let [numbers, amounts, dates, ornate, other_units, _, words] = &self.cells;
        let plain = numbers.count + dates.count + ornate.count;
        let variety = amounts.variety() + other_units.variety().min(1);
        let are_names = variety <= words.variety().clamp(1, MOST_PLACEHOLDERS)
            && !self.unit.as_deref().is_some_and(unit::is_symbol);
        if plain == 0 && are_names { 0 } else { plain + amounts.count + other_units.count }
    }

    /// The kind of `text`. What it shows of the column's notation is kept.
    fn weigh(&mut self, text: &str) -> Kind {
        let has_digit = text.bytes().any(|byte| byte.is_ascii_digit());
        let amount = || unit::split(text).filter(|amount| cell::is_number(amount.number));
        if !has_digit && text.is_ascii() {
            // The only number that has no digit is infinity.
            if number::parse(text).is_some() { Kind::Number } else { Kind::Word }
        } else if self.marks.add(text) {
            Kind::Number
        } else if let Some(readings) = date::readings(text, false) {
            self.order.add(readings);
            self.seasons += u64::from(date::is_season(text));
            Kind::Date
        } else if let Some(amount) = amount() {
            self.marks.add(amount.number);
            let unit = &*amount.unit;
            if unit::are_same(self.unit.get_or_insert_with(|| unit.into()), unit) {
                Kind::Amount
            } else if unit::is_symbol(unit) {
                Kind::Ornate
            } else {
                Kind::OtherUnit
            }
        } else if cell::is_amount(text) {
            self.marks.add(unit::debit(text).unwrap_or(text));
            Kind::Ornate
        } else if has_digit {
            Kind::Code
        } else {
            Kind::Word
        }
    }

    /// The type of most cells. Unless that is text, each other cell is a mistake, to be reported.
    pub(crate) fn cell_type(&self) -> CellType {
        let [numbers, amounts, dates, ornate, other_units, codes, words] = &self.cells;
        let total: u64 = self.cells.iter().map(|cells| cells.count).sum();
        let unit = self.unit.as_deref().unwrap_or_default();
        // Letters are a unit only if no other text has a digit, and words are rare beside them.
        let is_unit = unit::is_symbol(unit)
            || codes.count + other_units.count == 0
                && amounts.count >= numbers.count
                && amounts.variety() > if words.count == 0 { 1 } else { MOST_PLACEHOLDERS };
        let quantities = [numbers, ornate].into_iter().chain(is_unit.then_some(amounts));
        let (count, variety) =
            quantities.fold((0, 0), |sum, cells| (sum.0 + cells.count, sum.1 + cells.variety()));
        // A few different words among at least as many different numbers stand in for numbers,
        // however often they occur.
        let prevails = |count: u64, variety: usize| {
            let are_placeholders = variety > 1 && words.variety() <= variety.min(MOST_PLACEHOLDERS);
            count > 0 && 2 * count >= total - if are_placeholders { words.count } else { 0 }
        };
        if total == 0 {
            CellType::Empty
        } else if dates.count > count.max(2 * self.seasons)
            && prevails(dates.count, dates.variety())
        {
            CellType::Date
        } else if !prevails(count, variety) {
            CellType::Text
        } else if is_unit && amounts.count >= numbers.count.max(1) {
            CellType::Unit(unit.to_owned())
        } else {
            CellType::Number
        }
    }
}
