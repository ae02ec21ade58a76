//! The lines of a report: a key, then what there is to say.

use std::fmt::Display;
use std::io::{self, Write};

use prox_data::{Label, Note, Reader, printable};
use prox_fit::{Loss, Metrics, Model};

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
        _ if model.linear().loss() == Loss::Softmax => {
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

/// What `reader` filled in, encoded or skipped.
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
pub(crate) fn warn_of_doubts(reader: &Reader) {
    let notes = reader.notes();
    let doubts: Vec<_> = notes.iter().filter_map(doubt).collect();
    doubts.iter().take(LISTED).for_each(|doubt| warn(format!("{}: {doubt}", reader.name())));
    if doubts.len() > LISTED {
        warn(format!("{}: and {} more of the kind", reader.name(), doubts.len() - LISTED));
    }
}

fn doubt(note: &Note) -> Option<String> {
    Some(match note {
        Note::LookAlike { column, values: [first, second], .. } => {
            let kind = column
                .as_ref()
                .map_or("classes".into(), |column| format!("values of \"{column}\""));
            format!("\"{first}\" and \"{second}\" look alike, but are different {kind}")
        }
        Note::NumbersInText { column, cells, first, .. } => format!(
            "column \"{column}\" was read as text, but has a number such as \"{first}\" in {}; empty its words if it is numbers, or confirm with --text",
            counted(*cells, "cell")
        ),
        Note::UnknownValues { column, cells, first, .. } => format!(
            "column \"{column}\" has a value that the model has no weight for, such as \"{first}\", in {}; it counts as none",
            counted(*cells, "cell")
        ),
        _ => return None,
    })
}

fn describe(note: &Note) -> Option<(&'static str, String)> {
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
