//! The incremental method: one proximal step after another, on shuffled rows.

mod adaptive;
pub(crate) mod batch;
mod epochs;
pub(crate) mod objective;
mod scheduled;
mod standardization;
mod stream;

use std::sync::Arc;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

pub(crate) use self::adaptive::State;
pub(crate) use self::epochs::fit;
use self::scheduled::Scheduled;
pub use self::stream::Stream;
use crate::dataset::positive_classes;
use crate::{Coefficients, Dataset, Error, Loss, Options};

/// A shuffled row is asked for this many rows early, as it takes about a step to arrive from memory.
const ROWS_AHEAD: usize = 2;

/// One pass over some rows.
#[derive(Clone, Copy)]
struct Pass<'a> {
    data: &'a Dataset<'a>,
    order: &'a [usize],
    options: &'a Options,
}

/// The scores of a model while they are learnt.
#[derive(Clone, Debug)]
enum Learner {
    /// With a step size for each coordinate. A snapshot shares the state until the next chunk.
    Adaptive(Arc<State>),
    /// With the user's step size `η₀/√t`, for a loss of one score.
    Scheduled(Scheduled),
}

impl Learner {
    /// A learner with room for `columns` at least.
    fn new(options: &Options, columns: usize) -> Self {
        match options.step {
            Some(first) if options.loss != Loss::Softmax => {
                Self::Scheduled(Scheduled::new(first, columns))
            }
            _ => Self::Adaptive(Arc::new(State::new(options))),
        }
    }

    /// Looks at a chunk before the steps on it, and makes room for its columns and classes.
    fn prepare(
        &mut self,
        options: &Options,
        chunk: &Dataset<'_>,
        classes: usize,
    ) -> Result<(), Error> {
        match self {
            Self::Adaptive(state) => Arc::make_mut(state).prepare(options, chunk, classes),
            Self::Scheduled(learner) => learner.prepare(options, chunk, classes),
        }
    }

    /// Steps through the rows of the prepared chunk, for each [group](group_size) of scores that
    /// `is_active`. Returns the sum of the weighted losses that each group met before its steps.
    fn learn(&mut self, pass: &Pass<'_>, is_active: &[bool]) -> Result<Vec<f64>, Error> {
        match self {
            Self::Adaptive(state) => Arc::make_mut(state).learn(pass, is_active),
            Self::Scheduled(learner) => learner.learn(pass, is_active),
        }
    }

    fn scores(&self) -> usize {
        match self {
            Self::Adaptive(state) => state.scores(),
            Self::Scheduled(learner) => learner.scores(),
        }
    }

    /// Score `k` in the data's units.
    fn coefficients(&self, options: &Options, k: usize, iterate: Iterate) -> Coefficients {
        match self {
            Self::Adaptive(state) => state.coefficients(options, k, iterate),
            Self::Scheduled(learner) => learner.coefficients(k, iterate),
        }
    }

    /// What the weight of column `j` is multiplied by before it is penalized.
    fn penalty_unit(&self, options: &Options, j: usize) -> f64 {
        match self {
            _ if !options.standardize => 1.0,
            Self::Adaptive(state) => state.standard_unit(j),
            Self::Scheduled(learner) => learner.standard_unit(j),
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Iterate {
    Averaged,
    Last,
}

/// The running mean of the sample weights. Steps divide each weight by it, so that the scale of
/// the weights does not act as a step size.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct MeanWeight {
    #[serde(rename = "count")]
    rows: u64,
    mean: f64,
}

impl MeanWeight {
    pub(crate) fn add(&mut self, data: &Dataset<'_>) {
        for i in data.counted() {
            self.rows = self.rows.saturating_add(1);
            self.mean += (data.weight(i) - self.mean) / self.rows as f64;
        }
    }

    pub(crate) fn get(self) -> f64 {
        self.mean
    }
}

/// The class of each score, for this number of classes, or for 0 in a regression.
pub(crate) fn positives(loss: Loss, classes: usize) -> Vec<Option<usize>> {
    match loss {
        Loss::Softmax => (0..classes.max(2)).map(Some).collect(),
        _ => positive_classes(classes),
    }
}

/// How many of so many scores have one objective: all for softmax, and otherwise each its own.
pub(crate) fn group_size(loss: Loss, scores: usize) -> usize {
    if loss == Loss::Softmax { scores } else { 1 }
}

/// Collects results so that the first error is the same for any number of threads.
fn in_order<T: Send>(
    results: impl ParallelIterator<Item = Result<T, Error>>,
) -> Result<Vec<T>, Error> {
    results.collect::<Vec<_>>().into_iter().collect()
}
