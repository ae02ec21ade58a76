//! The lines of a report: a key, then what there is to say.

use std::fmt::Display;
use std::io::{self, Write};

use prox_data::{DateOrder, Decimal, Dialect, Label, Note, Reader, printable};
use prox_fit::{Metrics, Model};

use crate::failure::warn;
use crate::figures::{counted, significant};

/// The most labels, and the most notes of one kind, that keep a summary short.
const LISTED: usize = 8;

pub(crate) fn line(out: &mut dyn Write, key: &str, text: impl Display) -> io::Result<()> {
    writeln!(out, "{key:<13} {}", printable(&text.to_string()))
}

/// The first few labels in quotes.
pub(crate) fn listed<'a>(labels: impl IntoIterator<Item = &'a Label>) -> String {
    let mut names: Vec<_> =
        labels.into_iter().map(|label| format!("\"{}\"", label.name())).collect();
    if names.len() > LISTED {
        names.splice(LISTED - 1..names.len() - 1, ["...".to_owned()]);
    }
    names.join(", ")
}

pub(crate) fn classes(out: &mut dyn Write, model: &Model) -> io::Result<()> {
    let labels = model.labels();
    match labels {
        [] => Ok(()),
        _ if model.linear().loss().joins_classes() => {
            line(out, "classes", format!("{}, fitted jointly: {}", labels.len(), listed(labels)))
        }
        [_, positive] => {
            line(out, "classes", format!("{}; {} is positive", listed(labels), listed([positive])))
        }
        _ => line(
            out,
            "classes",
            format!("{}, each against the rest: {}", labels.len(), listed(labels)),
        ),
    }
}

/// The shape of what `reader` has read.
pub(crate) fn shape(reader: &Reader) -> String {
    format!(
        "{}, {}",
        counted(reader.rows_read(), "row"),
        counted(reader.schema().features().len(), "feature")
    )
}

/// How the training file was written, where that is not plain CSV or LIBSVM.
pub(crate) fn dialect(out: &mut dyn Write, dialect: &Dialect) -> io::Result<()> {
    let delimiter = dialect.delimiter.filter(|&byte| byte != b',').map(|byte| match byte {
        b'\t' => "tabs between cells".to_owned(),
        b' ' => "blanks between cells".to_owned(),
        _ => format!("\"{}\" between cells", char::from(byte)),
    });
    let traits = [
        (dialect.no_quotes, "no quotes"),
        (dialect.decimal == Some(Decimal::Comma), "decimal comma"),
        (dialect.dates == Some(DateOrder::DayFirst), "dates with the day first"),
        (dialect.dates == Some(DateOrder::MonthFirst), "dates with the month first"),
        (dialect.dates == Some(DateOrder::YearFirst), "dates with the year first"),
        (dialect.label_weights, "rows weighted by label:weight"),
    ];
    let traits = traits.into_iter().filter(|entry| entry.0).map(|entry| entry.1.to_owned());
    let markers = dialect.missing.iter().map(|marker| format!("\"{marker}\" is missing"));
    let parts: Vec<_> = delimiter.into_iter().chain(traits).chain(markers).collect();
    if parts.is_empty() { Ok(()) } else { line(out, "dialect", parts.join("; ")) }
}

/// What `reader` imputed, encoded or skipped.
pub(crate) fn notes(out: &mut dyn Write, reader: &Reader) -> io::Result<()> {
    let mut notes: Vec<_> = reader.notes().iter().filter_map(describe).collect();
    notes.sort_by_key(|(key, _)| *key);
    for kind in notes.chunk_by(|a, b| a.0 == b.0) {
        let shown = if kind.len() > LISTED + 1 { LISTED } else { kind.len() };
        for (key, text) in &kind[..shown] {
            line(out, key, text)?;
        }
        if shown < kind.len() {
            line(out, kind[0].0, format!("and {} more columns", kind.len() - shown))?;
        }
    }
    Ok(())
}

/// Warns of cells that may not have been read as they were meant.
pub(crate) fn warn_of_ambiguities(reader: &Reader) {
    warn_of(reader, reader.notes().iter().filter_map(ambiguity).collect());
}

/// Warns of the first few `warnings` about the file of `reader`.
pub(crate) fn warn_of(reader: &Reader, warnings: Vec<String>) {
    warnings.iter().take(LISTED).for_each(|text| warn(format!("{}: {text}", reader.name())));
    if warnings.len() > LISTED {
        warn(format!("{}: and {} more of the kind", reader.name(), warnings.len() - LISTED));
    }
}

