//! The pass over the rows of a table whose layout is known.

use std::ops::RangeInclusive;

use super::encoder::Encoder;
use super::notation::Notation;
use super::record::{Blanks, Record};
use super::rows::TableRows;
use super::special::Special;
use super::totals::{self, Tally};
use crate::dataset::Capacity;
use crate::target::Targets;
use crate::text::Text;
use crate::{Dataset, Error, Note, Remedy, Role, Schema, Target};

pub(crate) struct Table {
    pub(super) rows: TableRows,
    /// The numbers of cells that a row may have, empty ones at its end aside.
    pub(super) widths: RangeInclusive<usize>,
    pub(super) first_line: u64,
    /// Whether every sampled row has one cell more than the header.
    pub(super) is_header_short: bool,
    /// The blank rows above the table, which belong to its title.
    pub(super) blanks_above: Blanks,
    pub(super) encoders: Vec<Encoder>,
    pub(super) target: Option<Special>,
    pub(super) weights: Option<Special>,
    pub(super) offset: Option<Special>,
    pub(super) exposure: Option<Special>,
    pub(super) kept: Vec<usize>,
    /// The first row to fit the layout. Only the end of the table can show that it holds totals.
    pub(super) first_row: Option<Record>,
    pub(super) skipped: Skipped,
    pub(super) notes: Vec<Note>,
}

