//! The columns of targets, weights, offsets and exposures.

use super::cell;
use super::notation::Notation;
use super::record::Record;
use super::totals::Tally;
use crate::error::quote;
use crate::target::Targets;
use crate::{CellType, Decimal, Error, Note, Remedy, Target, number};

pub(super) struct Special {
    pub(super) position: usize,
    pub(super) name: String,
    pub(super) notation: Notation,
    pub(super) tally: Tally,
    /// Whether it was declared to be text.
    pub(super) is_text: bool,
    /// Whether its first rows are mostly words.
    pub(super) has_words: bool,
}

impl Special {
    /// The row's target, unless that is missing.
    pub(super) fn target(
        &mut self,
        record: &Record,
        targets: &mut Targets,
    ) -> Result<Option<f64>, Error> {
        let text = record.cell(self.position);
        if text.is_empty() || !self.is_text && cell::is_missing(text) {
            return Ok(None);
        }
        let target = match targets.kind {
            Target::Label => self.class(text, record.line, targets),
            Target::Fraction => self.fraction(text).and_then(|value| targets.number(text, value)),
            _ => self.number(text).and_then(|value| targets.number(text, value)),
        };
        target.map(Some).map_err(|error| error.in_column(&self.name))
    }

    fn number(&mut self, text: &str) -> Result<f64, Error> {
        let value = self.notation.read(text).map_err(|error| match error.remedy() {
            _ if self.has_words => error.cured_by(Remedy::Labels),
            None => error.cured_by(Remedy::Missing),
            _ => error,
        })?;
        self.tally.add(value);
        Ok(value)
    }

    fn fraction(&mut self, text: &str) -> Result<f64, Error> {
        let value = self.number(text)?;
        match &self.notation.cell_type {
            CellType::Unit(unit) if unit == "%" => Ok(value / 100.0),
            CellType::Unit(unit) => {
                Err(Error::new(format!("a fraction can be in \"%\", but not in {}", quote(unit))))
            }
            _ => Ok(value),
        }
    }

    /// What to tell of the column's unit, if it holds this `kind` of number.
    pub(super) fn note(&self, kind: Target) -> Option<Note> {
        match self.notation.cell_type.note(&self.name)? {
            Note::Unit { column, .. } if kind == Target::Fraction => {
                Some(Note::Percentages(column))
            }
            note => Some(note),
        }
    }

    fn class(&mut self, text: &str, line: u64, targets: &mut Targets) -> Result<f64, Error> {
        // A label keeps its spelling, unless only this file's notation makes it a number.
        let is_plain =
            self.notation.decimal != Some(Decimal::Comma) && number::parse(text).is_some();
        let is_integer = text.bytes().all(|byte| byte.is_ascii_digit() || b"+-".contains(&byte));
        if !is_plain && !is_integer && !self.is_text && cell::is_number(text) {
            return targets.class(&self.notation.number(text, text)?.to_string(), line);
        }
        targets.class(&cell::canonical(text), line)
    }

    /// The row's `noun`, which cannot be imputed, and must be at least `least`.
    pub(super) fn required(
        &mut self,
        record: &Record,
        noun: &str,
        least: f64,
    ) -> Result<f64, Error> {
        let text = record.cell(self.position);
        let value = match self.notation.read(text) {
            _ if cell::is_missing(text) => Err(Error::new(format!("the row's {noun} is missing"))),
            Ok(value) if value < least => {
                Err(Error::new(format!("the {noun} {} is negative", quote(text))))
            }
            value => value,
        };
        value.inspect(|&value| self.tally.add(value)).map_err(|error| error.in_column(&self.name))
    }
}
