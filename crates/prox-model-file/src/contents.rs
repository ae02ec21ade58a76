//! What a model file holds.

use std::borrow::Cow;

use prox_data::{Feature, Label, Schema};

/// A model with the loss `L` and a learner's state `S`. It is borrowed to be written, and owned when read.
#[derive(Clone, Debug)]
pub struct Contents<'a, L, S> {
    /// The version of the format. A writer raises it to the oldest that can hold the schema.
    pub version: u64,
    /// The loss.
    pub loss: L,
    /// The number of rows learnt from, if it is known.
    pub rows: Option<u64>,
    /// The label of each class.
    pub labels: Cow<'a, [Label]>,
    /// The name of each target of a regression on a matrix of them, or else none.
    pub targets: Cow<'a, [String]>,
    /// The columns and the features. When read, the features are those with a weight, ascending.
    pub schema: Cow<'a, Schema>,
    /// The scores.
    pub outputs: Vec<Output<'a>>,
    /// What an update goes on from.
    pub learner: Option<Learner<'a, S>>,
}

/// One score of a model.
#[derive(Clone, Debug, PartialEq)]
pub struct Output<'a> {
    /// The score of a row of zeros.
    pub intercept: f64,
    /// The weight of each feature of the schema.
    pub weights: Cow<'a, [f64]>,
}

/// The state of an incremental method.
#[derive(Clone, Debug, PartialEq)]
pub struct Learner<'a, S> {
    /// The feature of each of the state's columns.
    pub features: Vec<Cow<'a, Feature>>,
    /// The state.
    pub state: S,
}

/// Why a file is no model, or cannot be loaded.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Error(pub(crate) String);

pub(crate) const NO_MEMORY: &str = "there is not enough memory to load it";

impl Error {
    /// The file is well formed, but its parts do not agree, for this reason.
    pub fn inconsistent(cause: impl Into<String>) -> Self {
        Self::blame("inconsistent", cause.into())
    }

    /// The `cause` is a `fault` of the file, unless it is a lack of memory.
    pub(crate) fn blame(fault: &str, cause: String) -> Self {
        if cause.starts_with(NO_MEMORY) {
            Self(NO_MEMORY.into())
        } else if cause.starts_with("there is not enough memory") {
            Self(cause)
        } else {
            Self(format!("the model file is {fault}: {cause}"))
        }
    }
}
