//! Separation along the direction that moves the intercept against all one-hot columns of a text.
//!
//! It changes only the rows that set none of those columns, so no single column shows it. A value
//! that is missing or new then has no finite score.

use std::collections::BTreeMap;

use prox_data::{Feature, Schema};
use prox_families::Recessions;
use prox_matrix::parallel;

use crate::objective::Objective;

/// A text column in which the score of a missing value runs away.
pub(super) struct Runaway {
    pub(super) column: usize,
    /// The indicators whose rows go with it, as their weights may not be negative.
    pub(super) values: Vec<usize>,
}

/// The runaways of each of the model's scores, one score after another.
pub(super) fn runaways(schema: &Schema, objective: &Objective<'_>) -> Vec<Runaway> {
    let (Objective { data, form, .. }, terms) = (objective, objective.terms());
    let mut columns = BTreeMap::<usize, Vec<usize>>::new();
    for (j, feature) in schema.features().iter().enumerate().take(data.rows.columns()) {
        if let Feature::Indicator(column, _) = feature {
            columns.entry(*column).or_default().push(j);
        }
    }
    columns.retain(|_, values| values.iter().all(|&j| form.penalties.is_free(j)));
    if columns.is_empty() || !(form.intercept && terms.recedes()) {
        return Vec::new();
    }
    let of_score = |k| {
        let (mut all, mut features) =
            (Recessions::default(), vec![Recessions::default(); data.rows.columns()]);
        for i in data.response.counted() {
            let direction = terms.recession(i, k);
            all.add(direction);
            data.rows.row(i).for_each(|j, value| {
                if value != 0.0 {
                    features[j].add(direction);
                }
            });
        }
        let runaway = |(&column, values): (&usize, &Vec<usize>)| {
            let missing = values.iter().fold(all, |rest, &j| rest.without(features[j]));
            let is_held = |j: &usize| form.penalties.nonnegative && features[*j].all_fall();
            let values: Vec<_> = values.iter().copied().filter(is_held).collect();
            let runs = missing.all_fall()
                || missing.all_rise() && !form.penalties.nonnegative
                || missing.is_empty() && !values.is_empty();
            // With one outcome in all, no column is to blame.
            (runs && !all.all_fall() && !all.all_rise()).then_some(Runaway { column, values })
        };
        columns.iter().filter_map(runaway).collect::<Vec<_>>()
    };
    parallel::map(0..terms.outputs.all().len(), of_score).into_iter().flatten().collect()
}
