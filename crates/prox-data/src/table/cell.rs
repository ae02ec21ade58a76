//! What one cell holds: nothing, a number as people write it, or text.

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;

use prox_text::unit;

use crate::{Decimal, number};

/// How programs write a missing value, in any case.
const MISSING: [&str; 8] = ["", "NA", "N/A", "#N/A", "NaN", "NULL", "?", "\\N"];

/// Marks around an amount. With them a cell is no plain number, but no word either.
const ORNAMENTS: &str = "$€£¥₹%()+-−' \u{a0}";

/// `cell` without the spaces, padding and byte-order marks at its ends.
#[inline]
pub(crate) fn trim(cell: &str) -> &str {
    let is_plain = |byte: Option<&u8>| byte.is_some_and(u8::is_ascii_graphic);
    if is_plain(cell.as_bytes().first()) && is_plain(cell.as_bytes().last()) {
        return cell;
    }
    cell.trim_matches(|c: char| c.is_whitespace() || c == '\0' || c == '\u{feff}')
}

#[inline]
pub(crate) fn is_missing(cell: &str) -> bool {
    !cell.as_bytes().first().is_some_and(u8::is_ascii_digit)
        && MISSING.iter().any(|word| cell.eq_ignore_ascii_case(word))
}

/// The caller's own markers of a missing value. One that is a number matches any spelling of it.
#[derive(Clone)]
pub(crate) struct Markers(Vec<(String, Option<f64>)>);

impl Markers {
    pub(crate) fn new(markers: &[String]) -> Self {
        let entry = |marker: &String| (trim(marker).to_owned(), number::parse(trim(marker)));
        Self(markers.iter().map(entry).collect())
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn contains(&self, cell: &str) -> bool {
        let cell = unit::unquoted(cell);
        let bare = number::parse(cell).or_else(|| number::parse(&cell.replace(',', ".")));
        let is_marker = |(text, value): &(String, Option<f64>)| {
            cell.eq_ignore_ascii_case(text) || value.is_some() && *value == bare
        };
        self.0.iter().any(is_marker)
    }
}

/// The one spelling of text that looks the same: composed accents, and ordinary spaces.
pub(super) fn canonical(cell: &str) -> Cow<'_, str> {
    if cell.is_ascii() {
        return Cow::Borrowed(cell);
    }
    cell.nfc().map(|c| if matches!(c, '\u{a0}' | '\u{202f}') { ' ' } else { c }).collect()
}

/// The number in `cell` under one decimal mark. It may be infinite.
///
/// Thousands may be grouped by the other mark, a space or an apostrophe, but only in threes, or as
/// in India, where commas part the higher digits in twos.
#[inline]
pub(super) fn number(cell: &str, decimal: Decimal) -> Option<f64> {
    match number::parse(cell) {
        Some(value) if decimal == Decimal::Point || !cell.contains('.') => {
            Some(value).filter(|value| !value.is_nan())
        }
        _ => typeset_number(cell, decimal),
    }
}

fn typeset_number(cell: &str, decimal: Decimal) -> Option<f64> {
    // Most text ends here, before anything is allocated for it.
    if cell.bytes().any(|byte| byte.is_ascii_alphabetic() && !b"eE".contains(&byte)) {
        return fortran_number(cell).filter(|_| decimal == Decimal::Point);
    }
    let (mark, other) = if decimal == Decimal::Point { ('.', ',') } else { (',', '.') };
    let plain = cell.chars().map(|c| match c {
        '−' => '-',
        '\u{a0}' | '\u{202f}' | '\u{2009}' => ' ',
        '’' => '\'',
        // The full-width forms of ASCII.
        '！'..='～' => char::from((u32::from(c) - 0xfee0) as u8),
        _ => c,
    });
    let plain: String = plain.collect();
    let (sign, unsigned) = plain.split_at(usize::from(plain.starts_with(['-', '+'])));
    let (whole, fraction) = unsigned.split_once(mark).unwrap_or((unsigned, ""));
    let is_separator = |c: char| c == other || c == ' ' || c == '\'';
    let mut digits = Cow::Borrowed(whole);
    if let Some(separator) = whole.chars().find(|&c| is_separator(c)) {
        let sizes: Vec<_> = whole.split(separator).map(str::len).collect();
        let [first, ref middle @ .., 3] = sizes[..] else { return None };
        let are_in = |size| (1..=size).contains(&first) && middle.iter().all(|&at| at == size);
        let is_grouped = !whole.starts_with('0') && (are_in(3) || separator == ',' && are_in(2));
        digits = whole.replace(separator, "").into();
        (is_grouped && digits.bytes().all(|b| b.is_ascii_digit())).then_some(())?;
    }
    let point = if unsigned.contains(mark) { "." } else { "" };
    number::parse(&[sign, &digits, point, fraction].concat()).filter(|value| !value.is_nan())
}

/// Such as `1.5D+03`. Without its point and the sign of its exponent it could be a code.
fn fortran_number(cell: &str) -> Option<f64> {
    let (mantissa, exponent) = cell.split_once('D')?;
    let is_complete = mantissa.contains('.') && exponent.starts_with(['+', '-']);
    is_complete.then(|| number::parse(&[mantissa, "e", exponent].concat()))?
}

/// The number in `cell` under either decimal mark.
pub(super) fn value(cell: &str) -> Option<f64> {
    number(cell, Decimal::Point).or_else(|| number(cell, Decimal::Comma))
}

pub(super) fn is_number(cell: &str) -> bool {
    value(cell).is_some()
}

/// Whether `cell` is a number, bare or as in `$5`, `12%`, `(3.5)` and `3.5-`. `76+` is a band.
pub(super) fn is_amount(cell: &str) -> bool {
    !cell.ends_with('+') && is_number(cell.trim_matches(|c| ORNAMENTS.contains(c)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_mark_reads_its_own_spellings() {
        let cases = [
            ("1234", Some(1234.0), Some(1234.0)),
            ("1.234", Some(1.234), Some(1234.0)),
            ("1,234", Some(1234.0), Some(1.234)),
            ("0,234", None, Some(0.234)),
            ("12.5", Some(12.5), None),
            ("-1,234.5", Some(-1234.5), None),
            ("1.234.567,5", None, Some(1_234_567.5)),
            ("−1\u{a0}234,5", None, Some(-1234.5)),
            ("1'234.5", Some(1234.5), None),
            ("1,5E-3", None, Some(0.0015)),
            ("－１２．５", Some(-12.5), None),
            ("1,23,456", Some(123_456.0), None),
            ("1.2e3", Some(1200.0), None),
            ("1.2D+03", Some(1200.0), None),
            ("1D3", None, None),
            ("1 2", None, None),
            ("31.01.2024", None, None),
            (",", None, None),
        ];
        for (cell, point, comma) in cases {
            assert_eq!(
                (number(cell, Decimal::Point), number(cell, Decimal::Comma)),
                (point, comma),
                "{cell}"
            );
        }
    }
}
