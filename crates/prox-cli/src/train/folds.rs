//! The flags that say how cross-validation splits the rows, and which value it chooses.

use std::collections::HashMap;

use anyhow::{Context, Result, bail};
use clap::{Args, ValueEnum};
use prox_data::frame::{Cells, Encoded, Encoder};
use prox_data::{Dataset, Note, ReadOptions, Reader, printable};
use prox_fit::{CrossValidation, Options, Rule, Splitter};

use crate::figures::counted;

#[derive(Clone, Copy, ValueEnum)]
enum RuleName {
    /// The least held-out loss
    Min,
    /// The largest penalty within one standard error of that
    #[value(name = "1se")]
    OneStandardError,
}

#[derive(Args)]
#[command(next_help_heading = "Cross-validation, for an \"auto\" penalty")]
pub(super) struct Folds {
    /// The number of folds [default: 5]
    #[arg(long, value_name = "K")]
    folds: Option<usize>,
    /// Holds out together the rows that share a value of this column, which is no feature
    #[arg(long, value_name = "COLUMN")]
    fold_groups: Option<String>,
    /// Tests each fold on rows after those it learns from, by these numbers or dates, which are no feature
    #[arg(long, value_name = "COLUMN", conflicts_with = "fold_groups")]
    fold_order: Option<String>,
    /// Which penalty to choose [default: min]
    #[arg(long)]
    rule: Option<RuleName>,
}

impl Folds {
    /// The first of the flags that is given.
    pub(super) fn given(&self) -> Option<&'static str> {
        let flags = [
            ("--folds", self.folds.is_some()),
            ("--fold-groups", self.fold_groups.is_some()),
            ("--fold-order", self.fold_order.is_some()),
            ("--rule", self.rule.is_some()),
        ];
        flags.into_iter().find_map(|(flag, is_given)| is_given.then_some(flag))
    }

    pub(super) fn set(&self, options: &mut Options) {
        options.folds = self.folds.unwrap_or(options.folds);
        if matches!(self.rule, Some(RuleName::OneStandardError)) {
            options.rule = Rule::OneStandardError;
        }
    }

    /// Takes the column of groups or times out of the features, and keeps its cells.
    pub(super) fn added_to(&self, mut reading: ReadOptions) -> ReadOptions {
        for column in self.fold_groups.iter().chain(&self.fold_order) {
            reading.drop.push(column.clone());
            reading.keep.push(column.clone());
        }
        reading
    }

    /// The splitter of `rows`, which were read with the options of [`Self::added_to`].
    pub(super) fn splitter(&self, reader: &Reader, rows: &Dataset) -> Result<Splitter> {
        let Some(column) = self.fold_groups.as_ref().or(self.fold_order.as_ref()) else {
            return Ok(Splitter::Shuffled);
        };
        let (mut places, mut values) = (HashMap::new(), Vec::new());
        let code = |cell| {
            *places.entry(cell).or_insert_with(|| {
                values.push(cell);
                values.len() as u32 - 1
            })
        };
        let codes: Vec<u32> = (0..rows.len()).flat_map(|i| rows.kept(i)).map(code).collect();
        let name = format!("column \"{}\"", printable(column));
        if self.fold_groups.is_some() && !places.contains_key("") {
            return Ok(Splitter::Groups(codes.into_iter().map(|code| code as usize).collect()));
        } else if self.fold_groups.is_some() {
            bail!(
                "{}: {name} has empty cells, and --fold-groups needs every row's group",
                reader.name()
            );
        }
        let mut encoder = Encoder::of(reader.schema());
        let cells = Cells::Text { values: &values, codes: &codes };
        let times = encoder.learn(column, cells, None).with_context(|| reader.name().to_owned())?;
        let is_imputed = encoder.notes().iter().any(|note| matches!(note, Note::Filled { .. }));
        match times {
            Encoded::Numbers(times) if !is_imputed => Ok(Splitter::Order(times.into())),
            _ => bail!(
                "{}: --fold-order needs a number or a date in every row of {name}",
                reader.name()
            ),
        }
    }

    /// How `search` was made, as in `5-fold cross-validation of 16 values`.
    pub(super) fn describe(&self, search: &CrossValidation) -> String {
        let values = counted(search.candidates.len(), "value");
        let mut text = format!("{}-fold cross-validation of {values}", search.folds);
        for (words, column) in
            [("grouped by", &self.fold_groups), ("in the order of", &self.fold_order)]
        {
            text.extend(column.iter().map(|column| format!(", {words} \"{}\"", printable(column))));
        }
        if matches!(self.rule, Some(RuleName::OneStandardError)) {
            text += ", with the one-standard-error rule";
        }
        text
    }
}
