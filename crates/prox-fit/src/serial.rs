//! A [`LinearModel`] through serde, with the state of its learner.

use std::borrow::Cow;
use std::sync::Arc;

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::linear::State;
use crate::{Coefficients, LinearModel, Loss};

#[derive(Serialize, Deserialize)]
struct Fields<'a> {
    loss: Loss,
    outputs: Vec<Output<'a>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    learner: Option<Cow<'a, State>>,
}

#[derive(Serialize, Deserialize)]
struct Output<'a> {
    intercept: f64,
    weights: Cow<'a, [f64]>,
}

/// For a self-describing format, such as JSON. Later releases read what this one writes.
impl Serialize for LinearModel {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let outputs = self.outputs().iter();
        let outputs =
            outputs.map(|z| Output { intercept: z.intercept, weights: z.weights().into() });
        let learner = self.state().filter(|state| self.accepts(state)).map(Cow::Borrowed);
        Fields { loss: self.loss(), outputs: outputs.collect(), learner }.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for LinearModel {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Fields { loss, outputs, learner } = Fields::deserialize(deserializer)?;
        let outputs = outputs.into_iter().map(|z| Coefficients::new(z.weights.into(), z.intercept));
        let mut model = Self::of_any(loss, outputs.collect()).map_err(D::Error::custom)?;
        if let Some(state) = learner {
            if !model.accepts(&state) {
                return Err(D::Error::custom("the learner's state does not suit the model"));
            }
            model.set_state(Arc::new(state.into_owned()));
        }
        Ok(model)
    }
}
