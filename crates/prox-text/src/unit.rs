//! Numbers with a unit, as in `$5`, `12%` and `20 km`.

use std::borrow::Cow;

const CURRENCY_SIGNS: &str = "$€£¥₹₩₽₪₺₫฿¢￥";

/// Other letters before a number make a name, such as `Q1` or `NGC 224`.
const CURRENCY_CODES: &str = "USD EUR GBP JPY CHF CAD AUD NZD CNY RMB HKD SGD KRW INR SEK NOK DKK \
    PLN CZK HUF RUB TRY BRL MXN ZAR";

/// Currencies that may end in a full stop, as in `Rs.500`.
const ABBREVIATIONS: [&str; 3] = ["Rs", "Rp", "kr"];

/// What a unit may hold besides letters and currency signs.
const UNIT_SIGNS: &str = "%‰°℃℉/²³·. \u{a0}";

/// Room for `kilometres/hour`. A longer tail is a phrase.
const UNIT_CHARS: usize = 16;

/// The parts of a number with a unit.
#[derive(Debug)]
#[non_exhaustive]
pub struct Amount<'a> {
    /// It has a digit, but may yet be no number.
    pub number: &'a str,
    /// What stands before the number, and then what follows it: `$/h` for `$5/h`.
    pub unit: Cow<'a, str>,
    /// Whether a minus or brackets stand outside the number, as in `-$5`, `($5)` and `$ (5)`.
    pub is_negated: bool,
}

/// What an accountant's negative encloses or follows: the `5` of `(5)` and of `5-`.
#[inline]
pub fn debit(cell: &str) -> Option<&str> {
    match cell.as_bytes() {
        [b'(', .., b')'] => Some(cell[1..cell.len() - 1].trim()),
        [.., b'-'] => Some(cell[..cell.len() - 1].trim_end()),
        _ => None,
    }
}

/// The number and the unit of `cell`, if it has both.
pub fn split(cell: &str) -> Option<Amount<'_>> {
    let owed = debit(cell);
    let negated = owed.or_else(|| cell.strip_prefix(['-', '−']));
    let is_start = |c: char| c.is_ascii_digit() || "+-−.,(".contains(c);
    let unsigned = negated.unwrap_or(cell);
    let (prefix, mut rest) = unsigned.split_at(unsigned.find(is_start)?);
    let prefix = prefix.trim_end();
    if prefix.is_empty() {
        let (number, unit) = split_suffix(owed.unwrap_or(cell))?;
        let is_unit = !unit.starts_with('/') && (owed.is_none() || is_symbol(unit));
        return is_unit.then(|| Amount { number, unit: unit.into(), is_negated: owed.is_some() });
    }
    if ABBREVIATIONS.contains(&prefix) {
        rest = rest.strip_prefix('.').unwrap_or(rest).trim_start();
    }
    is_currency(prefix).then(|| {
        let inner = debit(rest);
        let rest = inner.unwrap_or(rest);
        let (number, unit) = match split_suffix(rest) {
            Some((number, suffix)) => (number, [prefix, suffix].concat().into()),
            None => (rest, prefix.into()),
        };
        Amount { number, unit, is_negated: negated.or(inner).is_some() }
    })
}

/// `text` up to the last digit of its number, and the unit that follows, if one does.
fn split_suffix(text: &str) -> Option<(&str, &str)> {
    // The digits of a unit, as in `m2` and `l/100km`, are no part of the number.
    let (numerator, denominator) = text.split_once('/').unwrap_or((text, ""));
    let stem = numerator.strip_suffix(['2', '3']).filter(|stem| stem.ends_with('m'));
    let stem = stem.unwrap_or(numerator);
    let end = stem.rfind(|c: char| c.is_ascii_digit())? + 1;
    let unit = text[end..].trim_start();
    let is_letter = |c: char| {
        c.is_alphabetic()
            || UNIT_SIGNS.contains(c)
            || CURRENCY_SIGNS.contains(c)
            || ('㎀'..='㏟').contains(&c)
    };
    let is_unit = !unit.starts_with('.')
        && (1..=UNIT_CHARS).contains(&unit.chars().count())
        && stem[end..].chars().all(is_letter)
        && denominator.chars().all(|c| is_letter(c) || c.is_ascii_digit())
        && (denominator.is_empty() || denominator.contains(is_letter));
    is_unit.then_some((&text[..end], unit))
}

/// Whether `unit` is such as `$`, `US$` or `EUR`.
fn is_currency(unit: &str) -> bool {
    let country = unit.strip_suffix(|c| CURRENCY_SIGNS.contains(c));
    country.is_some_and(|code| code.len() <= 2 && code.bytes().all(|b| b.is_ascii_uppercase()))
        || unit.len() == 3 && CURRENCY_CODES.split(' ').any(|code| code == unit)
        || ABBREVIATIONS.contains(&unit)
}

/// Whether `unit` marks a quantity beyond doubt, as letters do not: `4WD` is a name.
pub fn is_symbol(unit: &str) -> bool {
    unit == "%" || is_currency(unit)
}

/// Whether two units are the same, but for a plural. `ms` is no plural of `m`.
pub fn are_same(a: &str, b: &str) -> bool {
    let is_plural = |one: &str, many: &str| one.len() > 1 && many.strip_suffix('s') == Some(one);
    a == b || is_plural(a, b) || is_plural(b, a)
}

/// `cell` without the single quotes, or the `'` or `="…"`, that keep a spreadsheet from reading it.
#[inline]
pub fn unquoted(cell: &str) -> &str {
    match cell.as_bytes() {
        [b'\'', .., b'\''] => cell[1..cell.len() - 1].trim(),
        [b'\'', _, ..] => &cell[1..],
        [b'=', b'"', _, .., b'"'] => &cell[2..cell.len() - 1],
        _ => cell,
    }
}
