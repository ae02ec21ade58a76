//! Splits lines into cells.
//!
//! The `csv` crate is not used because it takes a quote after a stray space for text, and lets a
//! quote that is never closed swallow the rest of the file without a word.

use memchr::memchr;

use super::cell::{self, Markers};
use crate::text::{self, Text};
use crate::{Error, limits};

/// How lines are split.
#[derive(Clone, Copy)]
pub(super) struct Syntax {
    pub(super) delimiter: u8,
    /// Whether any run of spaces and tabs is one delimiter, and none at either end of a line.
    pub(super) is_padded: bool,
    pub(super) has_quotes: bool,
}

impl Syntax {
    pub(super) fn new(delimiter: u8, has_quotes: bool) -> Self {
        Self { delimiter, is_padded: delimiter == b' ', has_quotes }
    }

    #[inline]
    fn is_delimiter(self, byte: u8) -> bool {
        byte == self.delimiter || self.is_padded && byte == b'\t'
    }

    /// The number of cells in `line` if quotes meant nothing.
    fn literal_cells(self, line: &str) -> usize {
        let cells = line.as_bytes().split(|&byte| self.is_delimiter(byte));
        cells.filter(|cell| !(self.is_padded && cell.is_empty())).count()
    }
}

/// The cells of one row, which may span lines.
#[derive(Clone, Default)]
pub(super) struct Record {
    text: String,
    ends: Vec<usize>,
    /// The line on which the row starts.
    pub(super) line: u64,
    /// The first two bytes of that line.
    opening: [u8; 2],
    /// Whether the last line ended between quotes.
    is_open: bool,
    is_quoted: bool,
    /// For a row that spans lines: how many cells each has if quotes mean nothing, if they agree.
    literal_cells: Option<usize>,
}

impl Record {
    pub(super) fn len(&self) -> usize {
        self.ends.len()
    }

    pub(super) fn bytes(&self) -> usize {
        self.text.len() + size_of_val(&self.ends[..])
    }

    /// The cell at `position`, trimmed. Past the end of the row it is empty.
    #[inline]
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

    pub(super) fn starts_quoted(&self) -> bool {
        self.opening[0] == b'"'
    }

    pub(super) fn is_hashed(&self) -> bool {
        self.opening[0] == b'#'
    }

    /// Whether the row is a line drawn across the table, such as `----+---` or `|:---|---:|`.
    #[inline]
    pub(super) fn is_rule(&self) -> bool {
        self.text.bytes().all(|byte| b"-=+:| ".contains(&byte))
            && self.cells().any(|text| text.contains("---") || text.contains("==="))
    }

    /// Whether the row begins as only a comment or a header does.
    pub(super) fn is_remark(&self) -> bool {
        matches!(self.opening, [b'#', b' ' | b'#' | 0])
    }

    /// Whether the row spans lines, each of which would be as wide as it without the quotes.
    pub(super) fn may_hide_rows(&self) -> bool {
        self.len() > 1 && self.literal_cells >= Some(self.len())
    }

    /// The row without its leading `#`, which is a cell of its own if the row is over `width`.
    pub(super) fn uncommented(&self, width: usize) -> Self {
        let name = self.cell(0).trim_start_matches('#').trim_start();
        let first = match name {
            "" if self.len() > width => None,
            _ if name.is_empty() || self.cells().any(|other| other == name) => Some(self.cell(0)),
            _ => Some(name),
        };
        self.with_cells(first.into_iter().chain(self.cells().skip(1)))
    }

    pub(super) fn prepend_empty_cell(&mut self) {
        self.ends.insert(0, 0);
    }

    /// Empties the cells that are `markers`.
    #[inline]
    pub(super) fn erase(&mut self, markers: &Markers) {
        if !markers.is_empty() && self.cells().any(|text| markers.contains(text)) {
            let cells = self.cells().map(|text| if markers.contains(text) { "" } else { text });
            *self = self.with_cells(cells);
        }
    }

