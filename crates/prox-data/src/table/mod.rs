//! CSV files. The first rows decide the table's form; then all rows are encoded in one pass.

mod binding;
mod cell;
mod census;
mod decimal;
mod encoder;
mod heading;
mod layout;
mod names;
mod record;
mod survey;

use std::collections::VecDeque;
use std::ops::RangeInclusive;

use self::decimal::Notation;
use self::encoder::Encoder;
use self::record::{Blanks, Record, Records};
use crate::dataset::Capacity;
use crate::error::quote;
use crate::target::Targets;
use crate::text::Text;
use crate::{Dataset, Decimal, Error, Note, Remedy, Role, Schema, Target, number};

/// The delimiters that are recognized, in order of preference.
pub(crate) const DELIMITERS: [u8; 4] = *b"\t;,|";

/// The column of targets, weights, offsets or exposures.
struct Special {
    position: usize,
    name: String,
    notation: Notation,
    is_text: bool,
    /// Whether its first rows are mostly words.
    has_words: bool,
}

impl Special {
    fn target(&mut self, text: &str, line: u64, targets: &mut Targets) -> Result<f64, Error> {
        if targets.kind != Target::Label {
            let value = self.notation.read(text).map_err(|error| match self.has_words {
                true => error.cured_by(Remedy::Labels),
                false => error,
            })?;
            return targets.number(text, value);
        }
        // A label keeps its spelling, unless only this file's notation makes it a number.
        let is_plain =
            self.notation.decimal != Some(Decimal::Comma) && number::parse(text).is_some();
        let is_integer = text.bytes().all(|byte| byte.is_ascii_digit() || b"+-".contains(&byte));
        if !is_plain && !is_integer && !self.is_text && cell::is_number(text) {
            return targets.class(&self.notation.read(text)?.to_string(), line);
        }
        targets.class(&cell::canonical(text), line)
    }

    /// The row's `noun`, which cannot be imputed, and must be at least `least`.
    fn required(&mut self, record: &Record, noun: &str, least: f64) -> Result<f64, Error> {
        let text = record.cell(self.position);
        let value = match self.notation.read(text) {
            _ if cell::is_missing(text) => Err(Error::new(format!("the row's {noun} is missing"))),
            Ok(value) if value < least => {
                Err(Error::new(format!("the {noun} {} is negative", quote(text))))
            }
            value => value,
        };
        value.map_err(|error| error.in_column(&self.name))
    }
}

pub(crate) struct Table {
    records: Records,
    /// Rows that were read to decide the form, and are yet to be encoded.
    sample: VecDeque<Record>,
    /// The numbers of cells that a row may have, empty ones at its end aside.
    widths: RangeInclusive<usize>,
    first_line: u64,
    /// Whether a data row has had the right number of cells, which confirms the layout.
    has_fitted: bool,
    /// Whether every sampled row has one cell more than the header.
    is_header_short: bool,
    /// The blank rows above the table, which belong to its title.
    blanks_above: Blanks,
    encoders: Vec<Encoder>,
    target: Option<Special>,
    weights: Option<Special>,
    offset: Option<Special>,
    exposure: Option<Special>,
    without_target: u64,
    without_exposure: u64,
    notes: Vec<Note>,
}

impl Table {
    pub(crate) fn fill(
        &mut self,
        text: &mut Text,
        schema: &mut Schema,
        targets: &mut Targets,
        capacity: Capacity,
        data: &mut Dataset,
    ) -> Result<(), Error> {
        let mut record = Record::default();
        // Numeric features that first appeared in this chunk, each with the rows before it.
        let mut late = Vec::new();
        while data.is_within(capacity) {
            if let Some(sampled) = self.sample.pop_front() {
                record = sampled;
            } else if !self.records.next(text, &mut record)? {
                self.check_types(schema, targets)?;
                break;
            }
            let known = schema.features.len();
            self.push_row(&record, schema, targets, data)
                .map_err(|error| error.at_line(record.line))?;
            let added = (known..schema.features.len()).filter(|&j| mean(schema, j).is_some());
            late.extend(added.map(|j| (j, data.len() - 1)));
        }
        for (value, &feature) in data.values.iter_mut().zip(&data.indices) {
            if value.is_nan() {
                *value = mean(schema, feature as usize).unwrap_or(0.0);
            }
        }
        if !late.is_empty() {
            let entries =
                late.iter().map(|&(j, rows)| (j as u32, rows, mean(schema, j).unwrap_or(0.0)));
            data.backfill(&entries.collect::<Vec<_>>());
        }
        data.sort_rows();
        Ok(())
    }

