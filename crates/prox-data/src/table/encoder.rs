//! Turns the cells of one column into features.

use prox_text::{date, unit};

use super::categories::{Categories, Inferred};
use super::cell;
use super::census::Census;
use super::notation::Notation;
use super::totals::Tally;
use crate::{CellType, Dataset, Error, Feature, Note, Remedy, Role, Schema};

/// A column of consecutive numbers counts as a row counter from this length on. A shorter one may
/// well be a measurement.
const FEWEST_COUNTED_ROWS: u64 = 10;

/// Where a column's type and mean come from.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Origin {
    Schema,
    /// The options declare it to be text.
    Declared,
    Inferred,
}

pub(crate) struct Encoder {
    pub(super) position: usize,
    pub(super) column: usize,
    pub(super) notation: Notation,
    pub(super) tally: Tally,
    origin: Origin,
    learns: bool,
    /// The feature of a column of numbers.
    pub(super) feature: Option<u32>,
    /// The features of a text column.
    pub(super) categories: Option<Box<Categories>>,
    /// The weight of the rows in the mean.
    weight: f64,
    present: u64,
    absent: u64,
    /// The first number, while it is 0 or 1 and each later one is 1 more than the last.
    count_start: Option<u8>,
    /// The first number, while each one also spells a date.
    compact_date: Option<Box<str>>,
    /// The first whole number that zeros pad to three places or more. Two are an hour's or a month's.
    padded: Option<Box<str>>,
}

impl Encoder {
    pub(crate) fn new(
        position: usize,
        column: usize,
        notation: Notation,
        origin: Origin,
        learns: bool,
    ) -> Self {
        let is_text = matches!(notation.cell_type, CellType::Text | CellType::ExactText);
        Self {
            position,
            column,
            notation,
            tally: Tally::default(),
            origin,
            learns,
            feature: None,
            categories: is_text.then(|| categories(origin)),
            weight: 0.0,
            present: 0,
            absent: 0,
            count_start: None,
            compact_date: None,
            padded: None,
        }
    }

    /// Gives a column of numbers its feature, if it has none yet.
    pub(super) fn claim_feature(&mut self, schema: &mut Schema) -> Result<(), Error> {
        if self.feature.is_none() && matches!(schema.columns[self.column].role, Role::Number(_)) {
            self.feature = Some(schema.add(Feature::Number(self.column))?);
        }
        Ok(())
    }

    /// Whether the column holds numbers that can be added up.
    pub(super) fn is_additive(&self) -> bool {
        self.feature.is_some() && self.notation.cell_type != CellType::Date
    }

    /// Adds the entry for `text` to the open row, which has this `weight`. A missing number is NaN
    /// until its mean is known.
    #[inline]
    pub(crate) fn push(
        &mut self,
        text: &str,
        line: u64,
        weight: f64,
        schema: &mut Schema,
        data: &mut Dataset,
    ) -> Result<(), Error> {
        if let Some(categories) = &mut self.categories {
            match categories.encode(text, line, self.column, self.learns, schema)? {
                Some(feature) => data.push(feature, 1.0),
                None => self.absent += 1,
            }
            return Ok(());
        }
        let bare = unit::unquoted(text);
        if cell::is_missing(bare) {
            self.absent += 1;
            if let Some(feature) = self.feature {
                schema.columns[self.column].imputed()?;
                data.push(feature, f64::NAN);
            }
            return Ok(());
        }
        let (Some(feature), Role::Number(mean)) =
            (self.feature, &mut schema.columns[self.column].role)
        else {
            self.start_late(text, schema)?;
            return self.push(text, line, weight, schema, data);
        };
        let value =
            self.notation.read(text).map_err(|error| match (error.remedy(), self.origin) {
                (None, Origin::Inferred) => error.cured_by(Remedy::Text),
                (None, _) => error.cured_by(Remedy::Missing),
                _ => error,
            })?;
        if self.origin == Origin::Inferred && weight > 0.0 {
            // This form cannot overflow, and leaves the mean of a constant column exact.
            self.weight = (self.weight + weight).min(f64::MAX);
            let fraction = weight / self.weight;
            *mean += value * fraction - *mean * fraction;
        }
        let start = if self.present == 0 { Some(value as u8 & 1) } else { self.count_start };
        self.count_start = start.filter(|&start| value == (self.present + u64::from(start)) as f64);
        if self.present == 0 || self.compact_date.is_some() {
            let first = self.compact_date.take();
            self.compact_date =
                date::is_compact(text).then(|| first.unwrap_or_else(|| text.into()));
        }
        if bare.len() >= 3 && bare.starts_with('0') && bare.bytes().all(|b| b.is_ascii_digit()) {
            self.padded.get_or_insert_with(|| text.into());
        }
        self.present += 1;
        self.tally.add(value);
        if value != 0.0 {
            data.push(feature, value);
        }
        Ok(())
    }

    /// Types a column that was empty so far by its first value.
    #[cold]
    fn start_late(&mut self, text: &str, schema: &mut Schema) -> Result<(), Error> {
        self.notation.cell_type = Census::of([text]).cell_type();
        schema.columns[self.column].set_type(self.notation.cell_type.clone());
        if self.notation.cell_type == CellType::Text {
            self.categories = Some(categories(self.origin));
        }
        self.claim_feature(schema)
    }

    pub(crate) fn add_notes(&self, schema: &Schema, notes: &mut Vec<Note>) {
        let (name, cells) = (&schema.columns[self.column].name, self.absent);
        let column = || name.clone();
        if let Some(categories) = &self.categories {
            categories.add_notes(name, self.learns, schema, notes);
            return notes
                .extend((cells > 0).then(|| Note::NoIndicator { column: column(), cells }));
        }
        let Role::Number(mean) = schema.columns[self.column].role else {
            return notes.push(Note::Empty(column()));
        };
        if self.origin == Origin::Inferred {
            notes.extend(self.notation.cell_type.note(name));
            if let Some(first) = self.compact_date.as_deref().filter(|_| self.present > 1) {
                let (column, first) = (column(), first.to_owned());
                notes.push(Note::UnreadDates { column, first, is_text: false });
            }
            let padded = self.padded.as_deref().map(str::to_owned);
            notes.extend(padded.map(|first| Note::PaddedNumbers { column: column(), first }));
            if self.count_start.is_some() && cells == 0 && self.present >= FEWEST_COUNTED_ROWS {
                notes.push(Note::RowCounter(column()));
            }
        }
        notes.extend((cells > 0).then(|| Note::Filled { column: column(), cells, mean }));
    }
}

fn categories(origin: Origin) -> Box<Categories> {
    let mut categories = Box::<Categories>::default();
    categories.is_verbatim = origin == Origin::Declared;
    categories.inferred = (origin == Origin::Inferred).then(Inferred::default);
    categories
}

/// Hands the features of `schema` to their encoders, and adds those of new numeric columns.
pub(crate) fn with_features(
    mut encoders: Vec<Encoder>,
    schema: &mut Schema,
) -> Result<Vec<Encoder>, Error> {
    for (number, feature) in (0..).zip(schema.features()) {
        let found =
            encoders.binary_search_by_key(&feature.column(), |encoder| Some(encoder.column));
        let Ok(at) = found else { continue };
        match (feature, &mut encoders[at].categories) {
            (Feature::Indicator(_, value), Some(categories)) => {
                categories.insert(value, number, None);
                categories.known = number + 1;
            }
            _ => encoders[at].feature = Some(number),
        }
    }
    for encoder in &mut encoders {
        encoder.claim_feature(schema)?;
    }
    Ok(encoders)
}
