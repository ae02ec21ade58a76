//! How a file is written, apart from what it holds.

/// A file format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// A label, then `index:value` pairs, on each line.
    Libsvm,
    /// A table, with any delimiter.
    Csv,
}

/// The mark before the fraction of a number. The other one may then group thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Decimal {
    /// As in `1,234.5`.
    Point,
    /// As in `1.234,5`.
    Comma,
}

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
/// It settles what a later file leaves open. What that file's [`ReadOptions`](crate::ReadOptions) state
/// comes first.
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
