//! Rows in memory, as a path sees them.

use prox_regularizers::AnyRegularizer;

use super::grid::{Source, Spread, Survey};
use super::tally::Tally;
use crate::baseline::{LossScales, typical_score};
use crate::columns;
use crate::full_batch::{FullBatch, Sequence};
use crate::{Error, Fit, Options, Penalty, Progress};

pub(super) struct Memory<'a>(pub(super) &'a FullBatch<'a>);

impl Source for Memory<'_> {
    fn survey(&mut self) -> Result<Survey, Error> {
        let objective = &self.0.objective;
        let fractions = objective.data.fractions()?;
        let scores = 0..objective.outputs.all().len();
        let constants: Vec<f64> = scores.map(|k| typical_score(objective, &fractions, k)).collect();
        Ok(Survey {
            columns: columns::describe(&objective.data.rows, &fractions)
                .iter()
                .map(Spread::from)
                .collect(),
            loss: LossScales::new(objective, &fractions, &constants),
            scores_together: objective.outputs.together(),
        })
    }

    fn threshold(&mut self, norm: &AnyRegularizer<f64>) -> Result<Option<f64>, Error> {
        self.0.threshold(norm)
    }

    fn fit(&mut self, options: &Options) -> Result<Fit, Error> {
        FullBatch::new(self.0.objective.data, options, self.0.matrix)?.fit(&|_| {})
    }
}

/// Some values of a path. Each one's regularizer is made when it is due, as it can be large.
pub(super) struct Stretch<'a> {
    pub(super) options: &'a Options,
    pub(super) penalty: Penalty,
    pub(super) values: &'a [f64],
    pub(super) tally: &'a Tally,
    pub(super) progress: &'a (dyn Fn(Progress) + Sync),
}

impl Sequence for Stretch<'_> {
    fn len(&self) -> usize {
        self.values.len()
    }

    fn options(&self, place: usize) -> Options {
        self.penalty.set(self.options, self.values[place])
    }

    fn report(&self, place: usize, state: Progress, is_done: bool) {
        let state = Progress { candidate: Some(self.values[place]), ..state };
        (self.progress)(self.tally.count(state, is_done));
    }
}
