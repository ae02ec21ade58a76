//! What a learner is given: rows, their losses, and starting points.

use prox_conjugates::{AnyLoss, Loss};
use prox_matrix::{Matrix, Row};
use prox_optim::Sample;

use crate::error::{Error, require};

/// A shuffled row is prefetched this many rows early, as it takes about a step to arrive from
/// memory.
pub(crate) const ROWS_AHEAD: usize = 2;

/// Borrowed rows with their sample weights.
#[derive(Clone, Copy, Debug)]
pub struct Chunk<'a> {
    pub(crate) matrix: Matrix<'a>,
    weights: Option<&'a [f64]>,
}

impl<'a> Chunk<'a> {
    /// Rows of the weight 1.
    pub fn new(matrix: Matrix<'a>) -> Self {
        Self { matrix, weights: None }
    }

    /// Gives each row a weight. Only their ratios matter, also to those of other chunks.
    ///
    /// # Errors
    /// If there is not one finite weight of at least 0 for each row.
    pub fn weighted(self, weights: &'a [f64]) -> Result<Self, Error> {
        let are_valid = weights.iter().all(|&weight| weight >= 0.0 && weight.is_finite());
        let rule = "each row needs a finite weight of at least 0";
        require(are_valid && weights.len() == self.matrix.rows(), rule)?;
        Ok(Self { weights: Some(weights), ..self })
    }

    #[inline]
    pub(crate) fn row(&self, i: usize) -> Row<'_> {
        self.matrix.row(i)
    }

    #[inline]
    pub(crate) fn weight(&self, i: usize) -> f64 {
        self.weights.map_or(1.0, |weights| weights[i])
    }

    /// The rows with a positive weight.
    pub(crate) fn counted(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.matrix.rows()).filter(|&i| self.weight(i) > 0.0)
    }

    pub(crate) fn check_order(&self, order: &[usize]) -> Result<(), Error> {
        let counts = |&i: &usize| i < self.matrix.rows() && self.weight(i) > 0.0;
        require(order.iter().all(counts), "an order lists only rows of positive weight")
    }
}

/// The loss of each score in each row of a chunk.
pub trait Losses: Sync {
    /// The function `h` of this score's margin. Softmax does not ask for it.
    fn loss(&self, row: usize, score: usize) -> &AnyLoss<f64>;

    /// A borrowed function that replaces that of every row. Steps of a given size refuse one.
    fn function(&self) -> Option<&(dyn Loss<f64> + Sync)> {
        None
    }

    /// How this score makes its margin. The chunk's weight replaces that of the sample.
    ///
    /// Softmax takes the first score whose sample is of the class 1 as the row's class.
    fn sample(&self, row: usize, score: usize) -> Sample<f64>;

    /// What to add to the loss where it is reported.
    fn constant(&self, row: usize, score: usize) -> f64 {
        let _ = (row, score);
        0.0
    }
}

/// The function `h` of this score in this row.
#[inline]
pub(crate) fn function(losses: &dyn Losses, row: usize, score: usize) -> &(dyn Loss<f64> + Sync) {
    losses.function().unwrap_or_else(|| losses.loss(row, score))
}

/// The margin of `sample` at the score `z`.
#[inline]
pub(crate) fn margin(sample: &Sample<f64>, z: f64) -> f64 {
    sample.offset() + sample.sign() * z
}

/// The score `wᵀa + intercept` of a row `a`. Columns beyond the weights count as 0.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Affine {
    /// `w`, in the units of the data.
    pub weights: Vec<f64>,
    /// The score of a row of zeros.
    pub intercept: f64,
}

impl Affine {
    /// The score with these weights and this intercept.
    pub fn new(weights: Vec<f64>, intercept: f64) -> Self {
        Self { weights, intercept }
    }
}
