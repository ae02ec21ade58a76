//! A reservoir sample of a stream, to tell whether its last model still suits its first rows.

use prox_data::Dataset as FileRows;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, SeedableRng};

use crate::objective::Objective;
use crate::settings::Formulation;
use crate::{Dataset, Error, Fit, Rows};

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
pub(super) struct Reservoir {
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

impl Reservoir {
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
    pub(super) fn objective_above(&self, fit: &Fit, form: Formulation<'_>) -> Option<f64> {
        if self.rows.len() < FEWEST_ROWS {
            return None;
        }
        let (model, outputs) = (&fit.model, fit.model.outputs());
        let loss = |kept: &Kept| {
            let (ends, offset) = ([0, kept.values.len()], [kept.offset]);
            let width = kept.indices.iter().max().map_or(0, |&j| j as usize + 1);
            let rows = Rows::sparse(&ends, &kept.indices, &kept.values, width)?;
            let rows = rows.with_score_offsets(&offset)?;
            let (number, class) = ([kept.target], [kept.target as u32]);
            let row = match model.class_count() {
                Some(_) => Dataset::from_classes(rows, &class)?,
                None => Dataset::new(rows, &number)?,
            };
            Ok(Objective::new(&row, form, model.count())?.mean_loss(outputs))
        };
        let losses: Vec<f64> = self.rows.iter().map(loss).collect::<Result<_, Error>>().ok()?;
        let total: f64 = self.rows.iter().map(|row| row.weight).sum();
        let weighted = || self.rows.iter().map(|row| row.weight / total).zip(&losses);
        let mean: f64 = weighted().map(|(weight, loss)| weight * loss).sum();
        let variance: f64 = weighted().map(|(weight, loss)| (weight * (loss - mean)).powi(2)).sum();

        let share = form.outputs(model.count()).share();
        let objective = share * form.objective(mean / share, outputs, |_| 1.0);
        let met = fit.report.objective;
        let margin = STANDARD_ERRORS * variance.sqrt() + LEAST_EXCESS * met.abs();
        (objective > met + margin).then_some(objective)
    }
}
