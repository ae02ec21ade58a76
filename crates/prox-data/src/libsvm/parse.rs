//! The syntax of a block of LIBSVM lines. Nothing here depends on another block.

use std::ops::Range;

use memchr::memchr;

use crate::dataset::sort_row;
use crate::error::quote;
use crate::text::Block;
use crate::{Error, number};

/// An index of this many digits always fits a `u64`.
const SAFE_DIGITS: usize = 19;

const BYTE_ORDER_MARK: &str = "\u{feff}";

pub(super) struct Row {
    pub(super) line: u64,
    /// Where the label is in the text. It is empty if the row has none.
    pub(super) label: Range<usize>,
    pub(super) weight: Option<f64>,
    pub(super) entries: Range<usize>,
}

/// The rows of a block, up to its first fault. Their entries are nonzero and sorted by index.
#[derive(Default)]
pub(super) struct Parsed {
    pub(super) text: String,
    pub(super) rows: Vec<Row>,
    pub(super) indices: Vec<u64>,
    pub(super) values: Vec<f64>,
    pub(super) error: Option<Error>,
}

impl Parsed {
    pub(super) fn failed(error: Error) -> Self {
        Self { error: Some(error), ..Self::default() }
    }

    /// Parses `block` into these arrays. With `label_weights`, a first pair is `label:weight`.
    pub(super) fn refill(mut self, block: Block, label_weights: bool) -> Self {
        self.rows.clear();
        self.indices.clear();
        self.values.clear();
        let (mut at, mut line) = (0, block.first_line);
        while at < block.text.len() {
            match self.parse_line(&block.text, at, line, label_weights) {
                Ok(end) => (at, line) = (end + 1, line + 1),
                Err(error) => {
                    self.error = Some(error.at_line(line));
                    break;
                }
            }
        }
        Self { text: block.text, ..self }
    }

    /// Parses the line that starts at `at`, and returns the position of its `\n`.
    fn parse_line(
        &mut self,
        text: &str,
        mut at: usize,
        line: u64,
        label_weights: bool,
    ) -> Result<usize, Error> {
        let bytes = text.as_bytes();
        // Concatenated files have a byte-order mark at the start of each part.
        if text[at..].starts_with(BYTE_ORDER_MARK) {
            at += BYTE_ORDER_MARK.len();
        }
        at = skip_blanks(bytes, at);
        if matches!(bytes[at], b'\n' | b'#') {
            return Ok(line_end(bytes, at));
        }
        let word = word_at(text, at);
        let (mut label, mut weight) = (at..at, None);
        match word.split_once(':') {
            None => (label.end, at) = (at + word.len(), at + word.len()),
            Some((name, value)) if label_weights && !is_keyword(name) => {
                (label.end, at) = (at + name.len(), at + word.len());
                weight = Some(row_weight(value)?);
            }
            Some(_) => {}
        }

        let first = self.indices.len();
        // Whether the entries so far are nonzero and strictly ascending, as nearly all are.
        let mut is_tidy = true;
        let mut previous = None;
        loop {
            at = skip_blanks(bytes, at);
            let (entry, end) = match plain_entry(bytes, at) {
                Some((index, value, end)) => (Some((index, value)), end),
                None if matches!(bytes[at], b'\n' | b'#') => break,
                // C's `isspace` also counts a vertical tab and a form feed.
                None if matches!(bytes[at], 0x0b | 0x0c) => (None, at + 1),
                None => {
                    let word = pair_at(text, at);
                    (unusual_entry(word, &mut weight)?, at + word.len())
                }
            };
            if let Some((index, value)) = entry {
                is_tidy &= (previous < Some(index)) & (value != 0.0);
                previous = Some(index);
                self.indices.push(index);
                self.values.push(value);
            }
            at = end;
        }
        if !is_tidy {
            self.tidy_from(first)?;
        }
        self.rows.push(Row { line, label, weight, entries: first..self.indices.len() });
        Ok(line_end(bytes, at))
    }

