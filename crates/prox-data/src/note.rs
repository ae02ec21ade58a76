//! What a reader has to tell about a file that it could read.

/// Something that a [`Reader`](crate::Reader) imputed, encoded or skipped. Each `column` is a name.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Note {
    /// Some text was not UTF-8, and was read as Windows-1252.
    Windows1252,
    /// This many lines above the table were skipped.
    Title(usize),
    /// The table has no header, so its columns go by position.
    NoHeader,
    /// This many rows had no target, and were skipped.
    NoTarget(u64),
    /// This many rows of the table had only empty cells, and were skipped.
    EmptyRows(u64),
    /// Two values differ only in case, width, spacing or a final full stop, and were kept apart.
    #[non_exhaustive]
    LookAlike {
        /// The text column, or `None` for two labels.
        column: Option<String>,
        /// The first such pair.
        values: [String; 2],
    },
    /// This column was left out on request.
    Dropped(String),
    /// This column has no values.
    Empty(String),
    /// The column at this position, counted from 1, has no name and was left out.
    Unnamed(usize),
    /// Missing numbers were replaced by the column's mean.
    #[non_exhaustive]
    Filled {
        /// The column.
        column: String,
        /// How many were missing.
        cells: u64,
        /// The mean.
        mean: f64,
    },
    /// A text column was one-hot encoded.
    #[non_exhaustive]
    Encoded {
        /// The column.
        column: String,
        /// How many indicators it has.
        values: usize,
    },
    /// Cells of a text column were missing or new, and set no indicator.
    #[non_exhaustive]
    NoIndicator {
        /// The column.
        column: String,
        /// How many cells.
        cells: u64,
    },
    /// Of those cells, some held a value that the schema has no indicator for.
    #[non_exhaustive]
    UnknownValues {
        /// The column.
        column: String,
        /// How many cells.
        cells: u64,
        /// The first such value.
        first: String,
    },
    /// A column was taken for text, though some of its cells are numbers, amounts or dates.
    #[non_exhaustive]
    NumbersInText {
        /// The column.
        column: String,
        /// How many cells.
        cells: u64,
        /// The first such number.
        first: String,
    },
    /// This many rows had an exposure of 0 and a count of 0, and were skipped.
    NoExposure(u64),
    /// A column was read as numbers, without the unit or currency that its cells share.
    #[non_exhaustive]
    Unit {
        /// The column.
        column: String,
        /// The unit.
        unit: String,
    },
    /// This column was read as dates.
    Dates(String),
    /// This column only counts the rows, from 0 or 1, and was kept as a feature.
    RowCounter(String),
    /// This many comment lines of a table were skipped.
    Comments(u64),
    /// Rows that hold the sums of those above them were skipped.
    #[non_exhaustive]
    Totals {
        /// How many rows.
        rows: u64,
        /// The line of the first.
        line: u64,
    },
    /// Quotes join several lines into one row, though each line looks like a row of its own.
    #[non_exhaustive]
    QuotedRows {
        /// How many rows were joined so.
        rows: u64,
        /// The line of the first.
        line: u64,
    },
    /// Cells were taken for a known value in another spelling.
    #[non_exhaustive]
    Respelled {
        /// The text column, or `None` for labels.
        column: Option<String>,
        /// How many cells.
        cells: u64,
        /// The first of them, and the value that it was taken for.
        values: [String; 2],
    },
    /// LIBSVM rows were taken to begin with `label:weight` only because the schema's file did.
    LabelWeights,
    /// The percentages in this column of targets were divided by 100.
    Percentages(String),
    /// A column looks like dates in a form that is not read as such, as `20240131` and `Jan-21` do.
    #[non_exhaustive]
    UnreadDates {
        /// The column.
        column: String,
        /// The first such cell.
        first: String,
        /// Whether the column was read as text, rather than as numbers.
        is_text: bool,
    },
    /// This many lines repeat the header, as where files were joined, and were skipped.
    RepeatedHeaders(u64),
    /// A column was read as numbers, though zeros pad them to three places or more, as in a code.
    #[non_exhaustive]
    PaddedNumbers {
        /// The column.
        column: String,
        /// The first such cell.
        first: String,
    },
}
