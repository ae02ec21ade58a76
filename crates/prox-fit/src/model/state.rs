//! The state of the learner in a model file.

use std::borrow::Cow;
use std::sync::Arc;

use prox_data::Feature;
use serde::{Deserialize, Serialize};

use super::Model;
use crate::state::State;

/// The most coordinates whose state is saved, which take up to 170 MB once loaded. A larger model keeps
/// only the summary of its columns, and one with more columns than that not even so.
pub(super) const MOST_COORDINATES: usize = 1 << 22;

/// The field `learner`.
#[derive(Serialize, Deserialize)]
pub(super) struct Learner<'a> {
    /// The feature of each of the state's columns.
    features: Vec<Name<'a>>,
    state: Cow<'a, State>,
}

/// A LIBSVM index, or a position in `input.columns` with the value of an indicator.
#[derive(Serialize, Deserialize)]
struct Name<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    at: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    position: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    text: Option<Cow<'a, str>>,
}

impl<'a> Learner<'a> {
    /// A summary leaves out the features of weight 0, so that a sparse model stays small.
    pub(super) fn of(model: &'a Model) -> Option<Self> {
        let state = model.linear.state().filter(|state| model.linear.accepts(state))?;
        let features = model.schema.features();
        if (1..=MOST_COORDINATES).contains(&state.coordinates()) {
            let features = features.iter().chain(&state.dormant).map(Name::of).collect();
            return Some(Self { features, state: Cow::Borrowed(state) });
        }
        let outputs = model.linear.outputs();
        let is_used =
            |j: &usize| outputs.iter().any(|z| z.weights.get(*j).is_some_and(|&w| w != 0.0));
        let used: Vec<usize> = (0..features.len()).filter(is_used).collect();
        if used.len() > MOST_COORDINATES {
            return None;
        }
        let features = used.iter().map(|&j| Name::of(&features[j])).collect();
        Some(Self { features, state: Cow::Owned(state.summary(&used)) })
    }

    /// Gives the state to `model`, or says what is inconsistent.
    pub(super) fn restore(self, model: &mut Model) -> Result<(), String> {
        let features = self.features.into_iter().map(Name::feature).collect::<Option<_>>();
        let mut state = self.state.into_owned();
        if !features.is_some_and(|features| state.name_columns(features)) {
            return Err("the learner's features do not match its columns".into());
        }
        state.align(&model.schema);
        if !model.linear.accepts(&state) {
            return Err("the learner's state does not suit the model".into());
        }
        model.linear.set_state(Arc::new(state));
        Ok(())
    }
}

impl<'a> Name<'a> {
    fn of(feature: &'a Feature) -> Self {
        let (at, text) = match feature {
            Feature::Index(index) => (Some(*index), None),
            Feature::Indicator(_, value) => (None, Some(Cow::from(&**value))),
            _ => (None, None),
        };
        Self { at, position: feature.column(), text }
    }

    fn feature(self) -> Option<Feature> {
        match (self.at, self.position, self.text) {
            (Some(index), None, None) => Some(Feature::Index(index)),
            (None, Some(column), None) => Some(Feature::Number(column)),
            (None, Some(column), Some(text)) => Some(Feature::Indicator(column, text.into())),
            _ => None,
        }
    }
}
