//! Separation along the direction that moves the intercept against all one-hot columns of a text.
//!
//! It changes only the rows that set none of those columns, so no single column shows it. A value
//! that is missing or new then has no finite score.

use std::collections::BTreeMap;

use prox_data::{Feature, Schema};
use rayon::prelude::*;

use crate::objective::Objective;
use crate::separation::{recedes, recession};

/// A text column in which the score of a missing value runs away.
pub(super) struct Runaway {
    pub(super) column: usize,
    /// The indicators whose rows go with it, as their weights may not be negative.
    pub(super) values: Vec<usize>,
}

/// How many rows there are, and how many have a loss that decreases for ever as the score falls,
/// or as it rises.
#[derive(Clone, Copy, Default)]
struct Outcomes {
    rows: usize,
    falling: usize,
    rising: usize,
}

impl Outcomes {
    fn add(&mut self, direction: f64) {
        self.rows += 1;
        self.falling += usize::from(direction < 0.0);
        self.rising += usize::from(direction > 0.0);
    }

    fn without(self, part: Self) -> Self {
        Self {
            rows: self.rows - part.rows,
            falling: self.falling - part.falling,
            rising: self.rising - part.rising,
        }
    }

    fn all_fall(self) -> bool {
        self.rows > 0 && self.falling == self.rows
    }

    fn all_rise(self) -> bool {
        self.rows > 0 && self.rising == self.rows
    }
}

/// The runaways of each of the model's scores, one score after another.
pub(super) fn runaways(schema: &Schema, objective: &Objective<'_>) -> Vec<Runaway> {
    let Objective { data, options, outputs, .. } = objective;
    let mut columns = BTreeMap::<usize, Vec<usize>>::new();
    for (j, feature) in schema.features().iter().enumerate().take(data.rows.columns()) {
        if let Feature::Indicator(column, _) = feature {
            columns.entry(*column).or_default().push(j);
        }
    }
    columns.retain(|_, values| values.iter().all(|&j| options.is_free(j)));
    let applies = options.intercept && !options.is_incremental() && !columns.is_empty();
    if !(applies && recedes(objective)) {
        return Vec::new();
    }
    let of_score = |k| {
        let (mut all, mut features) =
            (Outcomes::default(), vec![Outcomes::default(); data.rows.columns()]);
        for i in data.counted() {
            let direction = recession(objective, i, k);
            all.add(direction);
            data.rows.row(i).for_each(|j, value| {
                if value != 0.0 {
                    features[j].add(direction);
                }
            });
        }
        let runaway = |(&column, values): (&usize, &Vec<usize>)| {
            let missing = values.iter().fold(all, |rest, &j| rest.without(features[j]));
            let is_held = |j: &usize| options.nonnegative && features[*j].all_fall();
            let values: Vec<_> = values.iter().copied().filter(is_held).collect();
            let runs = missing.all_fall()
                || missing.all_rise() && !options.nonnegative
                || missing.rows == 0 && !values.is_empty();
            // With one outcome in all, no column is to blame.
            (runs && !all.all_fall() && !all.all_rise()).then_some(Runaway { column, values })
        };
        columns.iter().filter_map(runaway).collect::<Vec<_>>()
    };
    (0..outputs.all().len()).into_par_iter().flat_map_iter(of_score).collect()
}
