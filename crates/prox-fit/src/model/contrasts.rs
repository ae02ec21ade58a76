//! Sum-to-zero contrasts: how the intercept and the one-hot columns of a text split a constant.
//!
//! Where every row has a value, a constant can move from the column's weights to the intercept
//! without changing any score. It decides only the score of a value that is missing or new. The
//! split with the least L2 penalty gives that value the mean of the known ones.

use std::collections::{BTreeMap, HashSet};

use prox_data::{Dataset as FileRows, Feature, Format, Schema};
use prox_regularizers::{Regularizer, Scratch};

use crate::objective::penalized;
use crate::outputs::Outputs;
use crate::report::Separator;
use crate::{Coefficients, Error, Fit, LinearModel, Loss, Options};

/// A relative change of a penalty below this is the rounding of the shifted weights.
const ROUNDING: f64 = 1e-10;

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

    /// [`Fit::with_contrasts`], for the text columns that have a value in every row.
    pub(super) fn sum_to_zero(
        &self,
        fit: Fit,
        schema: &Schema,
        options: &Options,
    ) -> Result<Fit, Error> {
        let mut columns = BTreeMap::<usize, (u64, Vec<_>)>::new();
        for (j, (feature, count)) in schema.features().iter().zip(&self.features).enumerate() {
            if let (Feature::Indicator(column, _), 1..) = (feature, count.rows) {
                let (rows, levels) = columns.entry(*column).or_default();
                *rows += count.rows;
                levels.push((j, count.weight));
            }
        }
        let complete = columns.into_values().filter(|&(rows, _)| rows == self.all.rows);
        fit.with_contrasts(&Vec::from_iter(complete.map(|(_, levels)| levels)), options)
    }
}

impl Fit {
    /// The fit with sum-to-zero contrasts, where its `options` leave the choice open. A level that
    /// is new or missing then scores as the mean of the known ones, and no other score changes.
    ///
    /// Each of `factors` has a level in every row. It lists the one-hot column of each level that
    /// occurs, with the weight of its rows. The choice is open with no penalty but L2, and under a
    /// [term](Options::with_term) that sees only differences.
    ///
    /// # Errors
    /// If a column is not the model's, or a weight overflows.
    pub fn with_contrasts(
        self,
        factors: &[Vec<(usize, f64)>],
        options: &Options,
    ) -> Result<Self, Error> {
        let columns = self.model.weights().len();
        if factors.iter().flatten().any(|&(j, _)| j >= columns) {
            return Err(Error::Unsupported("a factor has a column that the model lacks"));
        }
        let group = |levels: &Vec<(usize, f64)>| -> Group {
            let total: f64 = levels.iter().map(|level| level.1).sum();
            let deviation = |weight: f64| (weight / total * (1.0 - weight / total)).sqrt();
            let unit = |own: f64| if options.standardize && own > 0.0 { own } else { 1.0 };
            levels.iter().map(|&(j, weight)| (j, unit(deviation(weight)))).collect()
        };
        let groups = factors.iter().filter(|levels| !levels.is_empty()).map(group);
        if options.l1 == 0.0 && options.is_elastic_net() {
            return self.centred(groups.collect(), options);
        } else if options.terms.is_empty() || !options.intercept {
            return Ok(self);
        }
        let scores = if options.is_joint() { self.model.outputs().len() } else { 1 };
        let (regularizer, scratch) = (options.regularizer(columns, scores)?, &mut Scratch::new());
        let unpenalized = Options { l1: 0.0, l2: 0.0, ..options.clone() };
        let is_open =
            |group: &Group| group.iter().all(|&(j, _)| options.is_in_term(j) || options.is_free(j));
        groups.filter(is_open).try_fold(self, |fit, group| {
            let centred = fit.clone().centred(vec![group], &unpenalized)?;
            let [old, new] = [&fit, &centred].map(|own| own.model.outputs().chunks(scores));
            let is_same = old.zip(new).all(|pair| {
                let [old, new] = [pair.0, pair.1].map(|own| {
                    let weights = own.iter().flat_map(Coefficients::weights).copied();
                    regularizer.value(&Vec::from_iter(weights), scratch)
                });
                (new - old).abs() <= ROUNDING * old
            });
            Ok(if is_same { centred } else { fit })
        })
    }

    /// The split of the least L2 penalty.
    fn centred(self, groups: Vec<Group>, options: &Options) -> Result<Self, Error> {
        if groups.is_empty() {
            return Ok(self);
        }
        let mut units = vec![0.0; self.model.weights().len()];
        groups.iter().flatten().for_each(|&(j, unit)| units[j] = unit);
        let penalty = |model: &[Coefficients]| penalized(0.0, options, model, |j| units[j]);
        // Softmax sees only differences, so a value that lacks one class runs away in every score.
        let joint =
            unbounded(self.separators.iter().flatten().filter(|_| options.loss.joins_classes()));
        let centre = |(k, output): (usize, &Coefficients)| {
            let own = unbounded(self.separators.get(k).into_iter().flatten());
            let left_out = if joint.is_empty() { [&own, &own] } else { [&joint, &own] };
            centred(output, &groups, left_out, options)
        };
        let outputs: Vec<_> = self.model.outputs().iter().enumerate().map(centre).collect();
        let mut reports = self.reports.clone();
        for scores in
            Outputs::new(options, self.model.class_count().unwrap_or(outputs.len())).groups()
        {
            let [old, new] = [self.model.outputs(), &outputs].map(|all| &all[scores.clone()]);
            let saving = penalty(old) - penalty(new);
            for report in &mut reports[scores] {
                report.objective -= saving;
                report.gap = report.gap.map(|gap| (gap - saving).max(0.0));
            }
        }
        let Fit { model, report, reports, .. } =
            Fit::new(LinearModel::fitted(options.loss, outputs)?, reports);
        Ok(Fit { model, report, reports, ..self })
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
    // Cox's baseline hazard takes the constant.
    result.intercept += if options.intercept && options.loss != Loss::Cox { constant } else { 0.0 };
    result
}
