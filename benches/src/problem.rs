//! The paper's timing problem, with targets ±1 for every loss.

use prox_data::{Solution, Synthetic};
use prox_kernels::Float;

/// The rows in an epoch.
pub const ROWS: usize = 4096;

/// The standard deviation of the noise under the labels.
const NOISE: f64 = 0.02;

/// A loss, with the way in which a labelled row becomes its `(a, b)`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// `z²/2` on `(a, −y)`.
    Squares,
    /// `ln(1 + eᶻ)` on `(−y·a, 0)`.
    Logistic,
    /// `max(0, z)` on `(−y·a, 1)`.
    Hinge,
}

/// The weights of the penalties in the paper's timing experiments.
pub(crate) const L1_WEIGHT: f64 = 0.02;
pub(crate) const L2_WEIGHT: f64 = 0.0004;

/// The regularizer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Penalty {
    /// None.
    None,
    /// `0.0004·‖x‖²/2`.
    SquaredL2,
    /// `0.02·‖x‖₁`.
    L1,
}

/// Standard normal rows, ready for a step.
#[derive(Clone, Debug)]
pub struct Problem<T> {
    /// The number of columns.
    pub d: usize,
    /// The rows, one after another.
    pub rows: Vec<T>,
    /// Their offsets.
    pub bs: Vec<T>,
}

impl<T: Float> Problem<T> {
    /// `count` rows of `d` columns, the same on every call.
    pub fn new(kind: Kind, count: usize, d: usize) -> Self {
        let data = Synthetic::new(count, Solution::Normal(d), NOISE, 1);
        let (mut rows, mut bs) = (Vec::with_capacity(count * d), Vec::with_capacity(count));
        for (i, &y) in data.labels().iter().enumerate() {
            let (sign, b) = match kind {
                Kind::Squares => (1.0, -y),
                Kind::Logistic => (-y, 0.0),
                Kind::Hinge => (-y, 1.0),
            };
            rows.extend(data.row(i).iter().map(|a| T::of(sign * a)));
            bs.push(T::of(b));
        }
        Self { d, rows, bs }
    }

    /// The batches of `m` rows in an epoch, each with its step size `1/√t`.
    pub fn batches(&self, m: usize) -> impl Iterator<Item = (T, &[T], &[T])> {
        let batches = self.rows.chunks(m * self.d).zip(self.bs.chunks(m)).zip(1_u32..);
        batches.map(|((rows, bs), t)| (T::of(f64::from(t).sqrt().recip()), rows, bs))
    }
}
