//! Users' text as a cell of our output, where it must stay text.

use std::borrow::Cow;

use prox_data::{Label, printable};

/// `text` as a CSV cell. An apostrophe makes text of what a spreadsheet would run as a formula.
pub(crate) fn csv_cell(text: &str) -> Cow<'_, str> {
    let name = printable(text);
    let is_formula =
        name.trim_start().starts_with(['=', '+', '-', '@']) && Label::new(text).value().is_none();
    if is_formula || name.contains([',', ';', '"']) {
        format!("\"{}{}\"", if is_formula { "'" } else { "" }, name.replace('"', "\"\"")).into()
    } else {
        name
    }
}
