//! A model as the contents of a file, which `prox-model-file` writes and reads.

use std::borrow::Cow;
use std::io::{self, Read, Write};
use std::sync::Arc;

use prox_data::{Label, limits};
use prox_model_file::{Contents, Error, Learner, MOST_WEIGHTS, Output, with_all_levels};

use super::{Model, ModelError};
use crate::footprint::check_numbers;
use crate::linear::State;
use crate::{Coefficients, LinearModel, Loss};

/// The most coordinates whose state is saved, which take up to 170 MB once loaded. A larger model keeps
/// only the summary of its columns, and one with more columns than that not even so.
pub(super) const MOST_COORDINATES: usize = 1 << 22;

const UNSUITED: &str = "the learner's state does not suit the model";

impl Model {
    /// Writes the model as JSON, with only its nonzero weights. Floats are restored exactly.
    ///
    /// # Errors
    /// If `writer` fails, or memory is lacking.
    pub fn write(&self, mut writer: impl Write) -> io::Result<()> {
        let no_memory = |error| io::Error::new(io::ErrorKind::OutOfMemory, error);
        self.linear.check_file_memory(&self.schema).map_err(no_memory)?;
        let (loss, outputs) = (self.linear.loss(), self.linear.outputs().iter());
        let outputs =
            outputs.map(|z| Output { intercept: z.intercept, weights: z.weights().into() });
        let contents = Contents {
            version: loss.definition().version,
            loss,
            rows: self.rows,
            labels: Cow::Borrowed(&self.labels),
            targets: Cow::Borrowed(&self.targets),
            schema: Cow::Borrowed(&self.schema),
            outputs: outputs.collect(),
            learner: self.learner(),
        };
        contents.write(&mut writer)
    }

    /// Reads what [`write`](Self::write) wrote, in this release or any earlier one.
    ///
    /// # Errors
    /// If it is no model, is cut short or inconsistent, is of a newer version, or does not fit
    /// in memory.
    pub fn read(mut reader: impl Read) -> Result<Self, ModelError> {
        let contents = Contents::read(&mut reader);
        let model = contents.and_then(|own| Self::of_contents(own).map_err(Error::inconsistent));
        model.map_err(|error| ModelError::File(error.to_string()))
    }

    /// The same model, with a feature for each column of numbers and each level that it knows.
    /// They follow the columns of the table, and those that are new have the weight 0.
    ///
    /// # Errors
    /// If classes times features are too many.
    pub fn with_all_features(self) -> Result<Self, ModelError> {
        self.expanded(true).map_err(ModelError::File)
    }

    /// A summary leaves out the features of weight 0, so that a sparse model stays small.
    fn learner(&self) -> Option<Learner<'_, Cow<'_, State>>> {
        let state = self.linear.state().filter(|state| self.linear.accepts(state))?;
        let features = self.schema.features();
        if (1..=MOST_COORDINATES).contains(&state.coordinates()) {
            let features = features.iter().chain(&state.dormant).map(Cow::Borrowed).collect();
            return Some(Learner { features, state: Cow::Borrowed(state) });
        }
        let outputs = self.linear.outputs();
        let is_used =
            |j: &usize| outputs.iter().any(|z| z.weights.get(*j).is_some_and(|&w| w != 0.0));
        let used: Vec<usize> = (0..features.len()).filter(is_used).collect();
        (used.len() <= MOST_COORDINATES).then(|| Learner {
            features: used.iter().map(|&j| Cow::Borrowed(&features[j])).collect(),
            state: Cow::Owned(state.summary(&used)),
        })
    }

    /// The model, or what is inconsistent in it.
    fn of_contents(contents: Contents<'_, Loss, State>) -> Result<Self, String> {
        let Contents { loss, rows, labels, targets, schema, outputs, learner, .. } = contents;
        check_labels(loss, &labels, targets.len(), outputs.len())?;
        let outputs = outputs.into_iter().map(|z| Coefficients::new(z.weights.into(), z.intercept));
        let mut linear = LinearModel::of_any(loss, outputs.collect()).map_err(|e| e.to_string())?;
        if let Some(Learner { features, mut state }) = learner {
            if !state.name_columns(features.into_iter().map(Cow::into_owned).collect()) {
                return Err("the learner's features do not match its columns".into());
            }
            state.align(&schema);
            if !linear.accepts(&state) {
                return Err(UNSUITED.into());
            }
            linear.set_state(Arc::new(state));
        }
        let has_levels = schema.columns().iter().any(|column| !column.levels().is_empty());
        let model = Self {
            linear,
            schema: schema.into_owned(),
            labels: labels.into(),
            targets: targets.into(),
            rows,
        };
        // With all levels of the text columns that have a weight, a reader can tell a new level. The
        // other columns need not be in a file.
        if has_levels { model.expanded(false) } else { Ok(model) }
    }

    /// The model on the features of [`with_all_levels`].
    fn expanded(mut self, of_all_columns: bool) -> Result<Self, String> {
        if self.schema.columns().is_empty() {
            return Ok(self);
        }
        self.linear.check_file_memory(&self.schema).map_err(|e| e.to_string())?;
        let (schema, sources) =
            with_all_levels(&self.schema, of_all_columns).map_err(|e| e.to_string())?;
        if sources.len().saturating_mul(self.linear.outputs().len()) > MOST_WEIGHTS {
            return Err("classes times features are too many".into());
        }
        let weights = sources.len() * self.linear.outputs().len();
        check_numbers("a model", weights).map_err(|e| e.to_string())?;
        let moved = |output: &Coefficients| {
            let weight = |source: &Option<usize>| output.weights().get((*source)?).copied();
            let weights = sources.iter().map(|source| weight(source).unwrap_or(0.0));
            Coefficients::new(weights.collect(), output.intercept())
        };
        let outputs = self.linear.outputs().iter().map(moved).collect();
        let mut linear =
            LinearModel::of_any(self.linear.loss(), outputs).map_err(|e| e.to_string())?;
        if let Some(mut state) = self.linear.take_state() {
            // Its columns follow their features to their new places.
            let known = self.schema.features().iter().chain(&state.dormant).cloned().collect();
            if !state.name_columns(known) {
                return Err(UNSUITED.into());
            }
            state.align(&schema);
            linear.set_state(Arc::new(state));
        }
        Ok(Self { linear, schema, ..self })
    }
}

fn check_labels(
    loss: Loss,
    labels: &[Label],
    targets: usize,
    outputs: usize,
) -> Result<(), String> {
    let expected = match (loss.is_classification(), labels.len()) {
        (false, 0) => loss.definition().scores(targets),
        (true, count @ 2..=limits::CLASSES) => loss.definition().scores(count),
        (_, count) => return Err(format!("the number of labels, {count}, does not suit the loss")),
    };
    if targets > 0 && (targets != outputs || !labels.is_empty()) {
        return Err(format!(
            "the number of targets, {targets}, does not suit the loss and outputs"
        ));
    } else if outputs != expected {
        return Err(format!(
            "the number of outputs is {outputs}, but the loss and labels need {expected}"
        ));
    }
    if !labels.is_sorted_by(|a, b| a < b) {
        return Err("the labels are repeated, or do not ascend".into());
    }
    Ok(())
}
