//! A problem whose loss is a function of one margin, and its paths.

use std::fmt;

use prox_conjugates::Loss;
use prox_datafits::{Datafit, Margins, Sample};
use prox_kernels::Float;
use prox_regularizers::{Regularizer, Zero};

use crate::datafit_problem::{DatafitPath, Shared};
use crate::error::{Result, check_length};
use crate::matrix::Matrix;
use crate::options::{Options, Start, option_methods, widen};
use crate::session::Session;
use crate::solution::{DatafitSolution, Progress, Solution};

/// Minimize `(1/N) Σ hᵢ(aᵢᵀx + x₀) + r(x)`, where `hᵢ` is the loss with row `i`'s [`Sample`].
///
/// `N` counts all rows, and a row of weight 0 adds nothing else. By default there is no
/// regularizer and no intercept, and the tolerance is 1e-6.
#[derive(Clone, Debug)]
#[must_use]
pub struct Problem<'a, T, L, R = Zero> {
    matrix: Matrix<'a>,
    samples: &'a [Sample<T>],
    /// One for all rows, or one for each.
    losses: Vec<L>,
    regularizer: R,
    options: Options<'a>,
}

impl<'a, T: Float, L: Loss<T>> Problem<'a, T, L> {
    /// The mean loss of the matrix's rows, each with its sample.
    ///
    /// # Errors
    /// If there is not one sample for each row, or a sample has a number outside its range.
    pub fn new(matrix: Matrix<'a>, samples: &'a [Sample<T>], loss: L) -> Result<Self> {
        Self::with_losses(matrix, samples, vec![loss])
    }

    fn with_losses(matrix: Matrix<'a>, samples: &'a [Sample<T>], losses: Vec<L>) -> Result<Self> {
        check_length("samples", matrix.rows(), samples.len())?;
        samples.iter().enumerate().try_for_each(|(row, sample)| sample.check(row))?;
        Ok(Self { matrix, samples, losses, regularizer: Zero, options: Options::DEFAULT })
    }
}

impl<'a, T: Float, L: Loss<T>> Problem<'a, T, &'a L> {
    /// The same, with a loss of its own for each row.
    ///
    /// # Errors
    /// If there is not one loss for each row, and as for [`new`](Self::new).
    pub fn by_row(matrix: Matrix<'a>, samples: &'a [Sample<T>], losses: &'a [L]) -> Result<Self> {
        check_length("losses", matrix.rows(), losses.len())?;
        Self::with_losses(matrix, samples, losses.iter().collect())
    }
}

impl<'a, T: Float, L: Loss<T>, R: Regularizer<T>> Problem<'a, T, L, R> {
    /// Sets the regularizer `r`, which leaves the intercept free.
    pub fn with_regularizer<S: Regularizer<T>>(self, regularizer: S) -> Problem<'a, T, L, S> {
        let Self { matrix, samples, losses, options, .. } = self;
        Problem { matrix, samples, losses, regularizer, options }
    }

    option_methods!(T);

    /// A warm start from the solution of a similar problem. Its duals serve if it had as many rows.
    pub fn with_start(mut self, solution: &Solution<T>) -> Self {
        let (x, rows) = (widen(&solution.x), self.samples.len());
        let in_score = |(u, sample): (&T, &Sample<T>)| (*u * sample.sign()).widen() / rows as f64;
        let duals = solution
            .duals
            .iter()
            .zip(self.samples)
            .take_while(|_| solution.duals.len() == rows)
            .map(in_score)
            .collect();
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
        self.path_of(self.datafit()?)
    }

    /// [`path`](Self::path), with the loss evaluated on all threads, as the products always are.
    ///
    /// # Errors
    /// As for [`solve`](Self::solve).
    pub fn parallel_path(&self) -> Result<Path<'_, T>>
    where
        L: Sync,
    {
        self.path_of(self.datafit()?.in_parallel())
    }

    /// A path for each fold of a cross-validation, which gives the weight 0 to its `held_out` rows and
    /// scales the others up to the same total.
    ///
    /// The paths may run on different threads. They share one standardization and, for a constant
    /// curvature, one Gram matrix. They stop at the tolerance, however small the problem is.
    ///
    /// # Errors
    /// If a held-out row does not exist, and as for [`solve`](Self::solve).
    pub fn folds(&self, held_out: &[Vec<usize>]) -> Result<Vec<DatafitPath<'_>>>
    where
        L: Sync,
    {
        let fold = |rows: &Vec<usize>| {
            Ok(Box::new(self.datafit()?.in_parallel().holding_out(rows)?) as Shared<'_>)
        };
        let folds = held_out.iter().map(fold).collect::<Result<_>>()?;
        DatafitPath::folds(self.matrix, &self.datafit()?.in_parallel(), folds, &self.options)
    }

    fn datafit(&self) -> Result<Margins<'_, T, L>> {
        Ok(match &self.losses[..] {
            [loss] => Margins::new(self.samples, loss)?,
            losses => Margins::by_row(self.samples, losses)?,
        })
    }

    fn path_of<'b>(&'b self, datafit: Margins<'b, T, L>) -> Result<Path<'b, T>> {
        let datafit: Box<dyn Datafit + 'b> = Box::new(datafit);
        Ok(Path {
            session: Session::new(self.matrix.0, datafit, &self.options)?,
            samples: self.samples,
        })
    }
}

