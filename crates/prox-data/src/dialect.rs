//! How a file is written, apart from what it holds.

use crate::{Decimal, ReadOptions};

/// The order of the parts of a date such as `03/04/2023`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DateOrder {
    /// Day, month, year.
    DayFirst,
    /// Month, day, year.
    MonthFirst,
    /// Year, month, day.
    YearFirst,
}

/// How the file that a [`Schema`](crate::Schema) was learnt from was written, as stated or found.
///
/// It settles what a later file leaves open. What that file's [`ReadOptions`] state comes first.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Dialect {
    /// The stated encoding. It applies to later text that is not Unicode.
    pub encoding: Option<String>,
    /// The lines passed over at the top, as they are in a later file that has such lines too.
    pub skip_lines: u64,
    /// The character between cells. A space stands for any run of blanks.
    pub delimiter: Option<u8>,
    /// Whether `"` is a character like any other.
    pub no_quotes: bool,
    /// The decimal mark, if the columns agree on one.
    pub decimal: Option<Decimal>,
    /// The order of a date's parts, if any date needed one and the columns agree on it.
    pub dates: Option<DateOrder>,
    /// The further markers of a missing value.
    pub missing: Vec<String>,
    /// Whether LIBSVM rows begin with `label:weight`.
    pub label_weights: bool,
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
