//! A sample of a stream's rows, to tell whether its last model still suits its first rows.

use prox_data::Dataset as FileRows;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, SeedableRng};

use crate::dataset::positive_classes;
use crate::rows::Row;
use crate::task::penalty;
use crate::{Fit, Options};

/// The most values to keep, which take 6 MB. A row counts as `ROW_VALUES` more than it has.
const MOST_VALUES: usize = 1 << 19;
const ROW_VALUES: usize = 12;

/// Chance puts the sample's mean this many standard errors too high once in 30,000 streams.
const STANDARD_ERRORS: f64 = 4.0;
/// A smaller relative excess is no more than one pass leaves anyway.
const LEAST_EXCESS: f64 = 0.02;
/// Fewer rows than this do not give a standard error to rely on.
const FEWEST_ROWS: usize = 30;

/// The rows whose random key is at most a limit, which halves whenever they are too many.
pub(super) struct Sample {
    rng: Xoshiro256PlusPlus,
    limit: u64,
    size: usize,
    rows: Vec<Kept>,
}

struct Kept {
    key: u64,
    indices: Box<[u32]>,
    values: Box<[f64]>,
    /// A number, or the number of a class.
    target: f64,
    offset: f64,
    weight: f64,
}

impl Sample {
    pub(super) fn new(seed: u64) -> Self {
        let rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        Self { rng, limit: u64::MAX, size: 0, rows: Vec::new() }
    }

    /// `classes` gives the class of each of the reader's labels.
    pub(super) fn add(&mut self, rows: &FileRows, classes: &[usize]) {
        for (i, &target) in rows.targets().iter().enumerate() {
            let (key, (indices, values)) = (self.rng.next_u64(), rows.row(i));
            let weight = rows.weights().map_or(1.0, |weights| weights[i]);
            if key > self.limit || weight == 0.0 {
                continue;
            }
            self.size += values.len() + ROW_VALUES;
            let (indices, values) = (indices.into(), values.into());
            let target = classes.get(target as usize).map_or(target, |&class| class as f64);
            let offset = rows.score_offsets().map_or(0.0, |offsets| offsets[i]);
            self.rows.push(Kept { key, indices, values, target, offset, weight });
            if self.size > MOST_VALUES {
                self.limit /= 2;
                self.rows.retain(|row| row.key <= self.limit);
                self.size = self.rows.iter().map(|row| row.values.len() + ROW_VALUES).sum();
            }
        }
    }

    /// The objective of the model on the sample, if it is clearly above the one met along the
    /// stream. On shuffled rows it is below, as the model has only improved since.
    pub(super) fn objective_above(&self, fit: &Fit, options: &Options) -> Option<f64> {
        let (outputs, cost) = (fit.model.outputs(), options.loss.cost());
        let positives = positive_classes(fit.model.class_count().unwrap_or(0));
        let loss = |kept: &Kept| {
            let row = Row::sparse(&kept.indices, &kept.values);
            let sign = |class: usize| if kept.target == class as f64 { 1.0 } else { -1.0 };
            let losses = outputs.iter().zip(&positives).map(|(output, positive)| {
                cost.value(output.score(row) + kept.offset, positive.map_or(kept.target, sign))
            });
            losses.sum::<f64>() / outputs.len() as f64
        };
        let total: f64 = self.rows.iter().map(|row| row.weight).sum();
        let losses: Vec<_> = self.rows.iter().map(|row| (row.weight / total, loss(row))).collect();
        let mean: f64 = losses.iter().map(|(share, loss)| share * loss).sum();
        let variance: f64 =
            losses.iter().map(|(share, loss)| (share * (loss - mean)).powi(2)).sum();

        let weights = outputs.iter().flat_map(|output| output.weights.iter().copied());
        let objective = mean + penalty(options.l1, options.l2, weights) / outputs.len() as f64;
        let met = fit.report.objective;
        let margin = STANDARD_ERRORS * variance.sqrt() + LEAST_EXCESS * met.abs();
        (losses.len() >= FEWEST_ROWS && objective > met + margin).then_some(objective)
    }
}
