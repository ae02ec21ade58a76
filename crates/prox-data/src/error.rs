//! Errors that say where and why, and text that is safe to print.

use std::borrow::Cow;
use std::fmt;

/// The most characters of a cell or a name that a message quotes: half a terminal line.
const QUOTED_CHARS: usize = 40;

/// The most names that a message lists.
const LISTED_NAMES: usize = 50;

/// The change to the [`ReadOptions`](crate::ReadOptions) that may cure an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Remedy {
    /// Set `format`.
    Format,
    /// Set `encoding`.
    Encoding,
    /// Set `delimiter`, or `skip_lines` if the table starts further down.
    Layout,
    /// Set `decimal`.
    Decimal,
    /// Set `header`.
    Header,
    /// Set `target`.
    Target,
    /// Add the column to `text` or `drop`, or the cell to `missing`.
    Text,
    /// Add the column to `drop`.
    Drop,
    /// Name other columns, or none: the options contradict each other or the format.
    Columns,
    /// Do without `schema`, whose columns the other options cannot change.
    Schema,
    /// Read the targets as [`Target::Label`](crate::Target::Label), as they are words.
    Labels,
    /// Add the cell to `missing`, if it stands for no value.
    Missing,
    /// Set `dates`, or add the column to `text`.
    Dates,
    /// Set `no_quotes`, if the file does not quote its cells.
    Quotes,
    /// Set `label_weights`, if the rows begin with `label:weight`.
    LabelWeights,
}

/// Why a file could not be read, and where.
///
/// It displays as `sales.csv, line 12, column "price": "12 USD" is not a number`, always on one
/// line and without control characters.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug, Default, PartialEq, Eq)]
struct Details {
    file: Option<String>,
    line: Option<u64>,
    field: Option<String>,
    cause: String,
    remedy: Option<Remedy>,
}

impl Error {
    /// The line at fault, counted from 1.
    pub fn line(&self) -> Option<u64> {
        self.0.line
    }

    /// The option that may cure the error.
    pub fn remedy(&self) -> Option<Remedy> {
        self.0.remedy
    }

    pub(crate) fn new(cause: impl Into<String>) -> Self {
        Self(Box::new(Details { cause: cause.into(), ..Details::default() }))
    }

    pub(crate) fn of_text(error: impl Into<prox_text::Error>) -> Self {
        let error = error.into();
        let (line, remedy) = (error.line(), error.is_of_encoding().then_some(Remedy::Encoding));
        Self(Box::new(Details { cause: error.to_string(), line, remedy, ..Details::default() }))
    }

    pub(crate) fn in_file(mut self, file: &str) -> Self {
        self.0.file = Some(file.to_owned());
        self
    }

    pub(crate) fn at_line(mut self, line: u64) -> Self {
        self.0.line = Some(line);
        self
    }

    pub(crate) fn in_column(mut self, name: &str) -> Self {
        self.0.field = Some(format!("column {}", quote(name)));
        self
    }

    pub(crate) fn in_feature(mut self, index: u64) -> Self {
        self.0.field = Some(format!("feature {index}"));
        self
    }

    pub(crate) fn advised(mut self, advice: &str) -> Self {
        self.0.cause = format!("{}; {advice}", self.0.cause);
        self
    }

    pub(crate) fn cured_by(mut self, remedy: Remedy) -> Self {
        self.0.remedy = Some(remedy);
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { file, line, field, cause, .. } = &*self.0;
        let place = [file.clone(), line.map(|line| format!("line {line}")), field.clone()];
        let place = place.into_iter().flatten().collect::<Vec<_>>().join(", ");
        if !place.is_empty() {
            write!(f, "{}: ", printable(&place))?;
        }
        f.write_str(&printable(cause))
    }
}

impl std::error::Error for Error {}

/// `text` with every control character, line break and change of writing direction spelled as
/// an escape, so that it stays on its line and cannot drive a terminal.
///
/// ```
/// assert_eq!(prox_data::printable("é\n\x1b[2J"), r"é\n\u{1b}[2J");
/// ```
pub fn printable(text: &str) -> Cow<'_, str> {
    let is_hazard = |c: char| {
        c.is_control()
            || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
    };
    if !text.contains(is_hazard) {
        return Cow::Borrowed(text);
    }
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        if is_hazard(c) { safe.extend(c.escape_default()) } else { safe.push(c) }
    }
    Cow::Owned(safe)
}

/// `text` in quotes, cut short if it is long.
pub(crate) fn quote(text: &str) -> String {
    match text.char_indices().nth(QUOTED_CHARS) {
        Some((end, _)) => format!("\"{}…\"", &text[..end]),
        None => format!("\"{text}\""),
    }
}

/// The names in quotes, cut short if they are many.
pub(crate) fn quote_all<'a>(names: impl ExactSizeIterator<Item = &'a str>) -> String {
    let rest = names.len().saturating_sub(LISTED_NAMES);
    let list = names.take(LISTED_NAMES).map(quote).collect::<Vec<_>>().join(", ");
    if rest == 0 { list } else { format!("{list} and {rest} more") }
}