/// Counts of the rows that gave no data.
#[derive(Default)]
pub(super) struct Skipped {
    without_target: u64,
    without_exposure: u64,
    /// The number of rows of totals, and the line of the first.
    totals: Option<(u64, u64)>,
    /// The same for rows whose quotes may enclose other rows.
    enclosing: Option<(u64, u64)>,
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
            if !self.rows.next(text, &mut record)? {
                self.check_whole(schema, targets)?;
                break;
            }
            let known = schema.features.len();
            self.take_row(&record, schema, targets, data)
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
            data.backfill(&entries.collect::<Vec<_>>())?;
        }
        data.sort_rows();
        Ok(())
    }

    fn take_row(
        &mut self,
        record: &Record,
        schema: &mut Schema,
        targets: &mut Targets,
        data: &mut Dataset,
    ) -> Result<(), Error> {
        if record.len() < *self.widths.start() || record.span() > *self.widths.end() {
            return Err(self.misfit(record));
        }
        if record.may_hide_rows() {
            self.skipped.enclosing.get_or_insert((0, record.line)).0 += 1;
        }
        let is_first = self.first_row.is_none();
        if is_first {
            self.first_row = Some(record.clone());
        } else if self.holds_totals(record, targets.kind) || self.holds_means(record, targets.kind)
        {
            self.skipped.totals.get_or_insert((0, record.line)).0 += 1;
            self.additive(targets.kind).for_each(|(.., tally)| tally.end_group());
            return Ok(());
        }
        data.reserve_row(self.encoders.len())?;
        self.push_row(record, schema, targets, data).map_err(|error| {
            let numbers = self.numbers(record, targets.kind).len();
            match is_first && numbers == 0 && self.additive(targets.kind).count() > 1 {
                true => error.advised("if this row holds units or more names, delete it"),
                false => error,
            }
        })
    }

    fn push_row(
        &mut self,
        record: &Record,
        schema: &mut Schema,
        targets: &mut Targets,
        data: &mut Dataset,
    ) -> Result<(), Error> {
        let mut target = None;
        if let Some(column) = &mut self.target {
            target = column.target(record, targets)?;
            if target.is_none() {
                self.skipped.without_target += 1;
                // The row is skipped, but a later row of totals includes its numbers, so they are
                // tallied.
                for (position, notation, tally) in self.additive(targets.kind) {
                    tally.add(notation.clone().read(record.cell(position)).unwrap_or(0.0));
                }
                return Ok(());
            }
        }
        let mut offset = None;
        if let Some(column) = &mut self.exposure {
            let exposure = column.required(record, "exposure", 0.0)?;
            if exposure == 0.0 && targets.kind == Target::Count && target == Some(0.0) {
                self.skipped.without_exposure += 1;
                return Ok(());
            } else if exposure == 0.0 && targets.kind != Target::Ignore {
                let error = Error::new("the exposure is 0, and must be positive");
                return Err(error.in_column(&column.name));
            }
            offset = Some(exposure.ln());
        }
        if let Some(column) = &mut self.offset {
            *offset.get_or_insert(0.0) += column.required(record, "offset", f64::MIN)?;
        }
        let weight = self.weights.as_mut().map(|column| column.required(record, "weight", 0.0));
        let weight = weight.transpose()?;
        data.targets.extend(target);
        data.score_offsets.extend(offset.map(|offset| offset.max(f64::MIN)));
        data.weights.extend(weight);
        data.kept.extend(self.kept.iter().map(|&position| record.cell(position).into()));
        for encoder in &mut self.encoders {
            let text = record.cell(encoder.position);
            encoder
                .push(text, record.line, weight.unwrap_or(1.0), schema, data)
                .map_err(|error| error.in_column(&schema.columns[encoder.column].name))?;
        }
        data.end_row();
        Ok(())
    }

    /// The position, notation and tally of each column whose numbers can be added up.
    fn additive(&mut self, kind: Target) -> impl Iterator<Item = (usize, &Notation, &mut Tally)> {
        let target = self.target.as_mut().filter(|_| kind != Target::Label);
        let specials =
            [target, self.weights.as_mut(), self.offset.as_mut(), self.exposure.as_mut()];
        let specials = specials.into_iter().flatten();
        let encoders = self.encoders.iter_mut().filter(|encoder| encoder.is_additive());
        encoders
            .map(|column| (column.position, &column.notation, &mut column.tally))
            .chain(specials.map(|column| (column.position, &column.notation, &mut column.tally)))
    }

    /// The numbers that `record` has in those columns, each with its column's tally.
    fn numbers(&mut self, record: &Record, kind: Target) -> Vec<(f64, Tally)> {
        let number = |(position, notation, tally): (usize, &Notation, &mut Tally)| {
            Some((notation.clone().read(record.cell(position)).ok()?, *tally))
        };
        self.additive(kind).filter_map(number).collect()
    }

    /// Whether `record` is a row of totals. Without a label only the last row can be one. In
    /// prediction, totals count as an ordinary row unless their label stands in place of a number.
    fn holds_totals(&mut self, record: &Record, kind: Target) -> bool {
        let is_last = self.is_last();
        let is_labelled =
            totals::is_labelled(record) || is_last && record.cells().any(totals::is_label);
        let is_unreadable = |encoder: &Encoder| {
            encoder.feature.is_some() && totals::is_label(record.cell(encoder.position))
        };
        (is_labelled || is_last)
            && (kind != Target::Ignore || self.encoders.iter().any(is_unreadable))
            && totals::are_sums(&self.numbers(record, kind), is_labelled)
    }

    /// Whether `record` is a row of means at the foot of the table.
    fn holds_means(&mut self, record: &Record, kind: Target) -> bool {
        kind != Target::Ignore
            && totals::is_labelled_as_means(record)
            && (self.is_last() || self.rows.peek().is_some_and(totals::is_labelled))
            && totals::are_means(&self.numbers(record, kind))
    }

    /// Whether the present row may be the last of the data: none follows, or one without a target,
    /// as a footer is.
    #[inline]
    fn is_last(&self) -> bool {
        let next = self.rows.peek().zip(self.target.as_ref());
        self.rows.has_ended()
            || next.is_some_and(|(row, target)| row.cell(target.position).is_empty())
    }

    /// The error for a row with too few or too many cells, with its likely cause.
    fn misfit(&self, record: &Record) -> Error {
        let (found, line, width) = (record.len(), self.first_line, *self.widths.end());
        let cause = format!("the number of cells is {found}, but on line {line} it is {width}");
        let advice = if self.is_header_short {
            "if the header lacks the name of a column, add it; or quote the cells that hold the delimiter"
        } else if self.first_row.is_none() {
            return Error::new(cause).cured_by(Remedy::Layout);
        } else if found > width {
            "a cell that holds the delimiter needs quotes"
        } else {
            "complete the row, or delete it if it is a note such as a footer"
        };
        Error::new(cause).advised(advice)
    }

    /// The checks that need the whole file.
    fn check_whole(&mut self, schema: &Schema, targets: &Targets) -> Result<(), Error> {
        if let Some(top) = self.first_row.clone().filter(|_| targets.kind != Target::Ignore) {
            let mut cells = self.numbers(&top, targets.kind);
            cells.iter_mut().for_each(|(value, tally)| *tally = tally.without(*value));
            // In a single column, one number may well be the sum of the rest.
            let is_labelled = totals::is_labelled(&top);
            let sums = cells.iter().filter(|(value, tally)| tally.has_sum(*value)).count();
            if (is_labelled || sums > 1) && totals::are_sums(&cells, is_labelled) {
                let cause = "the row holds the totals of those below it; delete it, or put it last";
                return Err(Error::new(cause).at_line(top.line));
            }
        }
        for encoder in &self.encoders {
            let checked = encoder.categories.as_ref().map_or(Ok(()), |text| text.check_type());
            checked.map_err(|error| error.in_column(&schema.columns[encoder.column].name))?;
        }
        let Some(column) = self.target.as_ref().filter(|column| !column.is_text) else {
            return Ok(());
        };
        targets.check_strays().map_err(|error| error.in_column(&column.name).cured_by(Remedy::Text))
    }

    pub(crate) fn add_notes(&self, schema: &Schema, notes: &mut Vec<Note>) {
        notes.extend_from_slice(&self.notes);
        let empty_rows = self.rows.records.blanks.since(self.blanks_above, *self.widths.end());
        let counts: [(_, fn(_) -> _); 5] = [
            (self.skipped.without_target, Note::NoTarget),
            (self.skipped.without_exposure, Note::NoExposure),
            (empty_rows, Note::EmptyRows),
            (self.rows.sieve.comment_lines, Note::Comments),
            (self.rows.sieve.headers, Note::RepeatedHeaders),
        ];
        notes.extend(
            counts.into_iter().filter(|entry| entry.0 > 0).map(|(count, note)| note(count)),
        );
        notes.extend(self.skipped.totals.map(|(rows, line)| Note::Totals { rows, line }));
        notes.extend(self.skipped.enclosing.map(|(rows, line)| Note::QuotedRows { rows, line }));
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
