//! What a model keeps of its learner, so that an update can go on from it.

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::Arc;

use prox_data::{Feature, Role, Schema};
use prox_online::{self as online, Chunk, Score, Summary};
use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// The learner's state, with what it was learnt under, such as a loss `L`, and the names of its dormant columns.
#[derive(Clone, Debug)]
pub struct State<L> {
    /// What the learner has learnt.
    pub learnt: Arc<online::State>,
    /// What the scores were learnt with, if they can be continued.
    pub settings: Option<Settings<L>>,
    /// The features of the last so many columns, which the model lacks as their weights are 0.
    pub dormant: Vec<Feature>,
}

/// What must stay the same for steps to go on from a state.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Settings<L> {
    /// The loss.
    pub loss: L,
    /// The penalty.
    pub penalty: ElasticNet,
    /// Whether there is an intercept.
    pub intercept: bool,
}

/// `l1·‖w‖₁ + l2·‖w‖²/2`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ElasticNet {
    /// The weight of `‖w‖₁`.
    pub l1: f64,
    /// The weight of `‖w‖²/2`.
    pub l2: f64,
}

impl<L: Copy + PartialEq> State<L> {
    /// The statistics of the columns, with no scores.
    pub fn summary_of(rows: &Chunk<'_>) -> Self {
        Self::without_scores(online::State::of_rows(rows))
    }

    /// The statistics of these columns alone.
    pub fn summary(&self, columns: &[usize]) -> Self {
        Self::without_scores(self.learnt.summary_of(columns))
    }

    fn without_scores(learnt: online::State) -> Self {
        Self { learnt: Arc::new(learnt), settings: None, dormant: Vec::new() }
    }

    /// The number of rows learnt from.
    pub fn rows(&self) -> u64 {
        self.learnt.rows()
    }

    /// The number of scores that can be continued.
    pub fn scores(&self) -> usize {
        self.learnt.parts().1.len()
    }

    /// The number of coordinates in all scores.
    pub fn coordinates(&self) -> usize {
        self.scores() * (1 + self.learnt.width() + self.learnt.dormant())
    }

    /// Drops the scores, unless they are wanted and can be continued.
    pub fn finish(&mut self, keeps_scores: bool) {
        if !keeps_scores || self.settings.is_none() {
            self.settings = None;
            Arc::make_mut(&mut self.learnt).drop_scores();
        }
    }

    /// Whether every number is in range, and the state has a place for each weight of a model with
    /// this loss and these numbers of weights.
    pub fn suits(&self, loss: L, mut widths: impl ExactSizeIterator<Item = usize>) -> bool {
        let ElasticNet { l1, l2 } = self.settings.map(|own| own.penalty).unwrap_or_default();
        self.learnt.suits(l1, l2)
            && [0, widths.len()].contains(&self.scores())
            && widths.all(|width| width <= self.learnt.width())
            && self.settings.is_none_or(|settings| settings.loss == loss)
    }

    /// Names all columns, which are then dormant. Returns whether there is a name for each.
    pub fn name_columns(&mut self, features: Vec<Feature>) -> bool {
        let fits = features.len() == self.learnt.width() + self.learnt.dormant();
        if fits {
            Arc::make_mut(&mut self.learnt).suspend_columns();
            self.dormant = features;
        }
        fits
    }

    /// As [`align`].
    pub fn align(&mut self, schema: &Schema) {
        align(Arc::make_mut(&mut self.learnt), &mut self.dormant, schema);
    }

    /// New class `k` is old class `order[k]`, and `order` holds each class once.
    pub fn reorder_classes(&mut self, order: &[usize]) {
        Arc::make_mut(&mut self.learnt).reorder_classes(order);
    }
}

/// Gives the state a column for each feature that `schema` has gained: its dormant one, if there is
/// one. A new column of numbers was missing so far, and so counted as its mean.
pub fn align(state: &mut online::State, dormant: &mut Vec<Feature>, schema: &Schema) {
    let known = state.width();
    let Some(gained @ [_, ..]) = schema.features().get(known..) else { return };
    if state.rows() == 0 {
        return;
    }
    let earlier = std::mem::take(dormant);
    let earlier = || earlier.iter().zip(known..known + state.dormant());
    let mut places: HashMap<&Feature, usize> = earlier().collect();
    let mut sources: Vec<_> = gained.iter().map(|feature| places.remove(feature)).collect();
    for (feature, place) in earlier().filter(|(feature, at)| places.get(feature) == Some(at)) {
        sources.push(Some(place));
        dormant.push(feature.clone());
    }
    state.select_columns(known, &sources, dormant.len());
    for ((j, feature), source) in (known..).zip(gained).zip(sources) {
        if let (None, Feature::Number(column)) = (source, feature)
            && let Role::Number(mean) = schema.columns()[*column].role()
        {
            state.fill_column(j, mean);
        }
    }
}

#[derive(Serialize, Deserialize)]
struct Fields<'a, L> {
    summary: Cow<'a, Summary>,
    #[serde(skip_serializing_if = "Option::is_none")]
    settings: Option<Settings<L>>,
    #[serde(default, skip_serializing_if = "<[_]>::is_empty")]
    scores: Cow<'a, [Score]>,
}

impl<L: Copy + Serialize> Serialize for State<L> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let ((summary, scores), settings) = (self.learnt.parts(), self.settings);
        Fields { summary: Cow::Borrowed(summary), settings, scores: scores.into() }
            .serialize(serializer)
    }
}

impl<'de, L: Copy + PartialEq + Deserialize<'de>> Deserialize<'de> for State<L> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Fields { summary, settings, scores } = Fields::deserialize(deserializer)?;
        let learnt = online::State::from_parts(summary.into_owned(), scores.into_owned());
        let unsuited = || D::Error::custom("the learner's state does not suit the model");
        Ok(Self { settings, ..Self::without_scores(learnt.ok_or_else(unsuited)?) })
    }
}
