//! What the caller says about a file.

use crate::{DateOrder, Decimal, Dialect, Format, Label, Schema};

/// How to read a file. What is `None` is recognized from the content.
///
/// A column is given by its name, ignoring case, or else by its position, counted from 1.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The file's format.
    pub format: Option<Format>,
    /// The name of the text encoding, such as `windows-1251`. A byte-order mark overrides it.
    pub encoding: Option<String>,
    /// The number of lines to pass over at the top.
    pub skip_lines: u64,
    /// The ASCII character between the cells of a table. A space stands for any run of blanks.
    pub delimiter: Option<u8>,
    /// The decimal mark of a table.
    pub decimal: Option<Decimal>,
    /// The order of the parts of a date that does not show it.
    pub dates: Option<DateOrder>,
    /// Further markers of a missing value in a table, such as `-999` or `.`.
    pub missing: Vec<String>,
    /// Whether `"` is a character like any other in a table.
    pub no_quotes: bool,
    /// Whether LIBSVM rows begin with `label:weight`, even if that could be a feature.
    pub label_weights: bool,
    /// Whether a table has a row of column names.
    pub header: Option<bool>,
    /// The column to predict. It defaults to that of `schema`.
    pub target: Option<String>,
    /// The column of row weights.
    pub weights: Option<String>,
    /// Whether `weights` defaults to that column of `schema`, where the file has it.
    pub known_weights: bool,
    /// The column that is added to each row's score. It defaults to that of `schema`.
    pub offset: Option<String>,
    /// The column whose logarithm is added to each row's score. It defaults to that of `schema`.
    pub exposure: Option<String>,
    /// Columns to leave out.
    pub drop: Vec<String>,
    /// Columns that are text, whatever they look like. In them such as `NA` is a value.
    pub text: Vec<String>,
    /// Columns whose text is [kept](crate::Dataset::kept) beside the rows, such as an ID.
    pub keep: Vec<String>,
    /// The schema of an earlier file. Its features are read, with its means, types and
    /// dialect, and no others.
    pub schema: Option<Schema>,
    /// Whether features that `schema` lacks are added to it rather than ignored.
    pub extend: bool,
    /// Classes known beforehand. They keep their places in [`Reader::labels`](crate::Reader::labels).
    pub labels: Vec<Label>,
}

impl ReadOptions {
    pub(crate) fn learns_features(&self) -> bool {
        self.schema.is_none() || self.extend
    }

    pub(crate) fn names_columns(&self) -> bool {
        self.target.is_some()
            || self.weights.is_some()
            || self.offset.is_some()
            || self.exposure.is_some()
            || !self.drop.is_empty()
            || !self.text.is_empty()
            || !self.keep.is_empty()
    }
}

impl Dialect {
    /// This dialect, with what `options` state in its place.
    pub(crate) fn with_stated(&self, options: &ReadOptions) -> Self {
        let mut missing = self.missing.clone();
        for marker in &options.missing {
            if !missing.contains(marker) {
                missing.push(marker.clone());
            }
        }
        Self {
            encoding: options.encoding.clone().or_else(|| self.encoding.clone()),
            skip_lines: if options.skip_lines > 0 { options.skip_lines } else { self.skip_lines },
            delimiter: options.delimiter.or(self.delimiter),
            no_quotes: options.no_quotes || self.no_quotes,
            decimal: options.decimal.or(self.decimal),
            dates: options.dates.or(self.dates),
            missing,
            label_weights: options.label_weights || self.label_weights,
        }
    }
}
