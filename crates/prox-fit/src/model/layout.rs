//! The model file: its fields, and what makes them consistent.

use std::borrow::Cow;

use prox_data::{Label, limits};
use serde::{Deserialize, Serialize};

use super::Model;
use super::input::{self, Input};
use super::state::Learner;
use super::weights::{Outputs, Table};
use crate::{LinearModel, Loss};

pub(super) const FORMAT: &str = "prox-model";
/// The newest version. Each has only added to the one before, so one layout reads them all.
pub(super) const VERSION: u64 = 3;

/// The outputs are [`Outputs`] to be written, and a [`Table`] when read.
#[derive(Serialize, Deserialize)]
pub(super) struct Document<'a, O> {
    pub(super) format: Option<Cow<'a, str>>,
    pub(super) version: Option<u64>,
    loss: Loss,
    #[serde(skip_serializing_if = "Option::is_none")]
    rows: Option<u64>,
    labels: Vec<Cow<'a, str>>,
    input: Input<'a>,
    outputs: O,
    #[serde(skip_serializing_if = "Option::is_none")]
    learner: Option<Learner<'a>>,
}

impl<'a> Document<'a, Outputs<'a>> {
    pub(super) fn of(model: &'a Model) -> Self {
        Self {
            format: Some(FORMAT.into()),
            version: Some(oldest_version(model)),
            loss: model.linear.loss(),
            rows: model.rows,
            labels: model.labels.iter().map(|label| label.name().into()).collect(),
            input: Input::of(model),
            outputs: Outputs(model),
            learner: Learner::of(model),
        }
    }
}

impl Document<'_, Table> {
    /// The model, or what is inconsistent in it.
    pub(super) fn into_model(mut self) -> Result<Model, String> {
        let labels: Vec<_> = self.labels.into_iter().map(Label::new).collect();
        check_labels(self.loss, &labels, self.outputs.len())?;
        let columns = self.input.take_columns()?;
        let (features, outputs) = self.outputs.resolve(columns.as_deref())?;
        let schema = self.input.into_schema(columns, features)?;
        let linear = LinearModel::new(self.loss, outputs).map_err(|error| error.to_string())?;
        let mut model = Model { linear, schema, labels, rows: self.rows };
        self.learner.map_or(Ok(()), |learner| learner.restore(&mut model))?;
        Ok(model)
    }
}

/// The oldest version that can hold `model`, so that as many releases as possible read its file.
fn oldest_version(model: &Model) -> u64 {
    model.linear.loss().definition().version.max(input::oldest_version(&model.schema))
}

fn check_labels(loss: Loss, labels: &[Label], outputs: usize) -> Result<(), String> {
    let expected = match (loss.is_classification(), labels.len()) {
        (false, count @ 0) | (true, count @ 2..=limits::CLASSES) => loss.outputs(count),
        (_, count) => return Err(format!("the number of labels, {count}, does not suit the loss")),
    };
    if outputs != expected {
        return Err(format!(
            "the number of outputs is {outputs}, but the loss and labels need {expected}"
        ));
    }
    if !labels.is_sorted_by(|a, b| a < b) {
        return Err("the labels are repeated, or do not ascend".into());
    }
    Ok(())
}
