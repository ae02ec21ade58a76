//! A problem and its options.

use std::rc::Rc;

use prox_conjugates::Loss;
use prox_kernels::Float;
use prox_optim::Sample;
use prox_regularizers::{Regularizer, Zero};

use crate::cost::Widened;
use crate::engine::Start;
use crate::error::{Result, check_length};
use crate::margins::{Margins, Term};
use crate::options::{Options, option_methods, widen};
use crate::path::Path;
use crate::{Matrix, Progress, Solution};

/// Minimize `(1/N) Σ hᵢ(aᵢᵀx + x₀) + r(x)`, where `hᵢ` is the loss with row `i`'s [`Sample`].
///
/// `N` counts all rows, and a row of weight 0 adds nothing else. By default there is no
/// regularizer and no intercept, and the tolerance is 1e-6.
#[derive(Clone, Debug)]
#[must_use]
pub struct Problem<'a, T, L, R = Zero> {
    matrix: Matrix<'a>,
    samples: &'a [Sample<T>],
    loss: L,
    regularizer: R,
    options: Options<'a>,
}

impl<'a, T: Float, L: Loss<T>> Problem<'a, T, L> {
    /// The mean loss of the matrix's rows, each with its sample.
    ///
    /// # Errors
    /// If there is not one sample for each row, or a sample has a number outside its range.
    pub fn new(matrix: Matrix<'a>, samples: &'a [Sample<T>], loss: L) -> Result<Self> {
        check_length("samples", matrix.rows(), samples.len())?;
        samples.iter().enumerate().try_for_each(|(row, sample)| sample.check(row))?;
        Ok(Self { matrix, samples, loss, regularizer: Zero, options: Options::DEFAULT })
    }
}

impl<'a, T: Float, L: Loss<T>, R: Regularizer<T>> Problem<'a, T, L, R> {
    /// Sets the regularizer `r`, which leaves the intercept free.
    pub fn with_regularizer<S: Regularizer<T>>(self, regularizer: S) -> Problem<'a, T, L, S> {
        let Self { matrix, samples, loss, options, .. } = self;
        Problem { matrix, samples, loss, regularizer, options }
    }

    option_methods!(T);

    /// A warm start from the solution of a similar problem. Its duals serve if it had as many rows.
    pub fn with_start(mut self, solution: &Solution<T>) -> Self {
        let (x, duals) = (widen(&solution.x), widen(&solution.duals));
        self.options.start = Some(Start { x, intercepts: vec![solution.intercept.widen()], duals });
        self
    }

    /// A warm start from these weights, unless they are worse than a constant model.
    pub fn with_initial(mut self, x: &[T], intercept: T) -> Self {
        let intercepts = vec![intercept.widen()];
        self.options.start = Some(Start { x: widen(x), intercepts, duals: Vec::new() });
        self
    }

    /// Solves the problem. Check the [`status`](Solution::status) of the result.
    ///
    /// # Errors
    /// If no row has a positive weight, an option is out of range, the regularizer or the start has
    /// the wrong size, the loss or the regularizer returns NaN, or the objective overflows.
    pub fn solve(&self) -> Result<Solution<T>> {
        self.solve_with_progress(|_| {})
    }

    /// [`solve`](Self::solve), with a call of `report` after each iteration.
    ///
    /// # Errors
    /// As for [`solve`](Self::solve).
    pub fn solve_with_progress(&self, report: impl FnMut(&Progress)) -> Result<Solution<T>> {
        self.path()?.solve_with_progress(&self.regularizer, report)
    }

    /// Prepares the rows for a sequence of regularizers, which take the place of this problem's.
    ///
    /// # Errors
    /// As for [`solve`](Self::solve).
    pub fn path(&self) -> Result<Path<'_, T>> {
        self.options.control.check()?;
        let rows = self.samples.len();
        let terms = self.samples.iter().map(|sample| Term::new(sample, rows)).collect();
        let cost = Rc::new(Widened::new(&self.loss));
        Path::new(
            Margins::new(self.matrix, terms, cost, self.options.has_intercept)?,
            &self.options,
        )
    }
}
