//! Turns the cells of one column into features.

use std::collections::HashMap;

use super::cell;
use super::census::Census;
use super::decimal::Notation;
use crate::error::quote;
use crate::likeness::Likenesses;
use crate::{Dataset, Error, Feature, Note, Remedy, Role, Schema, limits};

pub(super) struct Encoder {
    pub(super) position: usize,
    pub(super) column: usize,
    notation: Notation,
    learns: bool,
    /// Whether the type and the mean come from this file, rather than from the caller.
    is_inferred: bool,
    /// The feature of a column of numbers.
    pub(super) feature: Option<u32>,
    /// The features of a text column.
    indicators: HashMap<Box<str>, u32>,
    likenesses: Likenesses,
    census: Census,
    present: u64,
    absent: u64,
    /// How many text values had no indicator, and the first of them.
    unknown: Option<(u64, String)>,
}

impl Encoder {
    pub(super) fn new(
        position: usize,
        column: usize,
        notation: Notation,
        learns: bool,
        is_inferred: bool,
    ) -> Self {
        let (indicators, census) = (HashMap::new(), Census::default());
        Self {
            position,
            column,
            notation,
            learns,
            is_inferred,
            feature: None,
            indicators,
            likenesses: Likenesses::default(),
            census,
            present: 0,
            absent: 0,
            unknown: None,
        }
    }

    pub(super) fn add_indicator(&mut self, value: &str, feature: u32) {
        self.likenesses.add(value);
        self.indicators.insert(value.into(), feature);
    }

    /// Gives a column of numbers its feature, if it has none yet.
    pub(super) fn claim_feature(&mut self, schema: &mut Schema) -> Result<(), Error> {
        if self.feature.is_none() && matches!(schema.columns[self.column].role, Role::Number(_)) {
            self.feature = Some(schema.add(Feature::Number(self.column))?);
        }
        Ok(())
    }

    /// Adds the entry for `text` to the open row. A missing number is NaN until its mean is known.
    #[inline]
    pub(super) fn push(
        &mut self,
        text: &str,
        line: u64,
        schema: &mut Schema,
        data: &mut Dataset,
    ) -> Result<(), Error> {
        if cell::is_missing(text) {
            self.absent += 1;
            if let Some(feature) = self.feature {
                data.push(feature, f64::NAN);
            }
            return Ok(());
        }
        if schema.columns[self.column].role == Role::Unused {
            let mut census = Census::default();
            census.add(text, line);
            schema.columns[self.column].role = census.role();
            self.claim_feature(schema)?;
        }
        let (Some(feature), Role::Number(mean)) =
            (self.feature, &mut schema.columns[self.column].role)
        else {
            return self.push_text(text, line, schema, data);
        };
        let value = self.notation.read(text).map_err(|error| match error.remedy() {
            None if self.is_inferred => error.cured_by(Remedy::Text),
            _ => error,
        })?;
        self.present += 1;
        if self.is_inferred {
            // This form cannot overflow, and leaves the mean of a constant column exact.
            let share = 1.0 / self.present as f64;
            *mean += value * share - *mean * share;
        }
        if value != 0.0 {
            data.push(feature, value);
        }
        Ok(())
    }

    fn push_text(
        &mut self,
        text: &str,
        line: u64,
        schema: &mut Schema,
        data: &mut Dataset,
    ) -> Result<(), Error> {
        if self.is_inferred {
            self.census.add(text, line);
        }
        let value = cell::canonical(text);
        if let Some(&feature) = self.indicators.get(&*value) {
            data.push(feature, 1.0);
        } else if !self.learns {
            self.likenesses.compare(&value);
            self.unknown.get_or_insert_with(|| (0, value.into_owned())).0 += 1;
            self.absent += 1;
        } else if self.indicators.len() < limits::TEXT_VALUES {
            let feature = schema.add(Feature::Indicator(self.column, (*value).into()))?;
            self.add_indicator(&value, feature);
            data.push(feature, 1.0);
        } else {
            let cause =
                format!("the text column has more than {} different values", limits::TEXT_VALUES);
            return Err(Error::new(cause).cured_by(Remedy::Drop));
        }
        Ok(())
    }

    /// Refuses a column that began with words, and so became text, but turned out to be numbers.
    pub(super) fn check_type(&self) -> Result<(), Error> {
        match self.census.words.first() {
            Some((line, word)) if self.census.role() != Role::Text => {
                let error = Error::new(format!("{} is not a number", quote(word)));
                Err(error.at_line(line).cured_by(Remedy::Text))
            }
            _ => Ok(()),
        }
    }

    pub(super) fn add_notes(&self, schema: &Schema, notes: &mut Vec<Note>) {
        let (column, cells) = (schema.columns[self.column].name.clone(), self.absent);
        match schema.columns[self.column].role {
            Role::Number(mean) if cells > 0 => notes.push(Note::Filled { column, cells, mean }),
            Role::Text => {
                if self.learns {
                    notes.push(Note::Encoded {
                        column: column.clone(),
                        values: self.indicators.len(),
                    });
                }
                if let Some((_, first)) = self.census.amounts.first() {
                    let (column, first) = (column.clone(), first.to_owned());
                    let cells = self.census.amounts.count;
                    notes.push(Note::NumbersInText { column, cells, first });
                }
                if let Some((cells, first)) = self.unknown.clone() {
                    notes.push(Note::UnknownValues { column: column.clone(), cells, first });
                }
                notes.extend(self.likenesses.note(Some(&column)));
                notes.extend((cells > 0).then_some(Note::NoIndicator { column, cells }));
            }
            Role::Unused => notes.push(Note::Empty(column)),
            _ => {}
        }
    }
}
