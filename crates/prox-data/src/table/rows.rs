//! The data rows of a table, read one ahead so that the last is known as such.

use std::collections::VecDeque;

use super::cell::Markers;
use super::margins::Comments;
use super::record::{Record, Records};
use crate::Error;
use crate::text::Text;

pub(super) struct Rows {
    pub(super) records: Records,
    comments: Comments,
    markers: Markers,
    /// Rows that have been read, and are yet to be handed out.
    pending: VecDeque<Record>,
    spare: Record,
    /// How the text ended. A fault waits its turn, so that the first in the file is reported.
    end: Option<Result<(), Error>>,
    pub(super) comment_lines: u64,
}

impl Rows {
    /// `sample` holds the first rows, without comments, and `records` has the rest.
    pub(super) fn new(
        mut sample: Vec<Record>,
        records: Records,
        comments: Comments,
        markers: Markers,
    ) -> Self {
        sample.iter_mut().for_each(|row| row.erase(&markers));
        let (pending, spare) = (sample.into(), Record::default());
        Self { records, comments, markers, pending, spare, end: None, comment_lines: 0 }
    }

    /// Moves the next row into `record`, and tells whether there was one.
    pub(super) fn next(&mut self, text: &mut Text, record: &mut Record) -> Result<bool, Error> {
        while self.pending.len() < 2 && self.end.is_none() {
            match self.records.next(text, &mut self.spare) {
                Ok(true) if self.comments.contains(&self.spare) => self.comment_lines += 1,
                Ok(true) => {
                    self.spare.erase(&self.markers);
                    self.pending.push_back(std::mem::take(&mut self.spare));
                }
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
            let mut seen = self.pending.len();
            while seen < count && records.next(text, &mut record)? {
                if !self.comments.contains(&record) {
                    record.erase(&self.markers);
                    visit(&record);
                    seen += 1;
                }
            }
            Ok(())
        })
    }
}
