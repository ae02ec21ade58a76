//! Finds how the lines of a table are split into cells.

use std::cmp::Reverse;

use super::layout::{Expectation, WITNESSES, most_common};
use super::record::{Record, Syntax};
use super::{cell, names};
use crate::{Dialect, Error};

/// The delimiters that are recognized besides blanks, in order of preference.
pub(crate) const DELIMITERS: [u8; 4] = *b"\t;,|";

/// The `stated` delimiter, or else the one that splits most lines into equally many cells.
pub(super) fn syntax(
    head: &str,
    stated: Option<u8>,
    dialect: &Dialect,
    expected: &Expectation<'_>,
) -> Result<Syntax, Error> {
    let syntax = |delimiter| Syntax::new(delimiter, !dialect.no_quotes);
    let mut lines: Vec<_> = head.lines().filter(|line| !line.trim().is_empty()).collect();
    if lines.iter().filter(|line| !line.starts_with('#')).count() > 1 {
        lines.retain(|line| !line.starts_with('#'));
    }
    let delimiter = stated.or_else(|| declared(head.lines().next()?)).unwrap_or_else(|| {
        recognize(&lines[..lines.len().min(WITNESSES)], dialect.delimiter, syntax, expected)
    });
    if !delimiter.is_ascii() || b"\"\r\n".contains(&delimiter) {
        return Err(Error::new("the delimiter must be ASCII, and no quote or line end"));
    }
    // Two spaces enclose an empty cell only if the rows are ragged otherwise.
    let (padded, strict) = (syntax(delimiter), Syntax { is_padded: false, ..syntax(delimiter) });
    let has_gaps = padded.is_padded && {
        let fit = Fit::of(&lines, strict);
        fit.misfits == 0 && fit.lines > Fit::of(&lines, padded).lines
    };
    Ok(if has_gaps { strict } else { padded })
}

fn recognize(
    lines: &[&str],
    earlier: Option<u8>,
    syntax: impl Fn(u8) -> Syntax,
    expected: &Expectation<'_>,
) -> u8 {
    // In one named column of numbers, every comma is a decimal mark.
    let is_name =
        |line: &&str| expected.names.contains(&names::fold(line.trim().trim_matches('"')));
    let mut rest = lines.iter().map(|line| cell::trim(line));
    if rest.next().is_some_and(|first| is_name(&first))
        && rest.all(|line| cell::is_missing(line) || cell::is_amount(line))
    {
        return if earlier == Some(b'\t') { b'\t' } else { b';' };
    }

    // The delimiter that fits most lines wins. A tie goes to the one with fewer stray quotes, and
    // then against the comma, which also occurs inside numbers.
    let unusual = earlier.filter(|byte| *byte != b' ' && !DELIMITERS.contains(byte));
    let candidates = unusual.into_iter().chain(DELIMITERS).rev();
    let fits = candidates.map(|delimiter| (Fit::of(lines, syntax(delimiter)), delimiter));
    let best = fits.filter(|(fit, _)| fit.lines > 0);
    let best = best.max_by_key(|(fit, _)| (fit.lines, Reverse(fit.stray_quotes)));
    let (fit, best) = best.unwrap_or((Fit::default(), b','));

    // Blanks also occur within cells, so they must do clearly better.
    let words: Vec<_> = lines.iter().copied().filter(|line| !is_delimited(line)).collect();
    let blanks = Fit::of(&words, syntax(b' '));
    let is_one_column = lines.iter().any(|line| is_name(line) && !line.starts_with('"'))
        || expected.has_schema && earlier != Some(b' ') && expected.needed < 2;
    let is_better = blanks.lines > 2 * fit.lines
        || blanks.misfits == 0 && blanks.lines + usize::from(fit.has_joined_numbers) > fit.lines;
    if blanks.lines > 0 && is_better && !is_one_column { b' ' } else { best }
}

/// Whether `line` has a delimiter other than a blank, outside quotes and numbers.
fn is_delimited(line: &str) -> bool {
    let mut words = line.split('"').step_by(2).flat_map(str::split_ascii_whitespace);
    words
        .any(|word| word.ends_with(',') || word.contains([',', ';', '|']) && !cell::is_number(word))
}

/// The delimiter in a first line such as `sep=;`, which is addressed to Excel.
fn declared(line: &str) -> Option<u8> {
    match line.trim_matches('"').strip_prefix("sep=")?.as_bytes() {
        &[delimiter] => Some(delimiter),
        _ => None,
    }
}

/// How well one syntax splits some lines.
#[derive(Default)]
struct Fit {
    /// The lines with the most common number of cells, other than one.
    lines: usize,
    /// The lines with another number, after the first of those.
    misfits: usize,
    stray_quotes: usize,
    /// Whether a cell is several numbers with blanks between them.
    has_joined_numbers: bool,
}

impl Fit {
    fn of(lines: &[&str], syntax: Syntax) -> Self {
        let (mut fit, mut record, mut widths) = (Self::default(), Record::default(), Vec::new());
        // Digits alone with single spaces may be a telephone number.
        let is_joined = |text: &str| {
            text.contains(' ')
                && (text.contains("  ") || text.contains('.') || syntax.delimiter == b',')
                && text.split_ascii_whitespace().all(cell::is_number)
                && !cell::is_number(text)
        };
        for line in lines {
            match record.push_line(line, 0, syntax) {
                Ok(true) if record.len() > 1 && !record.is_blank() => {
                    widths.push(record.len());
                    fit.stray_quotes += record.cells().filter(|text| text.contains('"')).count();
                    fit.has_joined_numbers |= record.cells().any(is_joined);
                }
                Ok(_) => {}
                // The reader proper reports it.
                Err(_) => return Self { lines: lines.len(), ..fit },
            }
        }
        let (width, count) = most_common(widths.iter().copied());
        let below_title = widths.iter().skip_while(|&&other| other != width).count();
        Self { lines: count, misfits: below_title - count, ..fit }
    }
}