    /// Sorts the last row, which starts at entry `first`, and removes its zeros.
    fn tidy_from(&mut self, first: usize) -> Result<(), Error> {
        sort_row(&mut self.indices[first..], &mut self.values[first..], &mut Vec::new());
        if let Some(pair) = self.indices[first..].windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(Error::new("the index appears twice in the row").in_feature(pair[0]));
        }
        let mut end = first;
        for entry in first..self.indices.len() {
            (self.indices[end], self.values[end]) = (self.indices[entry], self.values[entry]);
            end += usize::from(self.values[entry] != 0.0);
        }
        self.indices.truncate(end);
        self.values.truncate(end);
        Ok(())
    }
}

/// The index, value and end of a sound `index:decimal` at `start`.
#[inline(always)]
fn plain_entry(bytes: &[u8], start: usize) -> Option<(u64, f64, usize)> {
    let mut at = start;
    let index = number::take_digits(bytes, &mut at, 0);
    if !(1..=SAFE_DIGITS).contains(&(at - start)) || bytes[at] != b':' {
        return None;
    }
    let (value, length) = number::parse_prefix(&bytes[at + 1..])?;
    let end = at + 1 + length;
    (ends_word(bytes[end]) && value.is_finite()).then_some((index, value, end))
}

/// Any other word after the label. SVMlight's ids give no entry, and its `cost` is a weight.
#[cold]
fn unusual_entry(word: &str, weight: &mut Option<f64>) -> Result<Option<(u64, f64)>, Error> {
    let Some((index, value)) = word.split_once(':') else {
        return Err(Error::new(format!("{} is not of the form index:value", quote(word))));
    };
    let value = value.trim_start();
    if is_keyword(index) {
        if index == "cost" {
            *weight = Some((row_weight(value)? * weight.unwrap_or(1.0)).min(f64::MAX));
        }
        return Ok(None);
    }
    let index = index.parse().map_err(|_| {
        Error::new(format!(
            "the index {} is not a whole number from 0 to {}",
            quote(index),
            u64::MAX
        ))
    })?;
    let value = number::parse_any(value).map_err(|error| error.in_feature(index))?;
    Ok(Some((index, value)))
}

pub(super) fn is_keyword(index: &str) -> bool {
    matches!(index, "qid" | "sid" | "cost")
}

fn row_weight(text: &str) -> Result<f64, Error> {
    match number::parse_any(text)? {
        weight if weight < 0.0 => {
            Err(Error::new(format!("the weight {} is negative", quote(text))))
        }
        weight => Ok(weight),
    }
}

/// Refuses what cannot be meant as the name of one class.
pub(super) fn check_label(label: &str) -> Result<&str, Error> {
    if label.contains(',') {
        return Err(Error::new(format!("{} is several labels, but a row has one", quote(label))));
    }
    number::parse(label).map_or(Ok(0.0), |value| number::finite(label, Some(value)))?;
    Ok(label)
}

// The scans below stop at the latest at the `\n` that ends every block.

#[inline(always)]
fn skip_blanks(bytes: &[u8], mut at: usize) -> usize {
    while matches!(bytes[at], b' ' | b'\t') {
        at += 1;
    }
    at
}

#[inline(always)]
fn ends_word(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t'..=0x0c | b'#')
}

fn word_at(text: &str, at: usize) -> &str {
    &text[at..at + text[at..].bytes().take_while(|&byte| !ends_word(byte)).count()]
}

/// The word at `at` and, if that ends in a colon, the value after it, as `strtod` allows.
fn pair_at(text: &str, at: usize) -> &str {
    let word = word_at(text, at);
    let next = skip_blanks(text.as_bytes(), at + word.len());
    let value = word_at(text, next);
    if word.ends_with(':') && !value.contains(':') { &text[at..next + value.len()] } else { word }
}

fn line_end(bytes: &[u8], at: usize) -> usize {
    memchr(b'\n', &bytes[at..]).map_or(bytes.len(), |offset| at + offset)
}
