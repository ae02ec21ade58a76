//! Steps with a weighted average of the iterates (Polyak and Juditsky, 1992).

use super::batch::{Batch, Optimizer, optimizer};
use super::standardization::Standardization;
use crate::chunk::{Affine, Chunk, ROWS_AHEAD};
use crate::error::{Error, require};
use crate::pass::Pass;
use crate::settings::{Iterate, Settings};
use crate::state::{MeanWeight, relative};

/// The iterate joins the average each time the steps have touched this many values for each
/// coordinate. So averaging costs O(1) for each value, however wide the model is.
const TOUCHES_PER_SNAPSHOT: usize = 2;

#[derive(Clone, Debug)]
pub(crate) struct Scheduled {
    settings: Settings,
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
    /// The mean of the snapshots, in which step `t` counts as `t` times its rows' mean weight.
    average: Vec<f64>,
    /// The total weight of the steps that are in the average, and that of the steps since.
    averaged: f64,
    unaveraged: f64,
    touched: usize,
}

impl Scheduled {
    pub(crate) fn new(settings: Settings, first_step: f64) -> Self {
        let (standardization, mean_weight, scores) = Default::default();
        Self { settings, first_step, standardization, mean_weight, columns: 0, capacity: 0, scores }
    }

    pub(crate) fn width(&self) -> usize {
        self.columns
    }

    pub(crate) fn mirror_first(&mut self) {
        if let Some(first) = self.scores.first() {
            self.scores.insert(0, Score { is_mirrored: !first.is_mirrored, ..first.clone() });
        }
    }

    pub(crate) fn prepare(&mut self, chunk: &Chunk<'_>, starts: &[Affine]) -> Result<(), Error> {
        let (settings, old_unit) = (&self.settings, self.mean_weight.get());
        self.mean_weight.add(chunk);
        let unit = self.mean_weight.get();
        for score in &mut self.scores {
            score.averaged *= relative(old_unit, unit);
            score.unaveraged *= relative(old_unit, unit);
        }
        if settings.standardize {
            self.standardization = Standardization::new(chunk, unit, settings.intercept);
        }
        let widths = starts.iter().map(|start| start.weights.len());
        self.columns = widths.fold(self.columns.max(chunk.matrix.columns()), usize::max);
        if self.columns > self.capacity {
            // Half as many again, so that growing is rare.
            self.capacity = self.columns.max(self.capacity + self.capacity / 2);
            self.scores.iter_mut().try_for_each(|score| score.rebuild(settings, self.capacity))?;
        }
        for Affine { weights, intercept } in starts {
            let intercept = if settings.intercept { *intercept } else { 0.0 };
            let x = self.standardization.coordinates(weights, intercept, self.capacity);
            self.scores.push(Score {
                average: vec![0.0; x.len()],
                optimizer: optimizer(settings, x)?,
                is_mirrored: false,
                steps: 0.0,
                averaged: 0.0,
                unaveraged: 0.0,
                touched: 0,
            });
        }
        Ok(())
    }

    pub(crate) fn learn(&mut self, pass: &Pass<'_>) -> Result<Vec<f64>, Error> {
        let is_prepared = !self.scores.is_empty() && pass.chunk.matrix.columns() <= self.columns;
        require(is_prepared, "the chunk was not prepared")?;
        let mut scores = std::mem::take(&mut self.scores);
        // A batch's work space goes with its optimizer, and only one for each thread may be alive.
        let frees_work_space = scores.len() > 1 && self.settings.batch_size > 1;
        let losses = pass.for_each_group(scores.iter_mut(), |k, score| {
            let loss = self.learn_score(k, score, pass)?;
            if frees_work_space {
                score.rebuild(&self.settings, self.capacity)?;
            }
            Ok(loss)
        });
        self.scores = scores;
        losses
    }

    fn learn_score(&self, k: usize, score: &mut Score, pass: &Pass<'_>) -> Result<f64, Error> {
        let Pass { chunk, losses, order, .. } = *pass;
        let (mut batch, mut ahead) = (Batch::new(), order.iter().skip(ROWS_AHEAD));
        let (mut total, mut total_weight) = (0.0, f64::MIN_POSITIVE);
        for rows in order.chunks(self.settings.batch_size) {
            pass.check_cancelled()?;
            batch.clear();
            let mut batch_weight = 0.0;
            for &i in rows {
                if let Some(&later) = ahead.next() {
                    chunk.row(later).prefetch();
                }
                self.standardization.push(chunk.row(i), self.settings.intercept, &mut batch);
                let weight = relative(chunk.weight(i), self.mean_weight.get());
                let sample = losses.sample(i, k).with_weight(weight);
                let mirrored = sample.with_class(sample.sign());
                batch.samples.push(if score.is_mirrored { mirrored } else { sample });
                total += weight * losses.constant(i, k);
                batch_weight += weight;
            }
            score.steps += 1.0;
            let (eta, count) = (self.first_step / score.steps.sqrt(), rows.len() as f64);
            total += count * batch.step(&mut score.optimizer, eta, (losses, k), rows)?;
            total_weight += batch_weight;
            score.count_step(batch_weight / count, batch.values.len() + 1);
        }
        Ok(total / total_weight)
    }

    pub(crate) fn scores(&self) -> usize {
        self.scores.len()
    }

    /// The average has 0 wherever the last iterate has 0, as an average of its own keeps no zeros.
    pub(crate) fn model(&self, k: usize, iterate: Iterate) -> Affine {
        let score = &self.scores[k];
        let mut x: Vec<f64> = score.optimizer.weights().take(self.columns + 1).collect();
        if iterate == Iterate::Averaged && score.averaged > 0.0 {
            let fraction = score.unaveraged / (score.averaged + score.unaveraged);
            for (x, mean) in x.iter_mut().zip(&score.average).filter(|(x, _)| **x != 0.0) {
                *x = mean + fraction * (*x - mean);
            }
        }
        if score.is_mirrored {
            // `0 − x` maps 0 to +0, where `−x` would give −0.
            x.iter_mut().for_each(|x| *x = 0.0 - *x);
        }
        self.standardization.coefficients(&x)
    }

    pub(crate) fn standard_unit(&self, j: usize) -> f64 {
        self.standardization.scale(j)
    }
}

impl Score {
    /// Adds a step of this weight that touched so many values to the average.
    fn count_step(&mut self, weight: f64, touched: usize) {
        self.unaveraged += weight * self.steps;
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
    fn rebuild(&mut self, settings: &Settings, columns: usize) -> Result<(), Error> {
        let mut x: Vec<f64> = self.optimizer.weights().collect();
        x.resize(columns + 1, 0.0);
        self.average.resize(columns + 1, 0.0);
        self.optimizer = optimizer(settings, x)?;
        Ok(())
    }
}
