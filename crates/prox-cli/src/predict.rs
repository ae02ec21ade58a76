//! `prox predict`.

use std::collections::HashMap;
use std::io::Write;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::{Args, ValueEnum};
use prox_data::{Format, Note, Reader, Role, Target, printable};
use prox_fit::{Loss, Model, Rows};

use crate::cells::csv_cell;
use crate::failure::{Usage, warn};
use crate::figures::counted;
use crate::input::{self, Form};
use crate::{loss, summary};

const EXAMPLES: &str = "\
Examples:
  prox predict rent.json new-flats.csv > rents.txt
  prox predict rent.json new-flats.csv --keep id --csv > rents.csv
  zcat mail.svm.gz | prox predict spam.json - --output probability";

/// Rows are scored this many at a time, so that many classes do not multiply a chunk's memory.
const SCORED_ROWS: usize = 1024;

/// Writes one line for each row of a file: its label, or its predicted number for each target
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Predict {
    /// A saved model
    model: PathBuf,
    /// A file of the format that the model was trained on, or "-"; the target need not be in it
    file: PathBuf,
    /// What to write; more than two classes get a number each, in the order of `prox show`
    #[arg(long)]
    output: Option<Output>,
    /// Writes CSV with a header, in which no label can run as a spreadsheet's formula
    #[arg(long)]
    csv: bool,
    /// Starts each line with the row's cell of this column, such as an ID; may be repeated
    #[arg(long, value_name = "COLUMN")]
    keep: Vec<String>,
    #[command(flatten)]
    form: Form,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Output {
    /// z = w·a + intercept
    Score,
    /// The class with the highest score
    Label,
    /// That of the positive class, or of each, for the logistic, softmax and binomial losses
    Probability,
}

impl Predict {
    pub(crate) fn run(&self, out: &mut dyn Write) -> Result<()> {
        let model = input::load_model(&self.model)?;
        let output = self.output(model.linear().loss())?;
        let mut reading = model.read_options(self.form.options());
        reading.keep = self.keep.clone();
        let mut reader = input::open(&self.file, Target::Ignore, &reading)?;
        let cell = if self.csv { csv_cell } else { printable };
        let labels: Vec<_> = model.labels().iter().map(|label| cell(label.name())).collect();
        let separator = if self.csv { ',' } else { '\t' };
        if self.csv {
            let names = self.keep.iter().map(String::as_str).chain(csv_header(&model, output));
            writeln!(out, "{}", names.map(csv_cell).collect::<Vec<_>>().join(","))?;
        }
        let (mut written, mut has_features) = (0, false);
        while let Some(chunk) = reader.next_chunk()? {
            has_features |= !chunk.values().is_empty();
            for first in (0..chunk.len()).step_by(SCORED_ROWS) {
                let offsets = &chunk.offsets()[first..=chunk.len().min(first + SCORED_ROWS)];
                let rows = Rows::sparse(offsets, chunk.indices(), chunk.values(), chunk.columns())?;
                let rows = match chunk.score_offsets() {
                    Some(added) => rows.with_score_offsets(&added[first..][..rows.len()])?,
                    None => rows,
                };
                let (scores, numbers) =
                    (model.linear().scores(&rows), numbers(&model, &rows, output));
                let width = numbers.len() / rows.len();
                let results =
                    scores.chunks(model.linear().outputs().len()).zip(numbers.chunks(width));
                for (row, (scores, numbers)) in (first..).zip(results) {
                    written += 1;
                    let is_finite = scores.iter().chain(numbers).all(|number| number.is_finite());
                    ensure!(
                        is_finite,
                        "{}, data row {written}: the prediction overflows",
                        reader.name()
                    );
                    ensure!(
                        !numbers.contains(&f64::MIN),
                        "{}, data row {written}: the exposure is 0, so the score is not finite",
                        reader.name()
                    );
                    chunk
                        .kept(row)
                        .try_for_each(|text| write!(out, "{}{separator}", cell(text)))?;
                    match output {
                        Some(Output::Label) => writeln!(out, "{}", labels[numbers[0] as usize])?,
                        _ => write_numbers(out, numbers, separator)?,
                    }
                }
            }
        }
        summary::warn_of_ambiguities(&reader);
        warn_of_changes(&reader);
        let schema = model.schema();
        if !has_features && schema.format() == Format::Libsvm && !schema.features().is_empty() {
            warn(format!(
                "{}: no row has a LIBSVM feature that the model has a weight for",
                reader.name()
            ));
        }
        Ok(())
    }

    /// What to write. `None` is the predicted number of a regression.
    fn output(&self, loss: Loss) -> Result<Option<Output>, Usage> {
        let needs = match self.output {
            Some(Output::Label) if !loss.is_classification() => "label needs a classifier",
            Some(Output::Probability) if !loss.has_probabilities() => {
                "probability needs the logistic loss, softmax or binomial"
            }
            output => return Ok(output.or(loss.is_classification().then_some(Output::Label))),
        };
        Err(Usage(format!("--output {needs}, but the model has the {}", loss::describe(loss))))
    }
}

/// Tells of imputed cells and, as each line of output belongs to a row, of lines that got none.
fn warn_of_changes(reader: &Reader) {
    let notes = reader.notes();
    let skipped = |note: &Note| match *note {
        Note::EmptyRows(rows) => Some(format!(
            "skipped {} of empty cells; a row with NA in it gets a prediction",
            counted(rows, "row")
        )),
        Note::Title(lines) if notes.contains(&Note::NoHeader) => {
            Some(format!("skipped {} above the table as a title", counted(lines, "line")))
        }
        Note::Totals { .. } | Note::Comments(_) | Note::RepeatedHeaders(_) => described(note),
        _ => None,
    };
    summary::warn_of(reader, notes.iter().filter_map(skipped).collect());
    // Cells with a value that the model lacks have a warning of their own.
    let unknown = notes.iter().filter_map(|note| match note {
        Note::UnknownValues { column, cells, .. } => Some((column, *cells)),
        _ => None,
    });
    let unknown: HashMap<_, _> = unknown.collect();
    let imputed = |note: &Note| match note {
        Note::Filled { .. } => described(note),
        Note::NoIndicator { column, cells, .. } => {
            let missing = cells - unknown.get(column).unwrap_or(&0);
            let cells = counted(missing, "missing value");
            (missing > 0).then(|| format!("filled {cells} of \"{column}\" with no indicator"))
        }
        _ => None,
    };
    summary::warn_of(reader, notes.iter().filter_map(imputed).collect());
}

fn described(note: &Note) -> Option<String> {
    summary::describe(note).map(|(verb, what)| format!("{verb} {what}"))
}

/// The targets or the classes, if each gets a number; or else the kind of output, or the target's name.
fn csv_header(model: &Model, output: Option<Output>) -> Vec<&str> {
    let target = model.schema().columns().iter().find(|column| column.role() == Role::Target);
    let target = target.filter(|_| model.schema().has_header()).map(|column| column.name());
    let name = match output {
        _ if model.targets().len() > 1 => {
            return model.targets().iter().map(String::as_str).collect();
        }
        Some(Output::Label) => target.unwrap_or("label"),
        None => target.unwrap_or("prediction"),
        _ if model.linear().outputs().len() > 1 => {
            return model.labels().iter().map(|label| label.name()).collect();
        }
        Some(Output::Score) => "score",
        Some(Output::Probability) => "probability",
    };
    vec![name]
}

fn numbers(model: &Model, rows: &Rows<'_>, output: Option<Output>) -> Vec<f64> {
    match output {
        Some(Output::Score) => model.linear().scores(rows),
        Some(Output::Probability) => {
            model.linear().probabilities(rows).expect("the loss has probabilities")
        }
        Some(Output::Label) | None => model.linear().predict(rows),
    }
}

fn write_numbers(out: &mut dyn Write, numbers: &[f64], separator: char) -> Result<()> {
    for (position, number) in numbers.iter().enumerate() {
        let end = if position + 1 == numbers.len() { '\n' } else { separator };
        // `{:?}` is the shortest text that reads back as the same float.
        write!(out, "{number:?}{end}")?;
    }
    Ok(())
}
