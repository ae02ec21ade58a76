//! What stands around the cells of a table: comments, ruled lines, and the row names that R writes.

use std::collections::HashSet;

use prox_text::date;

use super::cell;
use super::census::Census;
use super::layout::{self, Expectation, WITNESSES, most_common};
use super::record::Record;
use crate::CellType;

/// Tells a comment from a row whose first cell begins with `#`, such as `#N/A` or `#ff0000`.
#[derive(Clone, Copy, Default)]
pub(super) struct Comments {
    width: usize,
    is_first_column_text: bool,
}

impl Comments {
    pub(super) fn of(sample: &[Record]) -> Self {
        let mut rows: Vec<_> = sample.iter().filter(|row| !row.is_hashed()).collect();
        if rows.is_empty() {
            rows.extend(sample);
        }
        let (width, _) = most_common(rows.iter().map(|row| row.len()));
        rows.retain(|row| row.len() == width);
        // The first of them may be a header, unless it is a number.
        let skipped = usize::from(rows.first().is_some_and(|row| !cell::is_number(row.cell(0))));
        let first_cells = rows.iter().skip(skipped).map(|row| row.cell(0));
        let cell_type = Census::of(first_cells).cell_type();
        Self { width, is_first_column_text: matches!(cell_type, CellType::Text | CellType::Empty) }
    }

    #[inline]
    pub(super) fn contains(self, row: &Record) -> bool {
        // The fence around a table that was copied from Markdown.
        let is_fence = row.len() == 1 && row.cell(0).starts_with("```");
        if self.width > 1 && (is_fence || row.is_rule()) {
            return true;
        }
        row.is_hashed() && {
            let first = row.cell(0);
            let is_value = self.is_first_column_text && !row.is_remark();
            !(row.len() == self.width && (is_value || cell::is_missing(first)))
        }
    }

    /// The last of the `comments` above a table that could be its header.
    pub(super) fn header(self, comments: &[Record], expected: &Expectation<'_>) -> Option<Record> {
        let rows = comments.iter().map(|comment| comment.uncommented(self.width));
        let fitting = rows.filter(|row| row.len() == self.width && !row.is_rule());
        let (row, names) = fitting
            .map(|row| (expected.matches(&row), row))
            .filter(|(names, row)| *names > 0 || !row.cells().any(cell::is_number))
            .max_by_key(|entry| entry.0)
            .map(|(names, row)| (row, names))?;
        (names > 0 || !expected.has_schema).then_some(row)
    }
}

/// Gives an empty first cell to a header that is one cell short and stands over row names.
///
/// Rows that each hold a stray delimiter are also longer than their header, so the names must be
/// distinct, and be quoted, or else be words or a count below a header that is known to be one.
pub(super) fn complete_header(sample: &mut [Record], expected: &Expectation<'_>) {
    let witnesses = &sample[..sample.len().min(WITNESSES)];
    let (width, _) = layout::most_common(witnesses.iter().map(Record::len));
    let Some(below @ 1..) = witnesses.iter().position(|row| row.len() == width) else { return };
    let (header, rows) = (&witnesses[below - 1], &witnesses[below..]);
    let names = || rows.iter().map(|row| row.cell(0));
    let are_distinct = names().filter(|name| !name.is_empty()).collect::<HashSet<_>>().len();
    if header.len() + 1 != width
        || header.span() < header.len()
        || are_distinct < rows.len()
        || rows.iter().all(|row| row.span() < width)
        || expected.matches(&rows[0]) > 0
    {
        return;
    }
    let is_quoted = header.starts_quoted() && rows.iter().all(Record::starts_quoted);
    let is_word = |name| !cell::is_number(name) && date::readings(name, false).is_none();
    let numbers: Vec<_> = names().map_while(|name| name.parse::<u32>().ok()).collect();
    let is_count = numbers.len() == rows.len()
        && numbers.len() > 2
        && numbers.windows(2).all(|pair| pair[0].checked_add(1) == Some(pair[1]));
    let is_known = expected.stated == Some(true) || expected.matches(header) > 0;
    let has_data = rows[0].cells().any(cell::is_number);
    if is_quoted && has_data || is_known && (is_quoted || is_count || names().all(is_word)) {
        sample[below - 1].prepend_empty_cell();
    }
}
