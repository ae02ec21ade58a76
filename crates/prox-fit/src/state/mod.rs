//! What the incremental learner knows beside the weights, so that an update can go on from it.
//!
//! This is data and its upkeep. The method is in `incremental/adaptive`.

pub(crate) mod axes;
pub(crate) mod columns;
pub(crate) mod moments;
mod packed;
pub(crate) mod score;

use std::collections::HashMap;

use prox_data::{Feature, Role, Schema};
use serde::{Deserialize, Serialize};

use self::axes::Axes;
use self::columns::Columns;
use self::moments::Moments;
use self::score::{Penalty, Score, Weight};
use crate::{Dataset, Loss};

/// What a model keeps beside its weights, so that an update goes on as the stream would have.
///
/// With no `scores` it is a summary: it holds only the statistics of the columns.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct State {
    #[serde(rename = "summary")]
    pub(crate) columns: Columns,
    /// What the scores were learnt with, if they can be continued.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) settings: Option<Settings>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) scores: Vec<Score>,
    /// The features of the last so many columns, which the model lacks as their weights are 0.
    #[serde(skip)]
    pub(crate) dormant: Vec<Feature>,
    #[serde(skip)]
    pub(crate) axes: Axes,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Settings {
    pub(crate) loss: Loss,
    pub(crate) penalty: Penalty,
    pub(crate) intercept: bool,
}

impl State {
    pub(crate) fn summary_of(data: &Dataset<'_>) -> Self {
        let mut this = Self::default();
        this.columns.add(data);
        this
    }

    pub(crate) fn rows(&self) -> u64 {
        self.columns.mean_weight.rows
    }

    /// The number of columns that a model of this state has.
    pub(crate) fn width(&self) -> usize {
        self.columns.moments.len() - self.dormant.len()
    }

    /// The number of coordinates in all scores, which is 0 for a summary.
    pub(crate) fn coordinates(&self) -> usize {
        self.scores.iter().map(|score| score.weights.len()).sum()
    }

    /// Drops the scores, unless they are wanted and can be continued.
    pub(crate) fn finish(&mut self, keeps_scores: bool) {
        self.axes = Axes::default();
        if !keeps_scores || self.settings.is_none() {
            (self.settings, self.scores) = (None, Vec::new());
        }
    }

    /// The summary of these columns alone.
    pub(crate) fn summary(&self, columns: &[usize]) -> Self {
        let moments = columns.iter().map(|&j| self.columns.moments[j]).collect();
        Self { columns: Columns { moments, ..self.columns }, ..Self::default() }
    }

    /// Whether every number is in range, and the state has a place for each weight of a model with
    /// this loss and these numbers of weights.
    pub(crate) fn suits(
        &self,
        loss: Loss,
        mut widths: impl ExactSizeIterator<Item = usize>,
    ) -> bool {
        let Columns { mean_weight, total, moments } = &self.columns;
        let penalty = self.settings.map(|settings| settings.penalty).unwrap_or_default();
        let is_positive = |value: f64| value > 0.0 && value.is_finite();
        [mean_weight.rows as f64, mean_weight.get(), *total].into_iter().all(is_positive)
            && moments.iter().all(Moments::is_valid)
            && [0, widths.len()].contains(&self.scores.len())
            && widths.all(|width| width <= self.width())
            && self.settings.is_none_or(|settings| settings.loss == loss)
            && self
                .scores
                .iter()
                .all(|s| s.weights.len() == moments.len() + 1 && s.is_valid(penalty))
    }

    /// Names all columns, which are then dormant. Returns whether there is a name for each.
    pub(crate) fn name_columns(&mut self, features: Vec<Feature>) -> bool {
        let length = self.columns.moments.len();
        let fits = features.len() == length
            && self.scores.iter().all(|score| {
                score.weights.len() == length + 1 && [0, length + 1].contains(&score.sizes.len())
            });
        if fits {
            self.dormant = features;
        }
        fits
    }

    /// Gives the state a column for each feature that `schema` has gained: its dormant one, if there
    /// is one. A new column of numbers was missing so far, and so counted as its mean.
    pub(crate) fn align(&mut self, schema: &Schema) {
        let known = self.width();
        let Some(gained @ [_, ..]) = schema.features().get(known..) else { return };
        if self.rows() == 0 {
            return;
        }
        let dormant = std::mem::take(&mut self.dormant);
        let mut places: HashMap<&Feature, usize> = dormant.iter().zip(known..).collect();
        let mut sources: Vec<_> = gained.iter().map(|feature| places.remove(feature)).collect();
        for (feature, place) in dormant.iter().zip(known..) {
            if places.get(feature) == Some(&place) {
                sources.push(Some(place));
                self.dormant.push(feature.clone());
            }
        }
        self.rearrange(known, &sources);
        for ((moments, feature), source) in
            self.columns.moments[known..].iter_mut().zip(gained).zip(sources)
        {
            if let (None, Feature::Number(column)) = (source, feature)
                && let Role::Number(mean) = schema.columns()[*column].role()
            {
                *moments = Moments::constant(mean, self.columns.total);
            }
        }
        self.axes = Axes::default();
    }

    /// Replaces the columns from `first` on by those at `sources`, or by empty ones.
    pub(crate) fn rearrange(&mut self, first: usize, sources: &[Option<usize>]) {
        fn select<T: Copy>(
            all: &mut Vec<T>,
            skipped: usize,
            first: usize,
            sources: &[Option<usize>],
            empty: T,
        ) {
            let tail = all.split_off(skipped + first);
            all.extend(sources.iter().map(|source| source.map_or(empty, |j| tail[j - first])));
        }
        select(&mut self.columns.moments, 0, first, sources, Moments::EMPTY);
        for score in &mut self.scores {
            select(&mut score.weights, 1, first, sources, Weight::default());
            if !score.sizes.is_empty() {
                select(&mut score.sizes, 1, first, sources, 1.0);
            }
        }
    }

    /// New class `k` is old class `order[k]`, and `order` holds each class once.
    pub(crate) fn reorder_classes(&mut self, order: &[usize]) {
        match (self.scores.as_mut_slice(), order) {
            ([only], [_, 0]) => only.negate(),
            ([] | [_], _) => {}
            _ => {
                let mut old: Vec<_> = self.scores.drain(..).map(Some).collect();
                self.scores = order.iter().filter_map(|&class| old[class].take()).collect();
            }
        }
    }
}
