//! Generated linear problems with a known solution.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

/// How the solution `x*` of a [`Synthetic`] problem is chosen.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Solution<'a> {
    /// This many entries, each uniform on the integers from −5 to 4.
    Integers(usize),
    /// This many entries, each standard normal.
    Normal(usize),
    /// These entries.
    Given(&'a [f64]),
}

/// A generated problem: standard normal rows `a`, with targets `y = aᵀx* + σ·ε` for standard
/// normal `ε`.
///
/// These are the problems of Shtoff, *Efficient algorithms for implementing incremental
/// proximal-point methods* (2024). Equal arguments give an equal problem.
///
/// ```
/// use prox_data::{Solution, Synthetic};
///
/// let problem = Synthetic::new(1000, Solution::Integers(20), 0.2, 7);
/// assert_eq!(problem.rows().len(), 1000 * 20);
/// assert_eq!(problem.labels()[0], problem.targets()[0].signum());
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Synthetic {
    solution: Vec<f64>,
    rows: Vec<f64>,
    targets: Vec<f64>,
    labels: Vec<f64>,
}

impl Synthetic {
    /// Draws `rows` rows, as wide as the solution, with noise of standard deviation `noise`.
    pub fn new(rows: usize, solution: Solution<'_>, noise: f64, seed: u64) -> Self {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let solution: Vec<f64> = match solution {
            Solution::Integers(d) => (0..d).map(|_| f64::from(rng.random_range(-5..=4))).collect(),
            Solution::Normal(d) => (0..d).map(|_| rng.sample(StandardNormal)).collect(),
            Solution::Given(entries) => entries.to_vec(),
        };
        let mut values = Vec::with_capacity(rows * solution.len());
        let mut targets = Vec::with_capacity(rows);
        for _ in 0..rows {
            let mut target = noise * rng.sample::<f64, _>(StandardNormal);
            for x in &solution {
                let a: f64 = rng.sample(StandardNormal);
                values.push(a);
                target += a * x;
            }
            targets.push(target);
        }
        let labels = targets.iter().map(|&y| if y < 0.0 { -1.0 } else { 1.0 }).collect();
        Self { solution, rows: values, targets, labels }
    }

    /// The length `d` of a row.
    pub fn columns(&self) -> usize {
        self.solution.len()
    }

    /// The solution `x*`.
    pub fn solution(&self) -> &[f64] {
        &self.solution
    }

    /// All rows, one after the other.
    pub fn rows(&self) -> &[f64] {
        &self.rows
    }

    /// Row `i`.
    ///
    /// # Panics
    /// If there is no such row.
    pub fn row(&self, i: usize) -> &[f64] {
        &self.rows[i * self.columns()..][..self.columns()]
    }

    /// The target `y` of each row.
    pub fn targets(&self) -> &[f64] {
        &self.targets
    }

    /// The sign of each target, as −1 or 1.
    pub fn labels(&self) -> &[f64] {
        &self.labels
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn mean_square(values: impl ExactSizeIterator<Item = f64>) -> f64 {
        let count = values.len() as f64;
        values.map(|value| value * value).sum::<f64>() / count
    }

    #[test]
    fn rows_and_noise_have_the_stated_spread() {
        let problem = Synthetic::new(5000, Solution::Given(&[3.0, -1.0]), 0.2, 1);
        let residuals =
            (0..5000).map(|i| problem.targets()[i] - (3.0 * problem.row(i)[0] - problem.row(i)[1]));
        // A mean of n squared normals has a relative deviation of √(2/n), here at most 0.02.
        assert!((mean_square(residuals) / 0.04 - 1.0).abs() < 0.08);
        assert!((mean_square(problem.rows().iter().copied()) - 1.0).abs() < 0.08);
    }

    #[test]
    fn integer_solutions_take_every_value_from_minus_five_to_four() {
        let mut entries = Synthetic::new(0, Solution::Integers(500), 0.0, 2).solution;
        entries.sort_by(f64::total_cmp);
        entries.dedup();
        assert_eq!(entries, (-5..=4).map(f64::from).collect::<Vec<_>>());
    }

    #[test]
    fn the_seed_decides_the_problem() {
        let draw = |seed| Synthetic::new(3, Solution::Normal(4), 1.0, seed);
        assert_eq!(draw(5), draw(5));
        assert_ne!(draw(5), draw(6));
    }
}
