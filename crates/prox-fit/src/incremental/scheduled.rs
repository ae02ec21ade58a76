//! Proximal steps of the size `η₀/√t` that the user gives, with a weighted average of the iterates
//! (Polyak and Juditsky, 1992).

use rayon::prelude::*;

use super::batch::{Batch, Optimizer, elastic_net};
use super::standardization::Standardization;
use super::{Iterate, Pass, in_order};
use crate::objective::Objective;
use crate::rows::ROWS_AHEAD;
use crate::state::columns::MeanWeight;
use crate::{Coefficients, Error, Options};

/// The iterate joins the average each time the steps have touched this many values for each
/// coordinate. So averaging costs O(1) for each value, however wide the model is.
const TOUCHES_PER_SNAPSHOT: usize = 2;

#[derive(Clone, Debug)]
pub(super) struct Scheduled {
    first_step: f64,
    standardization: Standardization,
    mean_weight: MeanWeight,
    columns: usize,
    /// The columns that the scores have room for.
    capacity: usize,
    scores: Vec<Score>,
}

#[derive(Clone, Debug)]
struct Score {
    optimizer: Optimizer,
    /// Whether the optimizer holds the negative of the score. Class 0 starts as the mirror image of
    /// class 1 when a third class appears.
    is_mirrored: bool,
    steps: f64,
    /// The mean of the snapshots, in which step `t` counts as `t`, so that early steps fade.
    average: Vec<f64>,
    /// The sum of `t` over the steps in the average, and over those since.
    averaged: f64,
    unaveraged: f64,
    touched: usize,
}

impl Scheduled {
    pub(super) fn new(first_step: f64, columns: usize) -> Self {
        let (standardization, mean_weight, scores) = Default::default();
        Self { first_step, standardization, mean_weight, columns, capacity: 0, scores }
    }

    pub(super) fn prepare(&mut self, objective: &Objective<'_>) -> Result<(), Error> {
        let Objective { data: chunk, options, outputs, .. } = objective;
        if options.standardize {
            self.standardization = Standardization::new(chunk, options.intercept)?;
        }
        self.mean_weight.add(chunk);
        self.columns = self.columns.max(chunk.rows.columns());
        if self.columns > self.capacity {
            // Half as many again, so that growing is rare.
            self.capacity = self.columns.max(self.capacity + self.capacity / 2);
            self.scores.iter_mut().try_for_each(|score| score.rebuild(options, self.capacity))?;
        }
        if let ([only], 2..) = (self.scores.as_slice(), outputs.all().len()) {
            self.scores.insert(0, Score { is_mirrored: true, ..only.clone() });
        }
        for &output in outputs.all().iter().skip(self.scores.len()) {
            let start = options.initial.as_ref().map(|model| model.start_for(output));
            let Coefficients { weights, intercept } = start.unwrap_or_default();
            let intercept = if options.intercept { intercept } else { 0.0 };
            let x = self.standardization.coordinates(&weights, intercept, self.capacity);
            self.scores.push(Score {
                average: vec![0.0; x.len()],
                optimizer: optimizer(options, x)?,
                is_mirrored: false,
                steps: 0.0,
                averaged: 0.0,
                unaveraged: 0.0,
                touched: 0,
            });
        }
        Ok(())
    }

    pub(super) fn learn(&mut self, pass: &Pass<'_>, is_active: &[bool]) -> Result<Vec<f64>, Error> {
        let mut scores = std::mem::take(&mut self.scores);
        // A batch's work space goes with its optimizer, and only one for each thread may be alive.
        let frees_work_space = scores.len() > 1 && pass.objective.options.batch_size > Some(1);
        let losses = in_order(scores.par_iter_mut().zip(is_active).enumerate().map(
            |(k, (score, &is_active))| {
                let loss = if is_active { self.learn_score(k, score, pass)? } else { 0.0 };
                if is_active && frees_work_space {
                    score.rebuild(pass.objective.options, self.capacity)?;
                }
                Ok(loss)
            },
        ));
        self.scores = scores;
        losses
    }

    fn learn_score(&self, k: usize, score: &mut Score, pass: &Pass<'_>) -> Result<f64, Error> {
        let Pass { objective, order } = *pass;
        let Objective { data, options, .. } = objective;
        let (mut total, mut ahead) = (0.0, order.iter().skip(ROWS_AHEAD));
        let mut batch = Batch::new();
        for rows in order.chunks(options.batch_size.unwrap_or(1)) {
            options.check_cancelled()?;
            batch.clear();
            for &i in rows {
                if let Some(&later) = ahead.next() {
                    data.rows.row(later).prefetch();
                }
                self.standardization.push(data.rows.row(i), options.intercept, &mut batch);
                let weight = data.weight(i) / self.mean_weight.get();
                let term = objective.term(i, k);
                let term = if score.is_mirrored { term.mirrored() } else { term };
                batch.samples.push(term.sample(weight));
                total += weight * term.constant;
            }
            score.steps += 1.0;
            let eta = self.first_step / score.steps.sqrt();
            total += rows.len() as f64 * batch.step(&mut score.optimizer, eta, rows[0])?;
            score.count_step(batch.values.len() + 1);
        }
        Ok(total)
    }

    pub(super) fn scores(&self) -> usize {
        self.scores.len()
    }

    /// The average has 0 wherever the last iterate has 0, as an average of its own keeps no zeros.
    pub(super) fn coefficients(&self, k: usize, iterate: Iterate) -> Coefficients {
        let score = &self.scores[k];
        let mut x: Vec<f64> = score.optimizer.weights().take(self.columns + 1).collect();
        if iterate == Iterate::Averaged && score.averaged > 0.0 {
            let fraction = score.unaveraged / (score.averaged + score.unaveraged);
            for (x, mean) in x.iter_mut().zip(&score.average).filter(|(x, _)| **x != 0.0) {
                *x = mean + fraction * (*x - mean);
            }
        }
        let coefficients = self.standardization.coefficients(&x);
        if score.is_mirrored { coefficients.negated() } else { coefficients }
    }

    pub(super) fn standard_unit(&self, j: usize) -> f64 {
        self.standardization.scale(j)
    }
}

impl Score {
    /// Adds a step that touched so many values to the average.
    fn count_step(&mut self, touched: usize) {
        self.unaveraged += self.steps;
        self.touched += touched;
        if self.touched >= TOUCHES_PER_SNAPSHOT * self.average.len() {
            let fraction = self.unaveraged / (self.averaged + self.unaveraged);
            for (mean, x) in self.average.iter_mut().zip(self.optimizer.weights()) {
                *mean += fraction * (x - *mean);
            }
            self.averaged += std::mem::take(&mut self.unaveraged);
            self.touched = 0;
        }
    }

    /// Goes on with a new optimizer, for this many columns.
    fn rebuild(&mut self, options: &Options, columns: usize) -> Result<(), Error> {
        let mut x: Vec<f64> = self.optimizer.weights().collect();
        x.resize(columns + 1, 0.0);
        self.average.resize(columns + 1, 0.0);
        self.optimizer = optimizer(options, x)?;
        Ok(())
    }
}

fn optimizer(options: &Options, x: Vec<f64>) -> Result<Optimizer, Error> {
    let regularizer = elastic_net(options.l1, options.l2);
    Optimizer::with_regularizer(options.loss.family().function(), regularizer, x)
        .map_err(|_| Error::Overflow)
}