fn ambiguity(note: &Note) -> Option<String> {
    Some(match note {
        Note::LookAlike { column, values: [first, second], .. } => {
            let kind = column
                .as_ref()
                .map_or("classes".into(), |column| format!("values of \"{column}\""));
            format!("\"{first}\" and \"{second}\" look alike, but are different {kind}")
        }
        Note::NumbersInText { column, cells, first, .. } => format!(
            "column \"{column}\" was read as text, but has a number or date such as \"{first}\" in {}; if it is a quantity, give its cells one unit and its words to --missing, or else confirm with --text",
            counted(*cells, "cell")
        ),
        Note::Respelled { column, cells, values: [written, known], .. } => format!(
            "{} of {} took a known spelling, as \"{written}\" counts as \"{known}\"",
            counted(*cells, "cell"),
            column.as_ref().map_or("the labels".into(), |column| format!("column \"{column}\""))
        ),
        Note::UnreadDates { column, first, is_text, .. } => format!(
            "column \"{column}\" looks like dates, such as \"{first}\", but was read as {}; for dates, write them as 2024-01-31 or 2024-01, and for categories give --text",
            if *is_text { "text" } else { "numbers" }
        ),
        Note::PaddedNumbers { column, first, .. } => format!(
            "column \"{column}\" looks like codes, such as \"{first}\", but was read as numbers; for categories give --text"
        ),
        Note::RowCounter(column) => format!(
            "column \"{column}\" only counts the rows; unless it is a time, leave it out with --drop"
        ),
        Note::QuotedRows { line, .. } => format!(
            "the quotes from line {line} on enclose lines that look like rows; if they are stray, give --no-quotes"
        ),
        Note::LabelWeights => {
            "each row's first pair was taken for label:weight, as in training; if it is a feature, put a label before it".into()
        }
        Note::UnknownValues { column, cells, first, .. } => format!(
            "column \"{column}\" has a value that is new to the model, such as \"{first}\", in {}; it has no weight, and adds nothing to the score",
            counted(*cells, "cell")
        ),
        _ => return None,
    })
}

pub(crate) fn describe(note: &Note) -> Option<(&'static str, String)> {
    Some(match note {
        Note::Windows1252 => {
            ("assumed", "the encoding Windows-1252, as the text is not UTF-8".into())
        }
        Note::NoHeader => ("assumed", "no header, so columns go by position".into()),
        Note::Title(lines) => ("skipped", format!("{} above the table", counted(*lines, "line"))),
        Note::NoTarget(rows) => ("skipped", format!("{} without a target", counted(*rows, "row"))),
        Note::NoExposure(rows) => {
            ("skipped", format!("{} with an exposure of 0", counted(*rows, "row")))
        }
        Note::EmptyRows(rows) => ("skipped", format!("{} of empty cells", counted(*rows, "row"))),
        Note::Comments(lines) => ("skipped", counted(*lines, "comment line")),
        Note::RepeatedHeaders(lines) => ("skipped", counted(*lines, "repeated header")),
        Note::Totals { rows: 1, line, .. } => {
            ("skipped", format!("a row of totals, on line {line}"))
        }
        Note::Totals { rows, line, .. } => {
            ("skipped", format!("{rows} rows of totals, the first on line {line}"))
        }
        Note::Unit { column, unit, .. } => {
            ("encoded", format!("column \"{column}\" as numbers, without its unit \"{unit}\""))
        }
        Note::Percentages(column) => {
            ("encoded", format!("the percentages in column \"{column}\" as fractions"))
        }
        Note::Dates(column) => {
            ("encoded", format!("date column \"{column}\" as days since 1970-01-01"))
        }
        Note::Dropped(column) => ("skipped", format!("column \"{column}\", as asked")),
        Note::Empty(column) => ("skipped", format!("column \"{column}\", which is empty")),
        Note::Unnamed(position) => ("skipped", format!("column {position}, which has no name")),
        Note::Filled { column, cells, mean, .. } => {
            let (cells, mean) = (counted(*cells, "missing cell"), significant(*mean, 7));
            ("filled", format!("{cells} of \"{column}\" with the training mean, {mean}"))
        }
        Note::NoIndicator { column, cells, .. } => (
            "filled",
            format!(
                "{} of \"{column}\" with no indicator",
                counted(*cells, "missing or new value")
            ),
        ),
        Note::Encoded { column, values, .. } => {
            ("encoded", format!("text column \"{column}\" as {}", counted(*values, "indicator")))
        }
        _ => return None,
    })
}

pub(crate) fn metrics(out: &mut dyn Write, metrics: &Metrics) -> io::Result<()> {
    let named = [
        ("accuracy", metrics.accuracy),
        ("log loss", metrics.log_loss),
        ("AUC", metrics.auc),
        ("deviance", metrics.deviance),
        ("pinball loss", metrics.pinball_loss),
        ("coverage", metrics.coverage),
        ("RMSE", metrics.rmse),
        ("R²", metrics.r_squared),
        ("MAE", metrics.mean_absolute_error),
    ];
    let present = named.into_iter().filter_map(|(name, value)| Some((name, value?)));
    present.into_iter().try_for_each(|(name, value)| line(out, name, significant(value, 6)))
}