/// A regularization path: the rows of a [`Problem`], prepared once.
///
/// ```
/// use prox_conjugates::HalfSquared;
/// use prox_regularizers::L1;
/// use prox_solve::{Matrix, Problem, Sample};
///
/// let samples = [3.0, -1.0].map(|y: f64| Sample::new(-y));
/// let problem = Problem::new(Matrix::dense(&[1.0, 0.0, 0.0, 1.0], 2, 2)?, &samples, HalfSquared)?;
/// let mut path = problem.path()?;
/// let largest = path.threshold(&L1::new(1.0)?)?.unwrap();
/// assert!((largest - 1.5).abs() < 1e-9);
/// for (fraction, weights) in [(1.0, 0), (0.5, 1), (0.25, 2)] {
///     let solution = path.solve(&L1::new(fraction * largest)?)?;
///     assert_eq!(solution.x.iter().filter(|&&x| x != 0.0).count(), weights);
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Path<'a, T> {
    session: Session<'a, Box<dyn Datafit + 'a>>,
    samples: &'a [Sample<T>],
}

impl<T: Float> Path<'_, T> {
    /// The least `t` for which `t·r` leaves every weight that it penalizes at 0.
    ///
    /// It is `None` unless `r` has a part like a norm, and offers its
    /// [`conjugate_gauge`](Regularizer::conjugate_gauge). Where the constant model lies on the kinks
    /// of several rows, a somewhat smaller `t` may do too.
    ///
    /// # Errors
    /// If the search is cancelled or reaches the cap on the iterations, and as for [`Problem::solve`].
    pub fn threshold(&mut self, regularizer: &impl Regularizer<T>) -> Result<Option<f64>> {
        self.session.threshold(regularizer)
    }

    /// Solves with this regularizer.
    ///
    /// # Errors
    /// As for [`Problem::solve`].
    pub fn solve(&mut self, regularizer: &impl Regularizer<T>) -> Result<Solution<T>> {
        self.solve_with_progress(regularizer, |_| {})
    }

    /// [`solve`](Self::solve), with a call of `report` after each iteration.
    ///
    /// # Errors
    /// As for [`Problem::solve`].
    pub fn solve_with_progress(
        &mut self,
        regularizer: &impl Regularizer<T>,
        mut report: impl FnMut(&Progress),
    ) -> Result<Solution<T>> {
        let DatafitSolution { x, intercepts, objective, gap, status, iterations, work, .. } =
            self.session.solve(regularizer, &mut report)?;
        let in_margin =
            |(c, sample): (&f64, &Sample<T>)| T::of(c * self.samples.len() as f64) * sample.sign();
        let duals = self.session.state.kept.iter().zip(self.samples).map(in_margin).collect();
        let x = x.into_iter().map(T::of).collect();
        Ok(Solution {
            x,
            intercept: T::of(intercepts[0]),
            duals,
            objective,
            gap,
            status,
            iterations,
            work,
        })
    }
}

impl<T> fmt::Debug for Path<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Path").field("matrix", &self.session.matrix).finish_non_exhaustive()
    }
}
