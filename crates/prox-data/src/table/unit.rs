//! Numbers with a unit, as in `$5`, `12%` and `20 km`.

const CURRENCY_SIGNS: &str = "$€£¥₹₩₽₪₺₫฿¢￥";

/// Other letters before a number make a name, such as `Q1` or `NGC 224`.
const CURRENCY_CODES: [&str; 12] =
    ["USD", "EUR", "GBP", "JPY", "CHF", "CAD", "AUD", "CNY", "INR", "SEK", "NOK", "DKK"];

/// What a unit may hold besides letters and currency signs.
const UNIT_SIGNS: &str = "%‰°℃℉/²³·. \u{a0}";

/// Room for `kilometres/hour`. A longer tail is a phrase.
const UNIT_CHARS: usize = 16;

/// The parts of a number with a unit.
pub(super) struct Amount<'a> {
    /// It has a digit, but may yet be no number.
    pub(super) number: &'a str,
    pub(super) unit: &'a str,
    /// Whether a minus or brackets stand outside a currency, as in `-$5` and `($5)`.
    pub(super) is_negated: bool,
}

pub(super) fn split(cell: &str) -> Option<Amount<'_>> {
    let bracketed = cell.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
    let negated = bracketed.or_else(|| cell.strip_prefix(['-', '−']));
    let is_start = |c: char| c.is_ascii_digit() || "+-−.,".contains(c);
    let unsigned = negated.unwrap_or(cell);
    let (prefix, number) = unsigned.split_at(unsigned.find(is_start)?);
    let prefix = prefix.trim_end();
    if is_currency(prefix) {
        return Some(Amount { number, unit: prefix, is_negated: negated.is_some() });
    }
    let cell = bracketed.unwrap_or(cell);
    // The power in such as `m2` is no part of the number.
    let stem = cell.strip_suffix(['2', '3']).filter(|stem| stem.ends_with('m')).unwrap_or(cell);
    let end = stem.rfind(|c: char| c.is_ascii_digit())? + 1;
    let unit = cell[end..].trim_start();
    let is_sign = |c| UNIT_SIGNS.contains(c) || CURRENCY_SIGNS.contains(c);
    let is_unit = prefix.is_empty()
        && !unit.starts_with(['.', '/'])
        && (1..=UNIT_CHARS).contains(&unit.chars().count())
        && stem[end..]
            .chars()
            .all(|c| c.is_alphabetic() || is_sign(c) || ('㎀'..='㏟').contains(&c))
        && (bracketed.is_none() || is_symbol(unit));
    is_unit.then_some(Amount { number: &cell[..end], unit, is_negated: bracketed.is_some() })
}

/// Whether `unit` is such as `$`, `US$` or `EUR`.
fn is_currency(unit: &str) -> bool {
    let country = unit.strip_suffix(|c| CURRENCY_SIGNS.contains(c));
    country.is_some_and(|code| code.len() <= 2 && code.bytes().all(|b| b.is_ascii_uppercase()))
        || CURRENCY_CODES.contains(&unit)
}

/// Whether `unit` marks a quantity beyond doubt, as letters do not: `4WD` is a name.
pub(super) fn is_symbol(unit: &str) -> bool {
    unit == "%" || is_currency(unit)
}

/// Whether two units are the same, but for a plural. `ms` is no plural of `m`.
pub(super) fn are_same(a: &str, b: &str) -> bool {
    let is_plural = |one: &str, many: &str| one.len() > 1 && many.strip_suffix('s') == Some(one);
    a == b || is_plural(a, b) || is_plural(b, a)
}

/// `cell` without the single quotes, or the `'` or `="…"`, that keep a spreadsheet from reading it.
#[inline]
pub(super) fn unquoted(cell: &str) -> &str {
    match cell.as_bytes() {
        [b'\'', .., b'\''] => cell[1..cell.len() - 1].trim(),
        [b'\'', _, ..] => &cell[1..],
        [b'=', b'"', _, .., b'"'] => &cell[2..cell.len() - 1],
        _ => cell,
    }
}
