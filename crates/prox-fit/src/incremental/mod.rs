//! The incremental method: one proximal step after another, on shuffled rows.

mod adaptive;
pub(crate) mod batch;
mod epochs;
mod scheduled;
mod standardization;
mod stream;

use std::sync::Arc;

use rayon::prelude::*;

pub(crate) use self::epochs::fit;
use self::scheduled::Scheduled;
pub use self::stream::Stream;
use crate::objective::Objective;
use crate::state::State;
use crate::{Coefficients, Error, Options};

/// One pass over some rows.
#[derive(Clone, Copy)]
struct Pass<'a> {
    objective: &'a Objective<'a>,
    order: &'a [usize],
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
            Some(first) if !options.loss.joins_classes() => {
                Self::Scheduled(Scheduled::new(first, columns))
            }
            _ => Self::Adaptive(Arc::new(State::new(options))),
        }
    }

    /// Looks at a chunk before the steps on it, and makes room for its columns and classes.
    fn prepare(&mut self, objective: &Objective<'_>) -> Result<(), Error> {
        match self {
            Self::Adaptive(state) => Arc::make_mut(state).prepare(objective),
            Self::Scheduled(learner) => learner.prepare(objective),
        }
    }

    /// Steps through the rows of the prepared chunk, for each group of scores that
    /// `is_active`. Returns the sum of the weighted losses that each group met before its steps.
    fn learn(&mut self, pass: &Pass<'_>, is_active: &[bool]) -> Result<Vec<f64>, Error> {
        match self {
            Self::Adaptive(state) => Arc::make_mut(state).learn(pass, is_active),
            Self::Scheduled(learner) => learner.learn(pass, is_active),
        }
    }

    fn scores(&self) -> usize {
        match self {
            Self::Adaptive(state) => state.scores.len(),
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

/// Collects results so that the first error is the same for any number of threads.
fn in_order<T: Send>(
    results: impl ParallelIterator<Item = Result<T, Error>>,
) -> Result<Vec<T>, Error> {
    results.collect::<Vec<_>>().into_iter().collect()
}
