//! Proximal steps of size `η₀/√t` for one score, with a running average of the iterates.

use super::batch::{Batch, Optimizer};
use super::frame::Frame;
use crate::loss::Term;
use crate::{Coefficients, Dataset, Error, Options};

/// The iterate joins the average each time the steps have touched this many values for each
/// coordinate. So averaging costs O(1) for each value, however wide the model is.
const TOUCHES_PER_SNAPSHOT: usize = 2;

/// A shuffled row is asked for this many rows early, as it takes about a step to arrive from memory.
const ROWS_AHEAD: usize = 2;

/// What one pass over some rows needs.
pub(super) struct Pass<'a> {
    pub(super) data: &'a Dataset<'a>,
    pub(super) order: &'a [usize],
    pub(super) frame: &'a Frame,
    pub(super) first_step: f64,
    /// Row weights are divided by this, so that their scale does not act as a step size.
    pub(super) mean_weight: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Learner {
    optimizer: Optimizer,
    batch_size: usize,
    batch: Batch,
    steps: f64,
    /// The steps that lie behind the start, and which of its coordinates are not 0.
    earlier_steps: f64,
    was_nonzero: Vec<bool>,
    /// The mean of the snapshots, in which step `t` counts as `t`, so that early steps fade.
    average: Vec<f64>,
    /// The sum of `t` over the steps in the average, and over those since.
    averaged: f64,
    unaveraged: f64,
    touched: usize,
}

impl Learner {
    /// In an update, it goes on as if the earlier steps had `start` as their average.
    pub(super) fn new(
        options: &Options,
        frame: &Frame,
        start: &Coefficients,
        columns: usize,
    ) -> Result<Self, Error> {
        let (x, steps) = (frame.coordinates(start, columns), options.earlier_steps());
        Ok(Self {
            average: if steps > 0.0 { x.clone() } else { vec![0.0; x.len()] },
            earlier_steps: steps,
            was_nonzero: x.iter().map(|&x| x != 0.0).collect(),
            optimizer: optimizer(options, frame, x)?,
            batch_size: options.batch_size.unwrap_or(1),
            batch: Batch::new(),
            steps,
            averaged: steps * (steps + 1.0) / 2.0,
            unaveraged: 0.0,
            touched: 0,
        })
    }

    /// Goes on in another frame, or with more columns.
    pub(super) fn reframe(
        &mut self,
        options: &Options,
        [old, new]: [&Frame; 2],
        columns: usize,
    ) -> Result<(), Error> {
        self.optimizer = optimizer(options, new, new.coordinates(&self.last(old), columns))?;
        self.average = new.coordinates(&old.coefficients(&self.average), columns);
        Ok(())
    }

    /// Steps through the rows, with `term(i)` as the loss of row `i`. Returns the sum of their
    /// weighted losses before their steps.
    pub(super) fn learn(
        &mut self,
        pass: &Pass<'_>,
        term: impl Fn(usize) -> Term,
    ) -> Result<f64, Error> {
        let (mut total, mut ahead) = (0.0, pass.order.iter().skip(ROWS_AHEAD));
        for rows in pass.order.chunks(self.batch_size) {
            self.batch.clear();
            for &i in rows {
                if let Some(&later) = ahead.next() {
                    pass.data.rows.row(later).prefetch();
                }
                pass.frame.push(pass.data.rows.row(i), &mut self.batch);
                let weight = pass.data.weight(i) / pass.mean_weight;
                let term = term(i);
                self.batch.samples.push(term.sample(weight));
                total += weight * term.constant;
            }
            // After earlier rows, a short batch counts only for the rows that it has.
            let part = if self.earlier_steps > 0.0 {
                rows.len() as f64 / self.batch_size as f64
            } else {
                1.0
            };
            self.steps += part;
            let eta = part * pass.first_step / self.steps.sqrt();
            total += rows.len() as f64 * self.batch.step(&mut self.optimizer, eta, rows[0])?;
            self.unaveraged += part * self.steps;
            self.touched += self.batch.values.len() + 1;
            if self.touched >= TOUCHES_PER_SNAPSHOT * self.average.len() {
                let share = self.unaveraged / (self.averaged + self.unaveraged);
                for (mean, x) in self.average.iter_mut().zip(self.optimizer.weights()) {
                    *mean += share * (x - *mean);
                }
                self.averaged += std::mem::take(&mut self.unaveraged);
                self.touched = 0;
            }
        }
        Ok(total)
    }

    pub(super) fn last(&self, frame: &Frame) -> Coefficients {
        frame.coefficients(&self.optimizer.weights().collect::<Vec<_>>())
    }

    /// The average, with 0 wherever the last iterate has 0: an average of its own keeps no zeros.
    /// New rows cannot so remove a weight of the start until they outnumber the earlier ones.
    pub(super) fn averaged(&self, frame: &Frame) -> Coefficients {
        let share = if self.averaged > 0.0 {
            self.unaveraged / (self.averaged + self.unaveraged)
        } else {
            1.0
        };
        let is_outnumbered = self.steps > 2.0 * self.earlier_steps;
        let is_kept = |j| !is_outnumbered && self.was_nonzero.get(j) == Some(&true);
        let mean = |(j, (mean, x)): (usize, (&f64, f64))| {
            if x == 0.0 && !is_kept(j) { 0.0 } else { mean + share * (x - mean) }
        };
        frame.coefficients(
            &self
                .average
                .iter()
                .zip(self.optimizer.weights())
                .enumerate()
                .map(mean)
                .collect::<Vec<_>>(),
        )
    }
}

fn optimizer(options: &Options, frame: &Frame, x: Vec<f64>) -> Result<Optimizer, Error> {
    let regularizer = frame.regularizer(options, x.len() - 1);
    Optimizer::with_regularizer(options.loss.cost().h, regularizer, x).map_err(|_| Error::Overflow)
}
