//! One-hot encodes the cells of a text column.

use std::collections::HashMap;

use prox_text::date;

use super::cell;
use super::census::{Census, Kind};
use crate::error::quote;
use crate::likeness::{Likenesses, Respellings};
use crate::{CellType, Error, Feature, Note, Remedy, Schema, limits, memory};

/// About what a value takes in the two tables while they double.
const TABLE_BYTES: usize = 128;

#[derive(Default)]
pub(super) struct Categories {
    /// Each value's feature and, if a census is taken, its kind.
    features: HashMap<Box<str>, (u32, Option<Kind>)>,
    likenesses: Likenesses,
    /// The features below this one came with the schema.
    pub(super) known: u32,
    /// Whether only an empty cell is missing, and such as `NA` a value.
    pub(super) is_verbatim: bool,
    /// All cells so far, if the column's type was inferred from its first ones.
    pub(super) inferred: Option<Inferred>,
    respellings: Respellings,
    /// A value without a feature that looks like one with.
    near_miss: Option<[String; 2]>,
    /// How many cells had a value without a feature, and the first of them.
    unknown: Option<(u64, String)>,
}

#[derive(Default)]
pub(super) struct Inferred {
    census: Census,
    /// The first cell that is a number, an amount or a date.
    first_quantity: Option<String>,
    /// The line and the text of the first that is not.
    first_word: Option<(u64, String)>,
    /// How many different values look like dates that are not read, and the first of them.
    unread_dates: Option<(usize, String)>,
}

impl Inferred {
    fn add(&mut self, text: &str, line: u64) -> Option<Kind> {
        let kind = self.census.add(text)?;
        if kind != Kind::Word && date::is_unread(text) {
            self.unread_dates.get_or_insert_with(|| (0, text.to_owned())).0 += 1;
        }
        if matches!(kind, Kind::Code | Kind::Word) {
            self.first_word.get_or_insert_with(|| (line, text.to_owned()));
        } else {
            self.first_quantity.get_or_insert_with(|| text.to_owned());
        }
        Some(kind)
    }
}

impl Categories {
    pub(super) fn insert(&mut self, value: &str, feature: u32, kind: Option<Kind>) {
        self.is_verbatim |= cell::is_missing(value);
        self.likenesses.add(value, feature);
        self.features.insert(value.into(), (feature, kind));
    }

    /// The feature that `text` in `column` sets, which is added to `schema` if it `learns`.
    pub(super) fn encode(
        &mut self,
        text: &str,
        line: u64,
        column: usize,
        learns: bool,
        schema: &mut Schema,
    ) -> Result<Option<u32>, Error> {
        if text.is_empty() || !self.is_verbatim && cell::is_missing(text) {
            return Ok(None);
        }
        let value = cell::canonical(text);
        if let Some(&(feature, kind)) = self.features.get(&*value) {
            if let (Some(inferred), Some(kind)) = (&mut self.inferred, kind) {
                inferred.census.repeat(kind);
            }
            return Ok(Some(feature));
        }
        let alike = self.likenesses.find(&value);
        let is_exact = schema.columns[column].cell_type == CellType::ExactText;
        if let Some((feature, true)) = alike.filter(|alike| alike.0 < self.known && !is_exact) {
            self.respellings.add(&value, value_of(schema, feature));
            return Ok(Some(feature));
        }
        if !learns {
            if let (Some((feature, _)), None) = (alike, &self.near_miss) {
                self.near_miss = Some([value_of(schema, feature).to_owned(), value.to_string()]);
            }
            if !cell::is_missing(text) {
                self.unknown.get_or_insert_with(|| (0, value.into_owned())).0 += 1;
            }
            return Ok(None);
        }
        if self.features.len() >= limits::TEXT_VALUES {
            let cause =
                format!("the text column has more than {} different values", limits::TEXT_VALUES);
            return Err(Error::new(cause).cured_by(Remedy::Drop));
        }
        if self.features.len() == self.features.capacity() {
            memory::check(self.features.len() * TABLE_BYTES)?;
        }
        if alike.is_some() {
            schema.columns[column].cell_type = CellType::ExactText;
        }
        let feature = schema.add(Feature::Indicator(column, (*value).into()))?;
        let kind = self.inferred.as_mut().and_then(|inferred| inferred.add(text, line));
        self.insert(&value, feature, kind);
        Ok(Some(feature))
    }

    /// Refuses a column that began with words, and so became text, but turned out to be numbers.
    pub(super) fn check_type(&self) -> Result<(), Error> {
        match &self.inferred {
            Some(Inferred { census, first_word: Some((line, word)), .. })
                if census.cell_type() == CellType::Number =>
            {
                let error = Error::new(format!("{} is not a number", quote(word)));
                Err(error.at_line(*line).cured_by(Remedy::Text))
            }
            _ => Ok(()),
        }
    }

    pub(super) fn add_notes(
        &self,
        name: &str,
        learns: bool,
        schema: &Schema,
        notes: &mut Vec<Note>,
    ) {
        let column = || name.to_owned();
        if learns {
            notes.push(Note::Encoded { column: column(), values: self.features.len() });
        }
        if let Some(Inferred { unread_dates: Some((values, first)), .. }) = &self.inferred
            && 2 * values > self.features.len()
        {
            notes.push(Note::UnreadDates { column: column(), first: first.clone(), is_text: true });
        } else if let Some(Inferred { census, first_quantity: Some(first), .. }) = &self.inferred
            && let cells @ 1.. = census.quantities()
            && (self.features.len() > 1 || cell::is_number(first))
        {
            notes.push(Note::NumbersInText { column: column(), cells, first: first.clone() });
        }
        if let Some((cells, first)) = self.unknown.clone() {
            notes.push(Note::UnknownValues { column: column(), cells, first });
        }
        let spelled = |pair: [u32; 2]| pair.map(|feature| value_of(schema, feature).to_owned());
        if let Some(values) = self.likenesses.first_pair.map(spelled).or(self.near_miss.clone()) {
            notes.push(Note::LookAlike { column: Some(column()), values });
        }
        notes.extend(self.respellings.note(Some(name)));
    }
}

fn value_of(schema: &Schema, feature: u32) -> &str {
    match &schema.features[feature as usize] {
        Feature::Indicator(_, value) => value,
        _ => "",
    }
}
