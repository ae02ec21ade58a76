//! The data rows of a table, read one ahead so that the last is known as such.

use std::collections::VecDeque;

use super::cell::Markers;
use super::margins::Comments;
use super::record::{Record, Records};
use crate::Error;
use crate::text::Text;

/// Takes out the lines that are no rows, and the caller's markers of a missing value.
#[derive(Clone)]
pub(super) struct Sieve {
    pub(super) comments: Comments,
    pub(super) markers: Markers,
    /// The header, whose repeats in concatenated files are skipped. A header of numbers is not kept
    /// here, as its repeat could be a row of data.
    pub(super) header: Option<Record>,
    pub(super) comment_lines: u64,
    pub(super) headers: u64,
}

impl Sieve {
    #[inline]
    fn passes(&mut self, row: &mut Record) -> bool {
        let is_header = self.header.as_ref().is_some_and(|header| {
            (0..row.len()).all(|at| row.cell(at).eq_ignore_ascii_case(header.cell(at)))
                && row.len() >= header.span()
        });
        let is_comment = !is_header && self.comments.contains(row);
        self.headers += u64::from(is_header);
        self.comment_lines += u64::from(is_comment);
        row.erase(&self.markers);
        !is_header && !is_comment
    }
}

pub(super) struct TableRows {
    pub(super) records: Records,
    pub(super) sieve: Sieve,
    /// Rows that have been read, and are yet to be handed out.
    pending: VecDeque<Record>,
    spare: Record,
    /// How the text ended. A fault waits its turn, so that the first in the file is reported.
    end: Option<Result<(), Error>>,
}

impl TableRows {
    /// `sample` holds the first rows, without comments, and `records` has the rest.
    pub(super) fn new(sample: Vec<Record>, records: Records, sieve: Sieve) -> Self {
        let mut rows =
            Self { records, sieve, pending: sample.into(), spare: Record::default(), end: None };
        rows.pending.retain_mut(|row| rows.sieve.passes(row));
        rows
    }

    /// Moves the next row into `record`, and tells whether there was one.
    pub(super) fn next(&mut self, text: &mut Text, record: &mut Record) -> Result<bool, Error> {
        while self.pending.len() < 2 && self.end.is_none() {
            match self.records.next(text, &mut self.spare) {
                Ok(true) if !self.sieve.passes(&mut self.spare) => {}
                Ok(true) => self.pending.push_back(std::mem::take(&mut self.spare)),
                end => self.end = Some(end.map(drop)),
            }
        }
        match self.pending.pop_front() {
            Some(next) => self.spare = std::mem::replace(record, next),
            None => return self.end.clone().unwrap_or(Ok(())).map(|()| false),
        }
        Ok(true)
    }

    /// Whether the row that was last handed out is the last of the table.
    pub(super) fn has_ended(&self) -> bool {
        self.pending.is_empty() && matches!(self.end, Some(Ok(())))
    }

    /// The row after the one that was last handed out.
    pub(super) fn peek(&self) -> Option<&Record> {
        self.pending.front()
    }

    /// Shows the next `count` rows to `visit`, and leaves them to be read.
    pub(super) fn preview(
        &self,
        text: &mut Text,
        count: usize,
        mut visit: impl FnMut(&Record),
    ) -> Result<(), Error> {
        self.pending.iter().take(count).for_each(&mut visit);
        let (mut records, mut record) = (self.records.clone(), Record::default());
        text.look_ahead(|text| {
            let (mut seen, mut sieve) = (self.pending.len(), self.sieve.clone());
            while seen < count && records.next(text, &mut record)? {
                if sieve.passes(&mut record) {
                    visit(&record);
                    seen += 1;
                }
            }
            Ok(())
        })
    }
}
