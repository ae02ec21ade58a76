//! The statistics of all columns.

use prox_matrix::parallel;
use serde::{Deserialize, Serialize};

use super::moments::Moments;
use crate::chunk::Chunk;

/// Fewer values than this are not worth waking a thread for.
const VALUES_PER_THREAD: usize = 1 << 18;

/// The unit of the weights follows their mean once that has moved by this factor. Changing it
/// takes a pass over the whole state, so it is rare.
const WEIGHT_DRIFT: f64 = 2.0;

/// The least relative weight of a row. A lighter one changes no sum, and this one's cube does not
/// underflow.
const LEAST_WEIGHT: f64 = 1e-40;

/// `weight` in this unit.
#[inline]
pub(crate) fn relative(weight: f64, unit: f64) -> f64 {
    (weight / unit).max(LEAST_WEIGHT)
}

/// What is known of the rows so far, whatever their targets.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Summary {
    pub(crate) mean_weight: MeanWeight,
    /// The sum of the sample weights, in their [unit](Self::weight_unit).
    pub(crate) total: f64,
    #[serde(rename = "columns", with = "super::packed")]
    pub(crate) moments: Vec<Moments>,
}

impl Summary {
    pub(crate) fn of(chunk: &Chunk<'_>) -> Self {
        let mut this = Self::default();
        let (unit, _) = this.next_weight_unit(chunk);
        this.add(chunk, unit);
        this
    }

    /// The sample weight that counts as one row. It is near their mean, so that their scale does
    /// not act as a step size.
    pub(crate) fn weight_unit(&self) -> f64 {
        self.mean_weight.get() * (self.mean_weight.rows as f64 / self.total)
    }

    /// The unit of the weights with `chunk` and, if that is a new one, the old unit in it.
    pub(crate) fn next_weight_unit(&self, chunk: &Chunk<'_>) -> (f64, Option<f64>) {
        let mut mean = self.mean_weight;
        mean.add(chunk);
        match relative(self.weight_unit(), mean.get()) {
            _ if self.mean_weight.rows == 0 => (mean.get(), None),
            ratio if ratio.max(ratio.recip()) <= WEIGHT_DRIFT => (self.weight_unit(), None),
            ratio => (mean.get(), Some(ratio)),
        }
    }

    /// Makes the rows so far count `factor` times as much.
    pub(crate) fn reweigh(&mut self, factor: f64) {
        self.moments.iter_mut().for_each(|moments| *moments = moments.times(factor));
        self.total *= factor;
    }

    pub(crate) fn is_valid(&self) -> bool {
        let is_positive = |value: f64| value > 0.0 && value.is_finite();
        [self.mean_weight.rows as f64, self.mean_weight.get(), self.total]
            .into_iter()
            .all(is_positive)
            && self.moments.iter().all(Moments::is_valid)
    }

    /// Takes in the rows of `chunk`, and returns the sum of their weights in this `unit`.
    pub(crate) fn add(&mut self, chunk: &Chunk<'_>, unit: f64) -> f64 {
        if self.moments.len() < chunk.matrix.columns() {
            self.moments.resize(chunk.matrix.columns(), Moments::EMPTY);
        }
        self.mean_weight.add(chunk);
        let earlier = self.total;
        let weighted = || chunk.counted().map(|i| (chunk.row(i), relative(chunk.weight(i), unit)));
        weighted().for_each(|(_, weight)| self.total += weight);
        // Each thread reads all rows for a range of columns, so their number changes no sum.
        let threads =
            rayon::current_num_threads().min(1 + chunk.matrix.entries() / VALUES_PER_THREAD);
        let width = self.moments.len().div_ceil(threads).max(1);
        let add = |(part, range): (usize, &mut [Moments])| {
            let mut new = Vec::new();
            for (row, weight) in weighted() {
                row.for_each(
                    #[inline(always)]
                    |j, value| {
                        let Some(moments) = range.get_mut(j.wrapping_sub(part * width)) else {
                            return;
                        };
                        if moments.count == 0.0 && value != 0.0 {
                            new.push(j);
                        }
                        moments.add(value, weight);
                    },
                );
            }
            new
        };
        let mut new = parallel::map(self.moments.chunks_mut(width).enumerate(), add).concat();
        new.retain(|&j| !self.moments[j].is_ordinary());
        if !new.is_empty() {
            self.add_again_in_units(chunk, unit, &new);
        }
        self.total - earlier
    }

    /// Starts these new columns afresh, each in a unit that keeps its squares in the float range.
    #[cold]
    fn add_again_in_units(&mut self, chunk: &Chunk<'_>, unit: f64, extreme: &[usize]) {
        let mut largest = vec![0.0_f64; chunk.matrix.columns()];
        for i in chunk.counted() {
            chunk.row(i).for_each(|j, value| largest[j] = largest[j].max(value.abs()));
        }
        let mut moments: Vec<_> = largest.into_iter().map(Moments::for_magnitude).collect();
        for i in chunk.counted() {
            let weight = relative(chunk.weight(i), unit);
            chunk.row(i).for_each(|j, value| moments[j].add(value, weight));
        }
        extreme.iter().for_each(|&j| self.moments[j] = moments[j]);
    }

    /// What the values of column `j` are divided by, and its weight is multiplied by.
    pub(crate) fn unit(&self, j: usize, is_standardized: bool) -> f64 {
        let moments = &self.moments[j];
        let deviation = if is_standardized { moments.deviation(self.total) } else { 0.0 };
        if deviation > 0.0 { moments.unit * deviation } else { moments.unit }
    }
}

/// The running mean of the sample weights.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct MeanWeight {
    #[serde(rename = "count")]
    pub(crate) rows: u64,
    pub(crate) mean: f64,
}

impl MeanWeight {
    pub(crate) fn add(&mut self, data: &Chunk<'_>) {
        for i in data.counted() {
            self.rows = self.rows.saturating_add(1);
            self.mean += (data.weight(i) - self.mean) / self.rows as f64;
        }
    }

    pub(crate) fn get(self) -> f64 {
        self.mean
    }
}
