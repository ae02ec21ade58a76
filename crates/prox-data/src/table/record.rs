//! Splits lines into cells.
//!
//! The `csv` crate is not used because it takes a quote after a stray space for text, and lets a
//! quote that is never closed swallow the rest of the file without a word.

use memchr::memchr;

use super::cell;
use crate::text::Text;
use crate::{Error, limits};

/// The cells of one row, which may span lines.
#[derive(Clone, Default)]
pub(super) struct Record {
    text: String,
    ends: Vec<usize>,
    /// The line on which the row starts.
    pub(super) line: u64,
    /// Whether the last line ended between quotes.
    is_open: bool,
    is_quoted: bool,
}

impl Record {
    pub(super) fn len(&self) -> usize {
        self.ends.len()
    }

    pub(super) fn bytes(&self) -> usize {
        self.text.len() + size_of_val(&self.ends[..])
    }

    /// The cell at `position`, trimmed. Past the end of the row it is empty.
    pub(super) fn cell(&self, position: usize) -> &str {
        let Some(&end) = self.ends.get(position) else { return "" };
        let start = position.checked_sub(1).map_or(0, |previous| self.ends[previous]);
        cell::trim(&self.text[start..end])
    }

    pub(super) fn cells(&self) -> impl ExactSizeIterator<Item = &str> + DoubleEndedIterator {
        (0..self.len()).map(|position| self.cell(position))
    }

    /// The number of cells up to the last that is not empty.
    pub(super) fn span(&self) -> usize {
        self.cells().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }

    /// Whether the row is empty. `""` alone is not: it is how one missing value is written.
    pub(super) fn is_blank(&self) -> bool {
        self.cells().all(str::is_empty) && !(self.len() == 1 && self.is_quoted)
    }

    /// Takes the next line, and tells whether it completes a row.
    pub(super) fn push_line(
        &mut self,
        text: &str,
        line: u64,
        delimiter: u8,
    ) -> Result<bool, Error> {
        let mut rest = text;
        if !self.is_open {
            self.text.clear();
            self.ends.clear();
            (self.line, self.is_quoted) = (line, false);
        }
        loop {
            if !self.is_open {
                let blanks =
                    rest.bytes().take_while(|&b| b != delimiter && (b == b' ' || b == b'\t'));
                if let Some(quoted) = rest[blanks.count()..].strip_prefix('"') {
                    (rest, self.is_open, self.is_quoted) = (quoted, true, true);
                }
            }
            let was_quoted = self.is_open;
            while self.is_open {
                let Some((inside, after)) = rest.split_once('"') else {
                    return self.carry_over(rest);
                };
                self.text.push_str(inside);
                self.is_open = after.starts_with('"');
                self.text.push_str(&after[..usize::from(self.is_open)]);
                rest = &after[usize::from(self.is_open)..];
            }
            let end = rest.bytes().position(|byte| byte == delimiter);
            let tail = &rest[..end.unwrap_or(rest.len())];
            // Text after a closing quote on a later line: that quote opened another cell.
            if was_quoted && line != self.line && !cell::trim(tail).is_empty() {
                return Err(self.unclosed());
            }
            self.text.push_str(tail);
            self.ends.push(self.text.len());
            if self.len() > limits::COLUMNS {
                let cause = format!("the row has more than {} columns", limits::COLUMNS);
                return Err(Error::new(cause).at_line(self.line));
            }
            match end {
                Some(end) => rest = &rest[end + 1..],
                None => return Ok(true),
            }
        }
    }

    fn carry_over(&mut self, rest: &str) -> Result<bool, Error> {
        self.text.push_str(rest);
        self.text.push('\n');
        if self.text.len() > limits::LINE_BYTES { Err(self.unclosed()) } else { Ok(false) }
    }

    fn unclosed(&self) -> Error {
        let cause = format!("the quote that opens cell {} is not closed", self.len() + 1);
        Error::new(cause).at_line(self.line)
    }
}

/// The rows of a text that are not blank.
pub(super) struct Records {
    delimiter: u8,
    block: String,
    at: usize,
    line: u64,
    pub(super) blanks: Blanks,
}

/// Counts of the blank rows that might have been meant as missing values.
#[derive(Clone, Copy, Default)]
pub(super) struct Blanks {
    /// Those with delimiters.
    delimited: u64,
    /// Those without, up to the last row that is not blank.
    lines: u64,
}

impl Blanks {
    /// How many came after `start`. Only in a table of one column is an empty line such a row.
    pub(super) fn since(self, start: Self, width: usize) -> u64 {
        self.delimited - start.delimited + if width == 1 { self.lines - start.lines } else { 0 }
    }
}

impl Records {
    pub(super) fn new(delimiter: u8) -> Self {
        Self { delimiter, block: String::new(), at: 0, line: 0, blanks: Blanks::default() }
    }

    /// Reads the next row into `record`, and tells whether there was one.
    pub(super) fn next(&mut self, text: &mut Text, record: &mut Record) -> Result<bool, Error> {
        let mut empty_lines = 0;
        loop {
            let rest = &self.block[self.at..];
            if let Some(length) = memchr(b'\n', rest.as_bytes()) {
                let is_complete = record.push_line(&rest[..length], self.line, self.delimiter)?;
                self.at += length + 1;
                self.line += 1;
                if is_complete && !record.is_blank() {
                    self.blanks.lines += empty_lines;
                    return Ok(true);
                }
                self.blanks.delimited += u64::from(is_complete && record.len() > 1);
                empty_lines += u64::from(is_complete && record.len() <= 1);
            } else if let Some(block) = text.next_block()? {
                (self.block, self.at, self.line) = (block.text, 0, block.first_line);
            } else {
                return if record.is_open { Err(record.unclosed()) } else { Ok(false) };
            }
        }
    }
}
