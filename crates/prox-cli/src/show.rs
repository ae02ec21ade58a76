//! `prox show`.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use prox_data::{Feature, Role, Schema, printable};
use prox_fit::{Coefficients, Model};

use crate::cells::csv_cell;
use crate::failure::warn;
use crate::figures::significant;
use crate::summary::{self, line};
use crate::{input, loss};

/// Names are padded to at most this width, so that one long name does not push all weights away.
const NAME_WIDTH: usize = 40;

const EXAMPLES: &str = "\
Examples:
  prox show rent.json | head
  prox show tariff.json --by-column --exp --csv > tariff.csv";

/// Lists a model's nonzero weights by name, in the data's own units, largest first
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Show {
    /// A saved model
    model: PathBuf,
    /// Lists every column and level in the order of the table, also those of weight 0
    #[arg(long)]
    by_column: bool,
    /// Gives e to the power of each weight: a factor on the prediction, or on the odds
    #[arg(long)]
    exp: bool,
    /// Writes only the table, as CSV with numbers in full precision
    #[arg(long)]
    csv: bool,
}

impl Show {
    pub(crate) fn run(&self, out: &mut dyn Write) -> Result<()> {
        let mut model = input::load_model(&self.model)?;
        if self.by_column {
            model = model.with_all_features()?;
        }
        let loss = model.linear().loss();
        if self.exp && !loss.has_factors() {
            warn(format!(
                "the weights of the {} add to its prediction, so those of --exp are no factors on it",
                loss::describe(loss)
            ));
        }
        Ok(if self.csv { self.write_csv(out, &model) } else { self.write_text(out, &model) }?)
    }

    fn effect(&self, weight: f64) -> f64 {
        if self.exp { weight.exp() } else { weight }
    }

    fn heading(&self) -> &'static str {
        if self.exp { "factor" } else { "weight" }
    }

    /// The features to list, with their effects.
    fn effects(&self, output: &Coefficients) -> Vec<(usize, f64)> {
        let all = output.weights().iter().copied().enumerate();
        let mut listed: Vec<_> =
            all.filter(|&(_, weight)| self.by_column || weight != 0.0).collect();
        if !self.by_column {
            listed.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
        }
        listed.into_iter().map(|(j, weight)| (j, self.effect(weight))).collect()
    }

    fn write_csv(&self, out: &mut dyn Write, model: &Model) -> io::Result<()> {
        let ((key, names), outputs) = (score_names(model), model.linear().outputs());
        let first = |cell: &str| {
            if outputs.len() > 1 { format!("{},", csv_cell(cell)) } else { String::new() }
        };
        writeln!(out, "{}column,level,{}", first(key), self.heading())?;
        for (k, output) in outputs.iter().enumerate() {
            let class = first(names.get(k).unwrap_or(&""));
            writeln!(out, "{class}(intercept),,{:?}", self.effect(output.intercept()))?;
            for (j, effect) in self.effects(output) {
                let (column, level) = column_and_level(model.schema(), j);
                writeln!(out, "{class}{},{},{effect:?}", csv_cell(&column), csv_cell(level))?;
            }
        }
        Ok(())
    }

    fn write_text(&self, out: &mut dyn Write, model: &Model) -> io::Result<()> {
        line(out, "model", loss::describe(model.linear().loss()))?;
        for (key, role) in
            [("target", Role::Target), ("offset", Role::Offset), ("exposure", Role::Exposure)]
        {
            let mut columns = model.schema().columns().iter();
            let is_listed = role != Role::Target || model.targets().len() < 2;
            if let Some(column) = columns.find(|column| is_listed && column.role() == role) {
                line(out, key, column.name())?;
            }
        }
        summary::dialect(out, model.schema().dialect())?;
        summary::classes(out, model)?;
        let ((kind, names), outputs) = (score_names(model), model.linear().outputs());
        for (k, output) in outputs.iter().enumerate() {
            if outputs.len() > 1 {
                writeln!(out)?;
                line(out, kind, names[k])?;
            }
            let key = if self.exp { "base" } else { "intercept" };
            line(out, key, significant(self.effect(output.intercept()), 9))?;
            writeln!(out)?;
            self.write_table(out, model.schema(), &self.effects(output))?;
        }
        Ok(())
    }

    fn write_table(
        &self,
        out: &mut dyn Write,
        schema: &Schema,
        effects: &[(usize, f64)],
    ) -> io::Result<()> {
        if effects.is_empty() {
            return writeln!(out, "all weights are zero");
        }
        let features = || effects.iter().map(|&(j, _)| j);
        let names = if self.by_column {
            let columns = padded("column", features().map(|j| column_and_level(schema, j).0));
            let levels = padded("level", features().map(|j| column_and_level(schema, j).1.into()));
            columns.into_iter().zip(levels).map(|(column, level)| column + "  " + &level).collect()
        } else {
            padded("feature", features().map(|j| schema.feature_name(j)))
        };
        writeln!(out, "{}   {}", names[0], self.heading())?;
        names[1..].iter().zip(effects).try_for_each(|(name, (_, effect))| {
            let sign = if *effect < 0.0 { '-' } else { ' ' };
            writeln!(out, "{name}  {sign}{}", significant(effect.abs(), 9))
        })
    }
}

/// What each of several scores stands for, and their names.
fn score_names(model: &Model) -> (&'static str, Vec<&str>) {
    match model.targets() {
        [] => ("class", model.labels().iter().map(|label| label.name()).collect()),
        targets => ("target", targets.iter().map(String::as_str).collect()),
    }
}

fn column_and_level(schema: &Schema, j: usize) -> (String, &str) {
    match &schema.features()[j] {
        Feature::Indicator(column, level) => (schema.columns()[*column].name().to_owned(), level),
        _ => (schema.feature_name(j), ""),
    }
}

/// The heading and the names below it, all of one width.
fn padded(heading: &str, names: impl Iterator<Item = String>) -> Vec<String> {
    let names = [heading.to_owned()].into_iter().chain(names);
    let names: Vec<_> = names.map(|name| printable(&name).into_owned()).collect();
    let width = names.iter().map(|name| name.chars().count()).max().unwrap_or(0).min(NAME_WIDTH);
    names.into_iter().map(|name| format!("{name:<width$}")).collect()
}
