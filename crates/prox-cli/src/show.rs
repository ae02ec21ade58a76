//! `prox show`.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use prox_data::{Role, Schema, printable};
use prox_fit::Coefficients;

use crate::figures::significant;
use crate::summary::{self, line};
use crate::{input, loss};

/// Names are padded to at most this width, so that one long name does not push all weights away.
const NAME_WIDTH: usize = 40;

/// Lists a model's nonzero weights by name, in the data's own units, largest first
#[derive(Args)]
#[command(after_help = "Example:\n  prox show rent.json | head")]
pub(crate) struct Show {
    /// A model saved by `prox train`
    model: PathBuf,
}

impl Show {
    pub(crate) fn run(&self, out: &mut dyn Write) -> Result<()> {
        let model = input::load_model(&self.model)?;
        line(out, "model", loss::describe(model.linear().loss()))?;
        for (key, role) in
            [("target", Role::Target), ("offset", Role::Offset), ("exposure", Role::Exposure)]
        {
            let mut columns = model.schema().columns().iter();
            if let Some(column) = columns.find(|column| column.role() == role) {
                line(out, key, column.name())?;
            }
        }
        summary::dialect(out, model.schema().dialect())?;
        summary::classes(out, &model)?;
        let outputs = model.linear().outputs();
        for (class, output) in outputs.iter().enumerate() {
            if outputs.len() > 1 {
                writeln!(out)?;
                line(out, "class", model.labels()[class].name())?;
            }
            line(out, "intercept", significant(output.intercept(), 9))?;
            writeln!(out)?;
            weights(out, model.schema(), output)?;
        }
        Ok(())
    }
}

fn weights(out: &mut dyn Write, schema: &Schema, output: &Coefficients) -> io::Result<()> {
    let nonzero = output.weights().iter().enumerate().filter(|(_, weight)| **weight != 0.0);
    let name = |j| printable(&schema.feature_name(j)).into_owned();
    let mut rows: Vec<_> = nonzero.map(|(j, &weight)| (name(j), weight)).collect();
    if rows.is_empty() {
        return writeln!(out, "all weights are zero");
    }
    rows.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
    let heading = "feature";
    let longest = rows.iter().map(|(name, _)| name.chars().count()).max();
    let width = longest.unwrap_or(0).clamp(heading.len(), NAME_WIDTH);
    writeln!(out, "{heading:<width$}   weight")?;
    rows.iter().try_for_each(|(name, weight)| {
        let sign = if *weight < 0.0 { '-' } else { ' ' };
        writeln!(out, "{name:<width$}  {sign}{}", significant(weight.abs(), 9))
    })
}
