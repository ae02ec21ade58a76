//! The loss of each score in each row, taken alone.

use std::fmt;
use std::ops::Range;
use std::sync::OnceLock;

use prox_conjugates::{AnyLoss, Loss};
use prox_datafits::Sample;
use rayon::prelude::*;

use crate::family::Family;
use crate::observations::Observations;
use crate::outputs::Outputs;
use crate::response::Response;
use crate::term::Term;

/// The function `h` of a [`Term`].
pub type Function<'a> = &'a (dyn Loss<f64> + Sync);

/// The fewest terms that are worth a task.
const TASK_TERMS: usize = 1 << 14;

/// A family on the targets of some rows, which suit it.
pub struct Terms<'a> {
    /// The targets.
    pub response: Response<'a>,
    /// The model's scores.
    pub outputs: Outputs,
    /// The family.
    pub family: Box<dyn Family>,
    /// The caller's function, which replaces the family's.
    pub own_function: Option<Function<'a>>,
    /// The family's one function, or else one for each score of each row in turn.
    built_in: OnceLock<Vec<AnyLoss<f64>>>,
}

impl<'a> Terms<'a> {
    /// The terms of `family` on `response`. An `own_function` replaces the family's `h`.
    pub fn new(
        response: Response<'a>,
        outputs: Outputs,
        family: Box<dyn Family>,
        own_function: Option<Function<'a>>,
    ) -> Self {
        Self { response, outputs, family, own_function, built_in: OnceLock::new() }
    }

    /// The `y` of score `k` in row `i`.
    #[inline]
    pub fn target(&self, i: usize, k: usize) -> f64 {
        self.response.target(i, self.outputs.all()[k])
    }

    /// The family's function `h` for score `k` in row `i`. Those of all rows are made at the first call.
    #[inline]
    pub fn built_in(&self, i: usize, k: usize) -> &AnyLoss<f64> {
        let scores = self.outputs.all().len();
        let all = self.built_in.get_or_init(|| match self.family.differs_by_row() {
            true => (0..self.response.rows * scores)
                .map(|l| self.family.function(self.target(l / scores, l % scores)))
                .collect(),
            false => vec![self.family.function(1.0)],
        });
        &all[if all.len() == 1 { 0 } else { i * scores + k }]
    }

    /// Each row with each of these `scores` in turn.
    fn each(&self, scores: Range<usize>) -> impl IndexedParallelIterator<Item = (usize, usize)> {
        let (first, count) = (scores.start, scores.len());
        let places = (0..self.response.rows * count).into_par_iter().with_min_len(TASK_TERMS);
        places.map(
            move |place| {
                if count == 1 { (place, first) } else { (place / count, first + place % count) }
            },
        )
    }

    pub(crate) fn function(&self, i: usize, k: usize) -> Function<'_> {
        self.own_function.unwrap_or_else(|| self.built_in(i, k))
    }

    /// The loss of score `k` in row `i`, as a function of `wᵀa + intercept`.
    #[inline]
    pub fn term(&self, i: usize, k: usize) -> Term {
        self.family.term(self.target(i, k)).shifted(self.response.offset(i))
    }

    /// The one function of these scores, or else one for each of their [`samples`](Self::samples).
    pub fn functions(&self, scores: Range<usize>) -> Vec<Function<'_>> {
        if !self.family.differs_by_row() {
            return vec![self.function(0, 0)];
        } else if self.built_in.get().is_none() {
            // They are made outside the lock, as a thread that waits for a task may take up one that needs them.
            let all = self.each(0..self.outputs.all().len());
            _ = self
                .built_in
                .set(all.map(|(i, k)| self.family.function(self.target(i, k))).collect());
        }
        self.each(scores).map(|(i, k)| self.function(i, k)).collect()
    }

    /// The samples of these scores in each row in turn, and the weighted sum of their terms' constants. Like
    /// the functions, they are made in rayon's current thread pool.
    pub fn samples(&self, scores: Range<usize>, weights: &[f64]) -> (Vec<Sample<f64>>, f64) {
        let of_term = |(i, k)| {
            let term = self.term(i, k);
            (term.sample(weights[i]), weights[i] * term.constant)
        };
        let (samples, constants): (_, Vec<f64>) = self.each(scores).map(of_term).unzip();
        (samples, constants.iter().sum())
    }

    /// A finite constant that is near the best one for score `k`. `fractions` are the weights,
    /// summing to 1.
    pub fn typical_score(&self, fractions: &[f64], k: usize) -> f64 {
        let row = &|i| [self.target(i, k), self.response.offset(i)];
        let score = self.family.constant(&Observations { fractions, row });
        if score.is_finite() { score } else { 0.0 }
    }

    /// Which way score `k` of row `i` can move for ever while its loss falls: ±1, or 0 for neither.
    /// Nothing is known of a caller's function.
    #[inline]
    pub fn recession(&self, i: usize, k: usize) -> f64 {
        if self.own_function.is_some() { 0.0 } else { self.family.recession(self.target(i, k)) }
    }

    /// Whether the loss of some row has an infimum that no score attains.
    pub fn recedes(&self) -> bool {
        let scores = 0..self.outputs.all().len();
        self.response.counted().any(|i| scores.clone().any(|k| self.recession(i, k) != 0.0))
    }

    /// If all rows have one outcome, as when all counts are 0 or a class has no row: a constant for
    /// score `k` so far out that its loss is below rounding.
    pub fn runaway(&self, k: usize) -> Option<f64> {
        let mut directions = self.response.counted().map(|i| self.recession(i, k));
        let direction = directions.next().filter(|&first| first != 0.0)?;
        directions.all(|own| own == direction).then(|| {
            let offsets = self.response.counted().map(|i| direction * self.response.offset(i));
            direction * (-f64::EPSILON.ln() - offsets.fold(f64::INFINITY, f64::min))
        })
    }
}

impl fmt::Debug for Terms<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Terms").field("outputs", &self.outputs).finish_non_exhaustive()
    }
}