    fn with_cells<'a>(&self, cells: impl Iterator<Item = &'a str>) -> Self {
        let mut record = Self { text: String::new(), ends: Vec::new(), ..*self };
        for text in cells {
            record.text.push_str(text);
            record.ends.push(record.text.len());
        }
        record
    }

    /// Takes the next line, and tells whether it completes a row.
    pub(super) fn push_line(
        &mut self,
        text: &str,
        line: u64,
        mut syntax: Syntax,
    ) -> Result<bool, Error> {
        let mut rest = text;
        let is_continued = self.is_open;
        if is_continued {
            self.literal_cells.take_if(|cells| *cells != syntax.literal_cells(text));
        } else {
            self.text.clear();
            self.ends.clear();
            (self.line, self.is_quoted, self.literal_cells) = (line, false, None);
            let mut bytes = text.bytes().skip_while(|&byte| byte == b' ');
            self.opening = [bytes.next().unwrap_or(0), bytes.next().unwrap_or(0)];
            // A lone quote in a comment opens nothing.
            syntax.has_quotes &= !self.is_remark() || text.matches('"').count().is_multiple_of(2);
        }
        loop {
            if !self.is_open {
                let is_blank = |&byte: &u8| {
                    matches!(byte, b' ' | b'\t') && (syntax.is_padded || byte != syntax.delimiter)
                };
                rest = &rest[rest.bytes().take_while(is_blank).count()..];
                if syntax.is_padded && rest.is_empty() && !self.ends.is_empty() {
                    return Ok(true);
                }
                if let Some(quoted) = rest.strip_prefix('"').filter(|_| syntax.has_quotes) {
                    (rest, self.is_open, self.is_quoted) = (quoted, true, true);
                }
            }
            let was_quoted = self.is_open;
            while self.is_open {
                let Some((inside, after)) = rest.split_once('"') else {
                    if !is_continued {
                        self.literal_cells = Some(syntax.literal_cells(text));
                    }
                    return self.carry_over(rest);
                };
                self.text.push_str(inside);
                self.is_open = after.starts_with('"');
                self.text.push_str(&after[..usize::from(self.is_open)]);
                rest = &after[usize::from(self.is_open)..];
            }
            let end = rest.bytes().position(|byte| syntax.is_delimiter(byte));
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
        self.text.try_reserve(rest.len() + 1).map_err(Error::of_text)?;
        self.text.push_str(rest);
        self.text.push('\n');
        if self.text.len() > limits::LINE_BYTES { Err(self.unclosed()) } else { Ok(false) }
    }

    fn unclosed(&self) -> Error {
        let cause = format!("the quote that opens cell {} is not closed", self.len() + 1);
        Error::new(cause).at_line(self.line).cured_by(crate::Remedy::Quotes)
    }
}

/// The rows of a text that are not blank.
#[derive(Clone)]
pub(super) struct Records {
    syntax: Syntax,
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
    pub(super) fn new(syntax: Syntax) -> Self {
        Self { syntax, block: String::new(), at: 0, line: 0, blanks: Blanks::default() }
    }

    /// Reads the next row into `record`, and tells whether there was one.
    pub(super) fn next(&mut self, text: &mut Text, record: &mut Record) -> Result<bool, Error> {
        let mut empty_lines = 0;
        loop {
            let rest = &self.block[self.at..];
            if let Some(length) = memchr(b'\n', rest.as_bytes()) {
                let is_complete = record.push_line(&rest[..length], self.line, self.syntax)?;
                self.at += length + 1;
                self.line += 1;
                if is_complete && !record.is_blank() {
                    self.blanks.lines += empty_lines;
                    return Ok(true);
                }
                self.blanks.delimited += u64::from(is_complete && record.len() > 1);
                empty_lines += u64::from(is_complete && record.len() <= 1);
            } else if let Some(block) = text::next_block(text)? {
                (self.block, self.at, self.line) = (block.text, 0, block.first_line);
            } else {
                return if record.is_open { Err(record.unclosed()) } else { Ok(false) };
            }
        }
    }
}
