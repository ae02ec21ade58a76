//! Finds the delimiter of a table, and where its header and its rows start.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashSet};

use super::record::Record;
use super::{DELIMITERS, cell, heading, names};
use crate::{Error, Remedy};

/// The rows that are looked at: enough to outvote any title.
const WITNESSES: usize = 200;

/// A row of data may by chance hold fewer different numbers that are all names of columns.
const FEWEST_NUMERIC_NAMES: usize = 3;

/// The delimiter that splits most lines into equally many cells.
///
/// One that cuts through quotes loses a tie, and then the comma, as it also occurs inside numbers.
pub(super) fn delimiter(head: &str, expected: &Expectation<'_>) -> u8 {
    if let Some(declared) = head.lines().next().and_then(declared_delimiter) {
        return declared;
    }

    // In one named column of numbers, every comma is a decimal mark.
    let mut rest = head.lines().map(cell::trim).filter(|line| !line.is_empty()).take(WITNESSES);
    if rest
        .next()
        .is_some_and(|first| expected.names.contains(&names::fold(first.trim_matches('"'))))
        && rest.all(|line| cell::is_missing(line) || cell::is_number(line))
    {
        return b';';
    }
    let agreement = |delimiter: u8| {
        let mut record = Record::default();
        let (mut widths, mut stray_quotes) = (Vec::new(), 0);
        for line in head.lines().filter(|line| !line.trim().is_empty()).take(WITNESSES) {
            match record.push_line(line, 0, delimiter) {
                Ok(true) if record.len() > 1 && !record.is_blank() => {
                    widths.push(record.len());
                    stray_quotes += record.cells().filter(|text| text.contains('"')).count();
                }
                Ok(_) => {}
                // The reader proper reports it.
                Err(_) => return (WITNESSES, Reverse(0)),
            }
        }
        (most_common(widths).1, Reverse(stray_quotes))
    };
    let best = DELIMITERS.into_iter().rev().map(|delimiter| (agreement(delimiter), delimiter));
    best.filter(|&((lines, _), _)| lines > 0)
        .max_by_key(|&(score, _)| score)
        .map_or(b',', |(_, best)| best)
}

/// The delimiter in a first line such as `sep=;`, which is addressed to Excel.
fn declared_delimiter(line: &str) -> Option<u8> {
    match line.trim_matches('"').strip_prefix("sep=")?.as_bytes() {
        &[delimiter] => Some(delimiter),
        _ => None,
    }
}

/// The most frequent value, the larger in a tie, and its frequency.
fn most_common(values: impl IntoIterator<Item = usize>) -> (usize, usize) {
    let mut counts = BTreeMap::new();
    for value in values {
        *counts.entry(value).or_insert(0) += 1;
    }
    counts.into_iter().max_by_key(|&(_, count)| count).unwrap_or((0, 0))
}

/// The first row of a table. All above it is a title.
#[derive(Clone, Copy)]
pub(super) struct Start {
    pub(super) row: usize,
    pub(super) is_header: bool,
}

/// What is known about the header beforehand.
pub(super) struct Expectation<'a> {
    /// What the caller says.
    pub(super) stated: Option<bool>,
    /// What to assume if the rows do not tell.
    pub(super) likely: Option<bool>,
    /// Folded names that a header should have.
    pub(super) names: HashSet<String>,
    /// Whether the file follows an earlier one, whose rows it should resemble.
    pub(super) has_schema: bool,
    /// The text values of that file.
    pub(super) values: HashSet<&'a str>,
}

/// Where the table starts among `rows`, which are not empty.
pub(super) fn start(rows: &[Record], expected: &Expectation<'_>) -> Result<Start, Error> {
    let rows = &rows[..rows.len().min(WITNESSES)];
    let shape = Shape::of(rows);
    if expected.stated != Some(false)
        && let Some(row) = shape.named_header(rows, &expected.names)
    {
        return Ok(Start { row, is_header: true });
    }
    let mut row = rows.iter().position(|row| shape.is_full(row)).unwrap_or(0);
    // A row with gaps, or a short one, is not a title if it has numbers where the table does.
    while row > 0 && shape.is_data(&rows[row - 1]) {
        row -= 1;
    }
    let is_header = match expected.stated {
        Some(stated) => stated,
        None => shape.is_header(&rows[row..], expected).or(expected.likely).ok_or_else(|| {
            let error = Error::new("cannot tell whether this row is a header or data");
            error.at_line(rows[row].line).cured_by(Remedy::Header)
        })?,
    };
    // Without a header, nothing but its words sets a padded title apart from a row with gaps.
    let is_trusted = expected.stated.is_some() || expected.has_schema;
    let belongs = |above: &Record, below: &[Record]| {
        let has_gaps = above.len() >= shape.width && shape.count(above).1 == 0;
        let is_empty = above.cells().all(cell::is_missing);
        shape.is_data(above) || has_gaps && (is_trusted || is_empty || recurs(above, below))
    };
    while !is_header && row > 0 && belongs(&rows[row - 1], &rows[row..]) {
        row -= 1;
    }
    Ok(Start { row, is_header })
}

