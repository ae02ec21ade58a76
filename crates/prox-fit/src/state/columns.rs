//! The statistics of all columns.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::moments::Moments;
use crate::Dataset;

/// Fewer values than this are not worth waking a thread for.
const VALUES_PER_THREAD: usize = 1 << 18;

/// What is known of the rows so far, whatever their targets.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Columns {
    pub(crate) mean_weight: MeanWeight,
    /// The sum of the sample weights, each divided by the mean weight at its time.
    pub(crate) total: f64,
    #[serde(rename = "columns", with = "super::packed")]
    pub(crate) moments: Vec<Moments>,
}

impl Columns {
    /// Takes in the rows of `chunk`, and returns the sum of their relative weights.
    pub(crate) fn add(&mut self, chunk: &Dataset<'_>) -> f64 {
        if self.moments.len() < chunk.rows.columns() {
            self.moments.resize(chunk.rows.columns(), Moments::EMPTY);
        }
        self.mean_weight.add(chunk);
        let (earlier, mean_weight) = (self.total, self.mean_weight.get());
        let weighted =
            || chunk.counted().map(|i| (chunk.rows.row(i), chunk.weight(i) / mean_weight));
        weighted().for_each(|(_, weight)| self.total += weight);
        // Each thread reads all rows for a range of columns, so their number changes no sum.
        let threads = rayon::current_num_threads().min(1 + chunk.rows.stored() / VALUES_PER_THREAD);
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
        let mut new: Vec<_> =
            self.moments.par_chunks_mut(width).enumerate().flat_map_iter(add).collect();
        new.retain(|&j| !self.moments[j].is_ordinary());
        if !new.is_empty() {
            self.add_again_in_units(chunk, &new);
        }
        self.total - earlier
    }

    /// Starts these new columns afresh, each in a unit that keeps its squares in the float range.
    #[cold]
    fn add_again_in_units(&mut self, chunk: &Dataset<'_>, extreme: &[usize]) {
        let mut largest = vec![0.0_f64; chunk.rows.columns()];
        for i in chunk.counted() {
            chunk.rows.row(i).for_each(|j, value| largest[j] = largest[j].max(value.abs()));
        }
        let mut moments: Vec<_> = largest.into_iter().map(Moments::for_magnitude).collect();
        for i in chunk.counted() {
            let weight = chunk.weight(i) / self.mean_weight.get();
            chunk.rows.row(i).for_each(|j, value| moments[j].add(value, weight));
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

/// The running mean of the sample weights. Steps divide each weight by it, so that the scale of
/// the weights does not act as a step size.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct MeanWeight {
    #[serde(rename = "count")]
    pub(crate) rows: u64,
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
