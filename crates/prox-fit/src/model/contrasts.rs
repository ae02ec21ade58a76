//! Sum-to-zero contrasts: how the intercept and the one-hot columns of a text split a constant.
//!
//! Where every row has a value, a constant can move from the column's weights to the intercept
//! without changing any score. It decides only the score of a value that is missing or new. The
//! split with the least L2 penalty gives that value the mean of the known ones.

use std::collections::{BTreeMap, HashSet};

use prox_data::{Dataset as FileRows, Feature, Format, Schema};

use crate::objective::penalized;
use crate::outputs::Outputs;
use crate::report::Separator;
use crate::{Coefficients, Error, Fit, LinearModel, Options};

/// How often each feature occurs in the rows that count.
#[derive(Default)]
pub(super) struct Frequencies {
    all: Count,
    features: Vec<Count>,
}

#[derive(Clone, Copy, Default)]
struct Count {
    rows: u64,
    weight: f64,
}

impl Count {
    fn add(&mut self, weight: f64) {
        (self.rows, self.weight) = (self.rows + 1, self.weight + weight);
    }
}

/// The indicators of one column, each with what its weight is multiplied by in the penalty.
type Group = Vec<(usize, f64)>;

impl Frequencies {
    pub(super) fn add(&mut self, schema: &Schema, rows: &FileRows) {
        let has_text = schema.format() == Format::Csv;
        self.features.resize(if has_text { rows.columns() } else { 0 }, Count::default());
        for i in 0..rows.len() {
            let weight = rows.weights().map_or(1.0, |weights| weights[i]);
            if weight > 0.0 {
                self.all.add(weight);
                if has_text {
                    rows.row(i).0.iter().for_each(|&j| self.features[j as usize].add(weight));
                }
            }
        }
    }

    /// The rows with a positive weight.
    pub(super) fn rows(&self) -> u64 {
        self.all.rows
    }

    /// `fit` with the split of the least penalty. Any but an L2 penalty has made its own.
    pub(super) fn sum_to_zero(
        &self,
        fit: Fit,
        schema: &Schema,
        options: &Options,
    ) -> Result<Fit, Error> {
        let groups = self.complete_columns(schema, options.standardize);
        if groups.is_empty() || options.l1 > 0.0 || !options.is_elastic_net() {
            return Ok(fit);
        }
        let mut units = vec![0.0; fit.model.weights().len()];
        groups.iter().flatten().for_each(|&(j, unit)| units[j] = unit);
        let penalty = |model: &[Coefficients]| penalized(0.0, options, model, |j| units[j]);
        // Softmax sees only differences, so a value that lacks one class runs away in every score.
        let joint =
            unbounded(fit.separators.iter().flatten().filter(|_| options.loss.joins_classes()));
        let centre = |(k, output): (usize, &Coefficients)| {
            let own = unbounded(fit.separators.get(k).into_iter().flatten());
            let left_out = if joint.is_empty() { [&own, &own] } else { [&joint, &own] };
            centred(output, &groups, left_out, options)
        };
        let outputs: Vec<_> = fit.model.outputs().iter().enumerate().map(centre).collect();
        let mut reports = fit.reports.clone();
        for scores in Outputs::new(options.loss, fit.model.class_count().unwrap_or(0)).groups() {
            let [old, new] = [fit.model.outputs(), &outputs].map(|all| &all[scores.clone()]);
            let saving = penalty(old) - penalty(new);
            for report in &mut reports[scores] {
                report.objective -= saving;
                report.gap = report.gap.map(|gap| (gap - saving).max(0.0));
            }
        }
        let Fit { model, report, reports, .. } =
            Fit::new(LinearModel::fitted(options.loss, outputs)?, reports);
        Ok(Fit { model, report, reports, ..fit })
    }

    /// The text columns that have a value in every row.
    fn complete_columns(&self, schema: &Schema, is_standardized: bool) -> Vec<Group> {
        let mut columns = BTreeMap::<usize, (u64, Group)>::new();
        for (j, (feature, count)) in schema.features().iter().zip(&self.features).enumerate() {
            if let (Feature::Indicator(column, _), 1..) = (feature, count.rows) {
                let fraction = count.weight / self.all.weight;
                let deviation = (fraction * (1.0 - fraction)).sqrt();
                let (rows, group) = columns.entry(*column).or_default();
                *rows += count.rows;
                group.push((j, if is_standardized && deviation > 0.0 { deviation } else { 1.0 }));
            }
        }
        let complete = columns.into_values().filter(|&(rows, _)| rows == self.all.rows);
        complete.map(|(_, group)| group).collect()
    }
}

/// The columns whose weights run away without the intercept.
fn unbounded<'a>(separators: impl Iterator<Item = &'a Separator>) -> HashSet<usize> {
    separators.filter(|separator| separator.is_at_zero).map(|separator| separator.column).collect()
}

/// A group's mean omits the first of the sets `left_out` that leaves it a value.
fn centred(
    output: &Coefficients,
    groups: &[Group],
    left_out: [&HashSet<usize>; 2],
    options: &Options,
) -> Coefficients {
    let penalty_weight = |unit: f64| if options.l2 > 0.0 { unit * unit } else { 1.0 };
    let total_weight =
        |group: &Group| group.iter().map(|&(_, unit)| penalty_weight(unit)).sum::<f64>();
    let mean = |group: &Group| {
        // The weight of a value with one outcome is unbounded, and says nothing of a new value.
        let without = |set: &HashSet<usize>| -> Group {
            group.iter().copied().filter(|(j, _)| !set.contains(j)).collect()
        };
        let bounded = left_out.into_iter().map(without).find(|rest| !rest.is_empty());
        let group = bounded.as_ref().unwrap_or(group);
        group.iter().map(|&(j, unit)| penalty_weight(unit) * output.weights[j]).sum::<f64>()
            / total_weight(group)
    };
    let constant: f64 = groups.iter().map(mean).sum();
    let inverse_masses: f64 = groups.iter().map(|group| total_weight(group).recip()).sum();
    let mut result = output.clone();
    for group in groups {
        // With no intercept to take it, the columns split the constant.
        let kept =
            if options.intercept { 0.0 } else { constant / total_weight(group) / inverse_masses };
        let shift = kept - mean(group);
        group.iter().for_each(|&(j, _)| result.weights[j] += shift);
    }
    result.intercept += if options.intercept { constant } else { 0.0 };
    result
}