/// Whether a cell of `row` is found again in its column.
fn recurs(row: &Record, later: &[Record]) -> bool {
    let same = |column, text: &str| later.iter().any(|other| other.cell(column) == text);
    row.cells().enumerate().any(|(column, text)| !text.is_empty() && same(column, text))
}

/// The form that most rows have.
struct Shape {
    width: usize,
    /// The number of cells in the fullest row.
    filled: usize,
    /// The columns that mostly hold numbers.
    numeric: Vec<usize>,
}

fn filled(row: &Record) -> usize {
    row.cells().filter(|cell| !cell.is_empty()).count()
}

impl Shape {
    fn of(rows: &[Record]) -> Self {
        let (length, _) = most_common(rows.iter().map(Record::len));
        let body: Vec<_> = rows.iter().filter(|row| row.len() == length).collect();
        let width = body.iter().map(|row| row.span()).max().unwrap_or(0);
        let is_numeric = |&column: &usize| {
            // The first row may be a header, so only a number there is evidence.
            let cells = body.iter().map(|row| row.cell(column)).enumerate();
            let votes = cells
                .filter(|(_, text)| !cell::is_missing(text))
                .map(|(row, text)| if cell::is_amount(text) { 1 } else { -i32::from(row > 0) });
            votes.sum::<i32>() > 0
        };
        let filled = body.iter().map(|row| filled(row)).max().unwrap_or(0);
        Self { width, filled, numeric: (0..width).filter(is_numeric).collect() }
    }

    /// Whether `row` is as wide as the table and mostly filled, as no title is.
    fn is_full(&self, row: &Record) -> bool {
        row.len() >= self.width && 2 * filled(row) > self.filled
    }

    fn is_data(&self, row: &Record) -> bool {
        let (numbers, words) = self.count(row);
        numbers > 0 && words == 0
    }

    /// The numbers and the words that `row` has in the numeric columns.
    fn count(&self, row: &Record) -> (usize, usize) {
        let cells = self.numeric.iter().map(|&column| row.cell(column));
        let cells = cells.filter(|text| !cell::is_missing(text));
        let numbers = cells.clone().filter(|text| cell::is_amount(text)).count();
        (numbers, cells.count() - numbers)
    }

    /// The first of the rows with most of `names`. One too thin to be a header does not count.
    fn named_header(&self, rows: &[Record], names: &HashSet<String>) -> Option<usize> {
        let matches = |row: &Record| {
            let words = row.cells().filter(|text| !cell::is_number(text));
            words.map(names::fold).filter(|name| names.contains(name)).collect::<HashSet<_>>().len()
        };
        // The header cannot lie below a row that is plainly data.
        let top = rows.iter().take_while(|row| !(self.is_full(row) && self.is_data(row)));
        let candidates = &rows[..rows.len().min(top.count() + 1)];
        let scores = candidates.iter().map(|row| (matches(row), self.is_full(row)));
        let (row, (matches, _)) = scores.enumerate().rev().max_by_key(|&(_, score)| score)?;
        (matches > 0).then_some(row)
    }

    /// Whether the first of `rows` is a header, if that can be told.
    fn is_header(&self, rows: &[Record], expected: &Expectation<'_>) -> Option<bool> {
        let (first, rest) = rows.split_first()?;
        let names: HashSet<_> =
            first.cells().filter(|text| !text.is_empty()).map(names::fold).collect();
        if heading::is_numbered_frame(first, rest)
            || names.len() >= FEWEST_NUMERIC_NAMES && names.is_subset(&expected.names)
        {
            return Some(true);
        }
        let is_known = |text| expected.values.contains(&*cell::canonical(text));
        match self.count(first) {
            _ if first.cells().any(|text| is_known(text) && !cell::is_number(text)) => Some(false),
            (0, 1..) => Some(true),
            (numbers, words) if numbers > words => {
                (!heading::may_be_names(first, rest)).then_some(false)
            }
            (1.., _) => None,
            // In a later file, a header would have been found by its names.
            (0, 0) if expected.has_schema && !self.numeric.is_empty() => Some(false),
            // All is text. Where values repeat, one that never does again is a name, unless no
            // header is expected.
            (0, 0) if recurs(first, rest) || expected.likely == Some(false) => Some(false),
            (0, 0) => {
                let (second, later) = rest.split_first()?;
                recurs(second, later).then_some(true)
            }
        }
    }
}
