//! The fields of a model file.

use std::borrow::Cow;

use prox_data::{Feature, Label};
use serde::{Deserialize, Serialize};

use crate::contents::{Contents, Learner};
use crate::input::{self, Input};
use crate::weights::{Outputs, Table};

pub(crate) const FORMAT: &str = "prox-model";
/// The newest version. Each has only added to the one before, so one layout reads them all.
pub(crate) const VERSION: u64 = 3;

/// The outputs are [`Outputs`] to be written, and a [`Table`] when read.
#[derive(Serialize, Deserialize)]
pub(crate) struct Document<'a, L, S, O> {
    pub(crate) format: Option<Cow<'a, str>>,
    pub(crate) version: Option<u64>,
    loss: L,
    #[serde(skip_serializing_if = "Option::is_none")]
    rows: Option<u64>,
    labels: Vec<Cow<'a, str>>,
    #[serde(default, skip_serializing_if = "<[_]>::is_empty")]
    targets: Cow<'a, [String]>,
    input: Input<'a>,
    pub(crate) outputs: O,
    #[serde(skip_serializing_if = "Option::is_none")]
    learner: Option<LearnerField<'a, S>>,
}

#[derive(Serialize, Deserialize)]
struct LearnerField<'a, S> {
    features: Vec<Name<'a>>,
    state: S,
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

impl<'a, L, S> Document<'a, &'a L, &'a S, Outputs<'a>> {
    /// It has the oldest version that can hold the model, so that as many releases as possible read it.
    pub(crate) fn of(model: &'a Contents<'_, L, S>) -> Self {
        let learner = model.learner.as_ref().map(|Learner { features, state }| LearnerField {
            features: features.iter().map(|feature| Name::of(feature)).collect(),
            state,
        });
        let for_targets = if model.targets.is_empty() { 1 } else { 3 };
        Self {
            format: Some(FORMAT.into()),
            version: Some(model.version.max(for_targets).max(input::oldest_version(&model.schema))),
            loss: &model.loss,
            rows: model.rows,
            labels: model.labels.iter().map(|label| label.name().into()).collect(),
            targets: Cow::Borrowed(&model.targets),
            input: Input::of(&model.schema, &model.outputs),
            outputs: Outputs(&model.schema, &model.outputs),
            learner,
        }
    }
}

impl<L, S> Document<'_, L, S, Table> {
    /// The model, or what is inconsistent in it.
    pub(crate) fn into_contents(mut self) -> Result<Contents<'static, L, S>, String> {
        let columns = self.input.take_columns()?;
        let (features, outputs) = self.outputs.resolve(columns.as_deref())?;
        let schema = Cow::Owned(self.input.into_schema(columns, features)?);
        let learner = |LearnerField { features, state }| {
            let features = features.into_iter().map(|name| name.feature().map(Cow::Owned));
            let features = features.collect::<Option<_>>();
            features.map(|features| Learner { features, state })
        };
        let unmatched = "the learner's features do not match its columns";
        Ok(Contents {
            version: self.version.unwrap_or(VERSION),
            loss: self.loss,
            rows: self.rows,
            labels: self.labels.into_iter().map(Label::new).collect(),
            targets: self.targets.into_owned().into(),
            schema,
            outputs,
            learner: self.learner.map(|own| learner(own).ok_or(unmatched)).transpose()?,
        })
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