    fn push_row(
        &mut self,
        record: &Record,
        schema: &mut Schema,
        targets: &mut Targets,
        data: &mut Dataset,
    ) -> Result<(), Error> {
        if record.len() < *self.widths.start() || record.span() > *self.widths.end() {
            return Err(self.misfit(record));
        }
        self.has_fitted = true;
        let mut target = None;
        if let Some(column) = &mut self.target {
            let text = record.cell(column.position);
            if text.is_empty() || !column.is_text && cell::is_missing(text) {
                self.without_target += 1;
                return Ok(());
            }
            let value = column.target(text, record.line, targets);
            target = Some(value.map_err(|error| error.in_column(&column.name))?);
        }
        let mut offset = None;
        if let Some(column) = &mut self.exposure {
            let exposure = column.required(record, "exposure", 0.0)?;
            if exposure == 0.0 && targets.kind == Target::Count && target == Some(0.0) {
                self.without_exposure += 1;
                return Ok(());
            } else if exposure == 0.0 {
                let error = Error::new("the exposure is 0, and must be positive");
                return Err(error.in_column(&column.name));
            }
            offset = Some(exposure.ln());
        }
        if let Some(column) = &mut self.offset {
            *offset.get_or_insert(0.0) += column.required(record, "offset", f64::MIN)?;
        }
        data.targets.extend(target);
        data.score_offsets.extend(offset);
        if let Some(column) = &mut self.weights {
            data.weights.push(column.required(record, "weight", 0.0)?);
        }
        for encoder in &mut self.encoders {
            encoder
                .push(record.cell(encoder.position), record.line, schema, data)
                .map_err(|error| error.in_column(&schema.columns[encoder.column].name))?;
        }
        data.end_row();
        Ok(())
    }

    /// The error for a row with too few or too many cells, with its likely cause.
    fn misfit(&self, record: &Record) -> Error {
        let (found, line, width) = (record.len(), self.first_line, *self.widths.end());
        let cause = format!("the number of cells is {found}, but on line {line} it is {width}");
        let advice = if self.is_header_short {
            "if the header lacks the name of the first column, as after R's write.table, add it; or quote the cells that hold the delimiter"
        } else if !self.has_fitted {
            return Error::new(cause).cured_by(Remedy::Layout);
        } else if found > width {
            "a cell that holds the delimiter needs quotes"
        } else {
            "complete the row, or delete it if it is a note such as a footer"
        };
        Error::new(format!("{cause}; {advice}"))
    }

    /// The checks that need the whole file.
    fn check_types(&self, schema: &Schema, targets: &Targets) -> Result<(), Error> {
        for encoder in &self.encoders {
            encoder
                .check_type()
                .map_err(|error| error.in_column(&schema.columns[encoder.column].name))?;
        }
        let Some(column) = self.target.as_ref().filter(|column| !column.is_text) else {
            return Ok(());
        };
        targets.check_strays().map_err(|error| error.in_column(&column.name).cured_by(Remedy::Text))
    }

    pub(crate) fn add_notes(&self, schema: &Schema, notes: &mut Vec<Note>) {
        notes.extend_from_slice(&self.notes);
        notes.extend((self.without_target > 0).then_some(Note::NoTarget(self.without_target)));
        let without_exposure = self.without_exposure;
        notes.extend((without_exposure > 0).then_some(Note::NoExposure(without_exposure)));
        let empty_rows = self.records.blanks.since(self.blanks_above, *self.widths.end());
        notes.extend((empty_rows > 0).then_some(Note::EmptyRows(empty_rows)));
        for encoder in &self.encoders {
            encoder.add_notes(schema, notes);
        }
    }
}

/// The mean of feature `j`, if it is a column of numbers.
fn mean(schema: &Schema, j: usize) -> Option<f64> {
    match schema.columns[schema.features[j].column()?].role {
        Role::Number(mean) => Some(mean),
        _ => None,
    }
}
