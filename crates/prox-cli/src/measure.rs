//! `prox test`.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use prox_data::{Column, Format, Label, ReadOptions, Reader, Role, Schema};
use prox_fit::{Loss, Metrics, Model};

use crate::failure::{Usage, warn};
use crate::figures::counted;
use crate::input::{self, Form};
use crate::summary::{self, line};

/// Measures a saved model on a file, with the rows weighted as in training
#[derive(Args)]
#[command(after_help = "Example:\n  prox test rent.json held-out.csv")]
pub(crate) struct Test {
    /// A saved model
    model: PathBuf,
    /// A file of the format that the model was trained on, with the target; or "-"
    file: PathBuf,
    /// The column of targets [default: that of training, or each of several in turn]
    #[arg(long, value_name = "COLUMN")]
    target: Option<String>,
    /// The column of row weights [default: that of training]
    #[arg(long, value_name = "COLUMN")]
    weights: Option<String>,
    /// Counts every row once, though the rows of training had weights
    #[arg(long, conflicts_with = "weights")]
    no_weights: bool,
    #[command(flatten)]
    form: Form,
}

impl Test {
    pub(crate) fn run(&self, out: &mut dyn Write) -> Result<()> {
        let model = input::load_model(&self.model)?;
        if model.linear().loss() == Loss::Cox {
            let cause = "a Cox model cannot be tested, as the command reads no survival times; use ProxCox.score in Python";
            return Err(Usage(cause.into()).into());
        }
        let mut options = model.read_options(self.form.options());
        if model.targets().len() < 2 {
            options.target = self.target.clone();
            return self.measure(out, &model, options);
        }
        // A file is read for one target at a time.
        let names = self.target.as_ref().map_or(model.targets(), std::slice::from_ref);
        let is_table = model.schema().format() != Format::Libsvm;
        if names.len() > 1 && !(is_table && self.file.is_file()) {
            return Err(Usage(
                "the model has several targets, so this input needs --target to choose one".into(),
            )
            .into());
        }
        for name in names {
            let unknown =
                || Usage(format!("the model has no target \"{name}\"; `prox show` lists them"));
            let own = model.of_target(name).ok_or_else(unknown)?;
            line(out, "target", name)?;
            let mut options = options.clone();
            match schema_for_target(&model, name) {
                Some(schema) => options.schema = Some(schema),
                None => options.target = is_table.then(|| name.clone()),
            }
            self.measure(out, &own, options)?;
        }
        Ok(())
    }

    fn measure(&self, out: &mut dyn Write, model: &Model, mut options: ReadOptions) -> Result<()> {
        let trained = model.schema().columns().iter().find(|column| column.role() == Role::Weight);
        let trained = trained.filter(|_| !self.no_weights).map(|column| column.name().to_owned());
        options.weights = self.weights.clone();
        options.known_weights = !self.no_weights;
        let mut reader = input::open(&self.file, model.linear().loss().target(), &options)?;
        let rows = reader.read_all()?;
        let metrics = model.evaluate(&reader, &rows)?;
        summary::warn_of_ambiguities(&reader);
        let weights = self.weights.clone().or(trained);
        if let (Some(name), None) = (&weights, rows.weights()) {
            warn(format!(
                "{} has no column \"{name}\", which weighted the rows of training, so every row counts once; give --weights COLUMN or --no-weights",
                reader.name()
            ));
        }
        let weights = weights.filter(|_| rows.weights().is_some());
        Ok(report(out, model, &reader, weights.as_deref(), &metrics)?)
    }
}

/// The schema whose target is the one of this `name`, if the model has a column for each target:
/// the schema's own for the first, and the unused ones after it for the others.
fn schema_for_target(model: &Model, name: &str) -> Option<Schema> {
    let (schema, targets) = (model.schema(), model.targets());
    let mut columns = schema.columns().to_vec();
    let first = columns.iter().position(|column| column.role() == Role::Target)?;
    let others = columns.get(first + 1..first + targets.len())?;
    if others.iter().any(|column| column.role() != Role::Unused) {
        return None;
    }
    let own = first + targets.iter().position(|target| target == name)?;
    let name = if schema.has_header() { name } else { schema.columns()[own].name() };
    columns[first] = Column::new(schema.columns()[first].name(), Role::Unused);
    columns[own] = Column::new(name, Role::Target);
    let table = Schema::table(columns, schema.has_header(), schema.features().to_vec());
    Some(table.ok()?.with_dialect(schema.dialect().clone()))
}

/// The `metrics` of `model` on what `reader` has read, with any column of `weights`.
pub(crate) fn report(
    out: &mut dyn Write,
    model: &Model,
    reader: &Reader,
    weights: Option<&str>,
    metrics: &Metrics,
) -> io::Result<()> {
    let is_unknown = |label: &&Label| model.labels().binary_search(label).is_err();
    let unknown: Vec<_> = reader.labels().iter().filter(is_unknown).collect();
    if !unknown.is_empty() {
        let (file, labels) = (reader.name(), summary::listed(unknown));
        warn(format!(
            "{file} has classes that training had not, which count as mistakes in the accuracy and are left out of other metrics: {labels}"
        ));
    }
    let weighted = weights.map(|name| format!(", weighted by \"{name}\"")).unwrap_or_default();
    line(out, "test", counted(reader.rows_read(), "row") + &weighted)?;
    summary::notes(out, reader)?;
    summary::metrics(out, metrics)
}
