//! Tells LIBSVM from CSV.

use crate::table::DELIMITERS;
use crate::{Format, ReadOptions, Schema, number};

/// How many telling lines are weighed. A label alone tells nothing.
const WITNESSES: usize = 100;

/// The format of the file that starts with `head`.
///
/// What the options lead us to expect only settles a file that shows neither form, or both.
pub(crate) fn recognize(head: &str, options: &ReadOptions) -> Format {
    let known = options.schema.as_ref().map(Schema::format);
    let expects_table = known.map_or(options.names_columns(), |format| format == Format::Csv);
    if expects_table && options.delimiter.is_some() {
        return Format::Csv;
    }
    // If the training file had an unusual delimiter, such as `:`, its rows can look like LIBSVM
    // pairs.
    let earlier = options.schema.as_ref().and_then(|schema| schema.dialect.delimiter);
    let unusual = earlier.filter(|byte| *byte != b' ' && !DELIMITERS.contains(byte));
    if unusual.is_some_and(|delimiter| head.as_bytes().contains(&delimiter)) {
        return Format::Csv;
    }
    let (mut sparse, mut delimited) = (0, 0);
    for line in head.lines() {
        let content = line.split('#').next().unwrap_or(line).trim();
        if has_pairs(content) || !expects_table && starts_with_pair(content) {
            sparse += 1;
        } else if content.bytes().any(|byte| DELIMITERS.contains(&byte))
            || content.contains(' ') && !content.contains(':')
        {
            delimited += 1;
        }
        if sparse + delimited == WITNESSES {
            break;
        }
    }
    if sparse + delimited == 0 && is_named_column(head) {
        return Format::Csv;
    }
    let is_libsvm = if expects_table { sparse > 0 && delimited == 0 } else { sparse >= delimited };
    if is_libsvm { Format::Libsvm } else { Format::Csv }
}

/// Whether `head` begins with a line that is no LIBSVM row.
pub(crate) fn has_preamble(head: &str) -> bool {
    let mut lines = head.lines().map(|line| line.split('#').next().unwrap_or(line).trim());
    let first = lines.find(|line| !line.is_empty()).unwrap_or_default();
    !(has_pairs(first) || starts_with_pair(first) || number::parse(first).is_some())
}

/// Whether `head`, which looks like LIBSVM, may be a table with colons between its cells.
pub(crate) fn may_be_table(head: &str) -> bool {
    let first = head.lines().map(str::trim).find(|line| !line.is_empty() && !line.starts_with('#'));
    first.is_some_and(|line| line.contains(':') && !line.contains([' ', '\t']))
        || has_preamble(head)
}

/// Whether `head` is a word above numbers, which labels alone are not.
fn is_named_column(head: &str) -> bool {
    let lines = head.lines().map(|line| line.split('#').next().unwrap_or(line).trim());
    let mut numbers =
        lines.filter(|line| !line.is_empty()).map(|line| number::parse(line).is_some());
    numbers.next() == Some(false) && numbers.next() == Some(true) && numbers.all(|number| number)
}

/// Whether `line` is a label followed by pairs, sound or not. `2024-01-31 12:30,5` is not.
fn has_pairs(line: &str) -> bool {
    let is_pair = |word: &str| {
        let numbered = word.trim_start_matches('+').starts_with(|c: char| c.is_ascii_digit())
            || word.get(1..4) == Some("id:")
            || word.starts_with("cost:");
        numbered && word.contains(':') && !word.contains([',', ';', '|', '"'])
    };
    // The value of a pair may stand after a blank.
    let mut is_value = false;
    let mut words = line.split_ascii_whitespace().filter(|word| {
        !(std::mem::replace(&mut is_value, word.ends_with(':')) && number::parse(word).is_some())
    });
    let Some(first) = words.next() else { return false };
    let mut rest = words.peekable();
    let is_label = !first.contains([',', ';', '|', '"']);
    is_label && (rest.peek().is_some() || is_pair(first)) && rest.all(is_pair)
}

/// Whether `line` starts like a LIBSVM row, as a faulty one such as `1,2 3:0,5` does.
fn starts_with_pair(line: &str) -> bool {
    let mut words = line.split_ascii_whitespace();
    let (Some(labels), Some(pair)) = (words.next(), words.next()) else { return false };
    labels.split(',').all(|label| number::parse(label).is_some())
        && pair.split_once(':').is_some_and(|(index, _)| index.parse::<u64>().is_ok())
}
