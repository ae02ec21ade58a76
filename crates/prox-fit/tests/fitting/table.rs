//! Data that a test owns, and the objective written out from its definition.

use prox_fit::{Dataset, Fit, Loss, Options, Rows, fit};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

pub(crate) const LOSSES: [Loss; 9] = [
    Loss::Squared,
    Loss::Logistic,
    Loss::Hinge,
    Loss::Absolute,
    Loss::Quantile(0.9),
    Loss::Huber(0.5),
    Loss::SquaredHinge,
    Loss::EpsilonInsensitive(0.1),
    Loss::Poisson,
];

/// The value of a loss, and a subgradient in `z`.
pub(crate) fn loss_at(loss: Loss, z: f64, y: f64) -> (f64, f64) {
    let (r, short) = (z - y, (1.0 - y * z).max(0.0));
    match loss {
        Loss::Squared => (r * r / 2.0, r),
        Loss::Logistic => {
            ((-y * z).max(0.0) + (-z.abs()).exp().ln_1p(), -y / (1.0 + (y * z).exp()))
        }
        Loss::Hinge => (short, -y * f64::from(short > 0.0)),
        Loss::Absolute => (r.abs(), r.signum()),
        Loss::Quantile(p) if r > 0.0 => ((1.0 - p) * r, 1.0 - p),
        Loss::Quantile(p) => (-p * r, -p),
        Loss::Huber(delta) if r.abs() <= delta => (r * r / 2.0, r),
        Loss::Huber(delta) => (delta * (r.abs() - delta / 2.0), delta * r.signum()),
        Loss::SquaredHinge => (short * short / 2.0, -y * short),
        Loss::EpsilonInsensitive(e) => {
            ((r.abs() - e).max(0.0), r.signum() * f64::from(r.abs() > e))
        }
        Loss::Poisson => (z.exp() - y * z, z.exp() - y),
        Loss::Binomial => {
            (z.max(0.0) + (-z.abs()).exp().ln_1p() - y * z, 1.0 / (1.0 + (-z).exp()) - y)
        }
        Loss::Gamma => (y * (-z).exp() + z, 1.0 - y * (-z).exp()),
        _ => unreachable!(),
    }
}

pub(crate) fn rng(seed: u64) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(seed)
}

pub(crate) fn normal(rng: &mut Xoshiro256PlusPlus) -> f64 {
    rng.sample(StandardNormal)
}

#[derive(Clone, Debug)]
pub(crate) struct Table {
    pub(crate) rows: Vec<Vec<f64>>,
    pub(crate) targets: Vec<f64>,
    pub(crate) weights: Vec<f64>,
}

impl Table {
    pub(crate) fn new(rows: Vec<Vec<f64>>, targets: Vec<f64>) -> Self {
        Self { weights: vec![1.0; rows.len()], rows, targets }
    }

    /// Normal rows, a quarter of whose values are 0, with noisy targets that depend on two columns.
    pub(crate) fn random(loss: Loss, rows: usize, columns: usize, seed: u64) -> Self {
        let rng = &mut rng(seed);
        let mut value = || if rng.random_bool(0.25) { 0.0 } else { normal(rng) };
        let rows: Vec<Vec<f64>> =
            (0..rows).map(|_| (0..columns).map(|_| value()).collect()).collect();
        let target = |(i, row): (usize, &Vec<f64>)| {
            let z = 0.3 + row[0] - 0.5 * row[1] + 0.7 * normal(rng);
            match loss {
                // Both classes always occur.
                _ if loss.is_classification() => [1.0, -1.0].get(i).copied().unwrap_or(z.signum()),
                Loss::Poisson => z.exp().ceil(),
                Loss::Binomial => (5.0 / (1.0 + (-z).exp())).round() / 5.0,
                Loss::Gamma => 3.0 * z.exp(),
                _ => z,
            }
        };
        let targets = rows.iter().enumerate().map(target).collect();
        Self::new(rows, targets)
    }

    pub(crate) fn columns(&self) -> usize {
        self.rows[0].len()
    }

    pub(crate) fn with_dataset<R>(&self, sparse: bool, work: impl FnOnce(&Dataset<'_>) -> R) -> R {
        let (mut offsets, mut indices, mut values) = (vec![0], Vec::new(), Vec::new());
        for row in &self.rows {
            for (j, &value) in row.iter().enumerate().filter(|&(_, &value)| !sparse || value != 0.0)
            {
                indices.push(j as u32);
                values.push(value);
            }
            offsets.push(values.len());
        }
        let rows = match sparse {
            true => Rows::sparse(&offsets, &indices, &values, self.columns()),
            false => Rows::dense(&values, self.rows.len(), self.columns()),
        };
        work(&Dataset::new(rows.unwrap(), &self.targets).unwrap().weighted(&self.weights).unwrap())
    }

    pub(crate) fn fit(&self, sparse: bool, options: &Options) -> Fit {
        self.with_dataset(sparse, |data| fit(data, options).unwrap())
    }

    pub(crate) fn mean(&self, value: impl Fn(&[f64], f64) -> f64) -> f64 {
        let counted = (0..self.rows.len()).filter(|&i| self.weights[i] > 0.0);
        let sum: f64 =
            counted.map(|i| self.weights[i] * value(&self.rows[i], self.targets[i])).sum();
        sum / self.weights.iter().sum::<f64>()
    }

    pub(crate) fn objective(&self, options: &Options, weights: &[f64], intercept: f64) -> f64 {
        let penalty = weights.iter().map(|w| options.l1 * w.abs() + options.l2 * w * w / 2.0);
        self.mean(|row, y| loss_at(options.loss, dot(row, weights) + intercept, y).0)
            + penalty.sum::<f64>()
    }

    pub(crate) fn objective_of(&self, options: &Options, fit: &Fit) -> f64 {
        self.objective(options, fit.model.weights(), fit.model.intercept())
    }
}

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
