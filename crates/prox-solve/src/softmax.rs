//! Softmax regression, also called multinomial logistic regression.

use std::fmt;

use prox_datafits::Softmax;
use prox_regularizers::{Regularizer, Zero};

use crate::datafit_problem::{DatafitPath, Shared};
use crate::error::{Error, Result, check_length, require};
use crate::matrix::{Index, Matrix};
use crate::options::{Options, option_methods, output_methods};
use crate::solution::{Progress, SoftmaxSolution};

/// Minimize `(1/N) Σ wᵢ·(logsumexp(zᵢ) − zᵢ[yᵢ]) + Σ r(x_c)`, with the scores `zᵢ[c] = aᵢᵀx_c + x₀[c]`.
///
/// The regularizer acts on each class's weights. The options are those of a
/// [`Problem`](crate::Problem), and the matrix may hold `f32`.
///
/// ```
/// use prox_regularizers::SquaredL2;
/// use prox_solve::{Matrix, SoftmaxProblem, Status};
///
/// let matrix = Matrix::dense(&[-2.0, -1.0, 0.0, 0.0, 1.0, 2.0], 6, 1)?;
/// let solution = SoftmaxProblem::new(matrix, &[0_u32, 0, 1, 1, 2, 2], 3)?
///     .with_regularizer(SquaredL2::new(0.1)?)
///     .with_intercept(true)
///     .solve()?;
/// assert_eq!(solution.status, Status::Converged);
/// assert!(solution.x[0] < -1.0 && (solution.x[0] + solution.x[2]).abs() < 1e-9);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct SoftmaxProblem<'a, R = Zero> {
    matrix: Matrix<'a>,
    labels: Vec<usize>,
    classes: usize,
    weights: Option<&'a [f64]>,
    regularizer: R,
    options: Options<'a>,
}

pub(crate) fn checked_labels<I: Index>(
    matrix: &Matrix<'_>,
    labels: &[I],
    classes: usize,
) -> Result<Vec<usize>> {
    check_length("labels", matrix.rows(), labels.len())?;
    require("the number of classes", classes as f64, classes >= 2, "at least 2")?;
    let numbers = classes.saturating_mul(matrix.rows().max(matrix.columns() + 1));
    let requirement = "below 2³² over the number of rows, and over that of columns";
    require("the number of classes", classes as f64, u32::try_from(numbers).is_ok(), requirement)?;
    let checked = |(row, label): (usize, &I)| match label.widen() {
        label if (0..classes as i128).contains(&label) => Ok(label as usize),
        label => Err(Error::Label { row, label, classes }),
    };
    labels.iter().enumerate().map(checked).collect()
}

impl<'a> SoftmaxProblem<'a> {
    /// The mean loss of the matrix's rows, whose `labels` count from 0.
    ///
    /// # Errors
    /// If there are fewer than two classes, or not one label for each row, or one is out of range.
    pub fn new<I: Index>(matrix: Matrix<'a>, labels: &[I], classes: usize) -> Result<Self> {
        let labels = checked_labels(&matrix, labels, classes)?;
        Ok(Self {
            matrix,
            labels,
            classes,
            weights: None,
            regularizer: Zero,
            options: Options::DEFAULT,
        })
    }
}

impl<'a, R: Regularizer<f64>> SoftmaxProblem<'a, R> {
    /// Sets the regularizer of each class's weights.
    pub fn with_regularizer<S: Regularizer<f64>>(self, regularizer: S) -> SoftmaxProblem<'a, S> {
        let Self { matrix, labels, classes, weights, options, .. } = self;
        SoftmaxProblem { matrix, labels, classes, weights, regularizer, options }
    }

    /// Gives each row a weight, which must be finite and not negative.
    pub fn with_weights(mut self, weights: &'a [f64]) -> Self {
        self.weights = Some(weights);
        self
    }

    option_methods!(f64);
    output_methods!();

    /// A warm start from the solution of a similar problem.
    pub fn with_start(self, solution: &SoftmaxSolution) -> Self {
        self.with_initial(&solution.x, &solution.intercepts)
    }

    /// Solves the problem. Check the [`status`](SoftmaxSolution::status) of the result.
    ///
    /// # Errors
    /// If the weights do not fit the rows, and as for [`Problem::solve`](crate::Problem::solve).
    pub fn solve(&self) -> Result<SoftmaxSolution> {
        self.solve_with_progress(|_| {})
    }

    /// [`solve`](Self::solve), with a call of `report` after each iteration.
    ///
    /// # Errors
    /// As for [`solve`](Self::solve).
    pub fn solve_with_progress(&self, report: impl FnMut(&Progress)) -> Result<SoftmaxSolution> {
        self.path()?.solve_with_progress(&self.regularizer, report)
    }

    /// Prepares the rows for a sequence of regularizers, which take the place of this problem's.
    ///
    /// # Errors
    /// As for [`solve`](Self::solve).
    pub fn path(&self) -> Result<SoftmaxPath<'_>> {
        DatafitPath::new(self.matrix, Box::new(self.datafit()?), &self.options).map(SoftmaxPath)
    }

    /// A path for each fold of a cross-validation. See [`Problem::folds`](crate::Problem::folds).
    ///
    /// # Errors
    /// If a held-out row does not exist, and as for [`solve`](Self::solve).
    pub fn folds(&self, held_out: &[Vec<usize>]) -> Result<Vec<DatafitPath<'_>>> {
        let whole = self.datafit()?;
        let fold = |rows: &Vec<usize>| Ok(Box::new(whole.clone().holding_out(rows)?) as Shared<'_>);
        DatafitPath::folds(
            self.matrix,
            &whole,
            held_out.iter().map(fold).collect::<Result<_>>()?,
            &self.options,
        )
    }

    fn datafit(&self) -> Result<Softmax<'_>> {
        let softmax = Softmax::new(&self.labels, self.classes)?;
        let Some(weights) = self.weights else { return Ok(softmax) };
        Ok(softmax.with_weights(weights, weights.len() as f64)?)
    }
}

/// A regularization path: the rows of a [`SoftmaxProblem`], prepared once. See [`Path`](crate::Path).
pub struct SoftmaxPath<'a>(DatafitPath<'a>);

// Released as such. The trait object hides that its datafit is always softmax, which holds no cell.
impl std::panic::UnwindSafe for SoftmaxPath<'_> {}
impl std::panic::RefUnwindSafe for SoftmaxPath<'_> {}

impl SoftmaxPath<'_> {
    /// The least `t` for which `t·r` leaves every weight that it penalizes at 0, if there is one.
    ///
    /// # Errors
    /// As for [`SoftmaxProblem::solve`].
    pub fn threshold(&mut self, regularizer: &impl Regularizer<f64>) -> Result<Option<f64>> {
        self.0.threshold(regularizer)
    }

    /// Solves with this regularizer, from the solution before.
    ///
    /// # Errors
    /// As for [`SoftmaxProblem::solve`].
    pub fn solve(&mut self, regularizer: &impl Regularizer<f64>) -> Result<SoftmaxSolution> {
        self.solve_with_progress(regularizer, |_| {})
    }

    /// [`solve`](Self::solve), with a call of `report` after each iteration.
    ///
    /// # Errors
    /// As for [`SoftmaxProblem::solve`].
    pub fn solve_with_progress(
        &mut self,
        regularizer: &impl Regularizer<f64>,
        report: impl FnMut(&Progress),
    ) -> Result<SoftmaxSolution> {
        self.0.solve_with_progress(regularizer, report)
    }
}

impl fmt::Debug for SoftmaxPath<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("SoftmaxPath").field(&self.0).finish()
    }
}
