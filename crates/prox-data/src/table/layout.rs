//! Finds where the header and the rows of a table start.

use std::collections::{BTreeMap, HashSet};

use super::record::{Record, Syntax};
use super::{cell, heading, names};
use crate::{Dialect, Error, Feature, ReadOptions, Remedy, Schema};

/// The rows that are looked at: enough to outvote any title.
pub(super) const WITNESSES: usize = 200;

/// A header of numbers must match this many different names. A row of data may match fewer by
/// chance.
const FEWEST_NUMERIC_NAMES: usize = 3;

/// The most frequent value, the larger in a tie, and its frequency.
pub(super) fn most_common(values: impl IntoIterator<Item = usize>) -> (usize, usize) {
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
#[derive(Clone)]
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
    /// How many of its columns have features.
    pub(super) needed: usize,
}

impl<'a> Expectation<'a> {
    pub(super) fn new(options: &'a ReadOptions) -> Self {
        let specials = [&options.target, &options.weights, &options.offset, &options.exposure];
        let specs = specials.into_iter().flatten().chain(&options.drop).chain(&options.text);
        let is_name = |spec: &&String| spec.trim().parse::<usize>().is_err();
        let specs: Vec<_> = specs.filter(is_name).map(String::as_str).collect();
        let schema = options.schema.as_ref();
        let known = schema.into_iter().filter(|schema| schema.header).flat_map(Schema::columns);
        let values = schema.into_iter().flat_map(Schema::features).filter_map(|feature| {
            if let Feature::Indicator(_, value) = feature { Some(&**value) } else { None }
        });
        let needed = schema.into_iter().flat_map(Schema::needed_columns);
        Self {
            stated: options.header,
            likely: schema.map(Schema::has_header).or((!specs.is_empty()).then_some(true)),
            names: known.map(|column| column.name()).chain(specs).map(names::fold).collect(),
            has_schema: schema.is_some(),
            values: values.collect(),
            needed: needed.filter(|&is_needed| is_needed).count(),
        }
    }

    /// How many of the names `row` has, numbers aside.
    pub(super) fn matches(&self, row: &Record) -> usize {
        let words = row.cells().filter(|text| !cell::is_number(text)).map(names::fold);
        words.filter(|name| self.names.contains(name)).collect::<HashSet<_>>().len()
    }
}

/// Whether `head` begins with as many lines to skip as an earlier file of this `dialect` did.
///
/// It does if the header follows them. Without a header, their first must be unlike the next row.
pub(crate) fn has_preamble(head: &str, dialect: &Dialect, options: &ReadOptions) -> bool {
    let syntax = Syntax::new(dialect.delimiter.unwrap_or(b','), !dialect.no_quotes);
    let row_after = |lines: usize| {
        let (line, mut record) =
            (head.lines().skip(lines).find(|line| !line.is_empty())?, Record::default());
        Some((record.push_line(line, 0, syntax) == Ok(true), record))
    };
    let (Some((is_whole, first)), Some((_, next))) =
        (row_after(0), row_after(dialect.skip_lines as usize))
    else {
        return false;
    };
    let expected = Expectation::new(options);
    if expected.likely == Some(true) {
        return expected.matches(&next) >= expected.matches(&first).max(1);
    }
    let is_word = |text| !cell::is_missing(text) && !cell::is_amount(text);
    let has_word_for_number = |(above, below)| is_word(above) && cell::is_amount(below);
    !is_whole
        || first.len() != next.len()
        || first.cells().zip(next.cells()).any(has_word_for_number)
}

/// Where the table starts among `rows`, which are not empty.
pub(super) fn start(rows: &[Record], expected: &Expectation<'_>) -> Result<Start, Error> {
    let rows = &rows[..rows.len().min(WITNESSES)];
    let shape = Shape::of(rows);
    if expected.stated != Some(false)
        && let Some(row) = shape.named_header(rows, expected)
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
    occupied: usize,
    /// The columns that mostly hold numbers.
    numeric: Vec<usize>,
}

fn occupied(row: &Record) -> usize {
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
        let occupied = body.iter().map(|row| occupied(row)).max().unwrap_or(0);
        Self { width, occupied, numeric: (0..width).filter(is_numeric).collect() }
    }

    /// Whether `row` is as wide as the table and mostly not empty, as no title is.
    fn is_full(&self, row: &Record) -> bool {
        row.len() >= self.width && 2 * occupied(row) > self.occupied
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

    /// The first of the rows with most of the names. One too thin to be a header does not count.
    fn named_header(&self, rows: &[Record], expected: &Expectation<'_>) -> Option<usize> {
        // The header cannot lie below a row that is plainly data.
        let top = rows.iter().take_while(|row| !(self.is_full(row) && self.is_data(row)));
        let candidates = &rows[..rows.len().min(top.count() + 1)];
        let scores = candidates.iter().map(|row| (expected.matches(row), self.is_full(row)));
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
            || names.len() > 1 && names == expected.names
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
            // Every column is text. The first row is data if one of its cells recurs in its column,
            // or if no header is expected. It is a header if only the later rows' cells recur.
            (0, 0) if recurs(first, rest) || expected.likely == Some(false) => Some(false),
            (0, 0) => {
                let (second, later) = rest.split_first()?;
                recurs(second, later).then_some(true)
            }
        }
    }
}
