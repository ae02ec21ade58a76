//! Seeded random data.

use prox_solve::{Matrix, Sample};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use crate::catalogue::sample;

#[derive(Clone)]
pub(crate) struct Data {
    pub(crate) columns: usize,
    pub(crate) starts: Vec<usize>,
    pub(crate) indices: Vec<u32>,
    pub(crate) values: Vec<f64>,
    /// A score of a few columns for each row, with noise.
    pub(crate) signal: Vec<f64>,
}

impl Data {
    /// Each row stores about `length` columns, the first ones more often, or else all of them.
    pub(crate) fn new(rows: usize, columns: usize, length: usize, seed: u64) -> Self {
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
        let (mut starts, mut indices, mut values, mut signal) = (vec![0], vec![], vec![], vec![]);
        for _ in 0..rows {
            let mut row: Vec<u32> = (0..length as u32).collect();
            if length < columns {
                row.fill_with(|| (columns as f64 * rng.random::<f64>().powi(3)) as u32);
                row.sort_unstable();
                row.dedup();
            }
            let (shared, mut score): (f64, f64) =
                (rng.sample(StandardNormal), rng.sample(StandardNormal));
            for &j in &row {
                let a = 0.5 + 0.5 * shared + rng.sample::<f64, _>(StandardNormal);
                score += if j < 12 { a * (f64::from(j % 3) - 1.0) } else { 0.0 };
                values.push(a * (1.0 + f64::from(j % 4)) / 4.0);
            }
            indices.extend(row);
            starts.push(values.len());
            signal.push(score);
        }
        Self { columns, starts, indices, values, signal }
    }

    pub(crate) fn rows(&self) -> usize {
        self.signal.len()
    }

    pub(crate) fn matrix(&self) -> Matrix<'_> {
        if self.values.len() == self.rows() * self.columns {
            Matrix::dense(&self.values, self.rows(), self.columns).unwrap()
        } else {
            Matrix::sparse(&self.starts, &self.indices, &self.values, self.columns).unwrap()
        }
    }

    pub(crate) fn row(&self, i: usize) -> impl Iterator<Item = (usize, f64)> {
        (self.starts[i]..self.starts[i + 1]).map(|k| (self.indices[k] as usize, self.values[k]))
    }

    pub(crate) fn score(&self, i: usize, x: &[f64], intercept: f64) -> f64 {
        intercept + self.row(i).map(|(j, a)| a * x[j]).sum::<f64>()
    }

    pub(crate) fn targets(&self, loss: &str) -> Vec<f64> {
        let target = |&z: &f64| match loss {
            "logistic" | "hinge" | "squared-hinge" => z.signum(),
            "poisson" => (0.3 * z).exp().floor(),
            "gamma" => (0.3 * z).exp(),
            _ => z,
        };
        self.signal.iter().map(target).collect()
    }

    pub(crate) fn samples(&self, loss: &str) -> Vec<Sample<f64>> {
        self.targets(loss).into_iter().map(|y| sample(loss, y)).collect()
    }
}
