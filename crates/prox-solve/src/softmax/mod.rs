//! Softmax regression, also called multinomial logistic regression.

mod rows;

use std::fmt;

use prox_regularizers::{Regularizer, Zero};

pub(crate) use self::rows::{Classes, constant_model};
use crate::engine::{Engine, Outcome, Start};
use crate::error::{Error, Result, check_length, require};
use crate::options::{Options, option_methods};
use crate::penalty::Widened;
use crate::{Index, Matrix, Progress, Status};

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

/// The best point that a softmax solve found. See [`Solution`](crate::Solution).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SoftmaxSolution {
    /// The weights of each class in turn.
    pub x: Vec<f64>,
    /// The intercept of each class. They add up to 0.
    pub intercepts: Vec<f64>,
    /// The mean loss plus the regularizer.
    pub objective: f64,
    /// A bound on `objective` minus its infimum, true up to rounding.
    pub gap: Option<f64>,
    /// How the solve ended.
    pub status: Status,
    /// The number of Newton steps.
    pub iterations: usize,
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

/// The loss is flat along a shift of all intercepts, so they are made to add up to 0.
pub(crate) fn centre_intercepts(intercepts: &mut [f64]) {
    let mean = intercepts.iter().sum::<f64>() / intercepts.len() as f64;
    intercepts.iter_mut().for_each(|intercept| *intercept -= mean);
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

    /// A warm start from the solution of a similar problem.
    pub fn with_start(self, solution: &SoftmaxSolution) -> Self {
        self.with_initial(&solution.x, &solution.intercepts)
    }

    /// A warm start from the weights of each class in turn, unless they are worse than a constant model.
    pub fn with_initial(mut self, x: &[f64], intercepts: &[f64]) -> Self {
        self.options.start =
            Some(Start { x: x.to_vec(), intercepts: intercepts.to_vec(), duals: Vec::new() });
        self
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
        self.options.control.check()?;
        let rows = self.labels.len();
        let mut weights = self.weights.map_or_else(|| vec![1.0; rows], <[f64]>::to_vec);
        check_length("weights of rows", rows, weights.len())?;
        for (row, weight) in weights.iter_mut().enumerate() {
            crate::Sample::new(0.0).with_weight(*weight).check(row)?;
            *weight /= rows as f64;
        }
        let classes = Classes::new(
            self.matrix,
            &self.labels,
            self.classes,
            weights,
            self.options.has_intercept,
        )?;
        Ok(SoftmaxPath { engine: Engine::new(classes, &self.options)? })
    }
}

/// A regularization path: the rows of a [`SoftmaxProblem`], prepared once. See [`Path`](crate::Path).
pub struct SoftmaxPath<'a> {
    engine: Engine<'a, Classes<'a>>,
}

impl SoftmaxPath<'_> {
    /// The least `t` for which `t·r` leaves every weight that it penalizes at 0, if there is one.
    ///
    /// # Errors
    /// As for [`SoftmaxProblem::solve`].
    pub fn threshold(&mut self, regularizer: &impl Regularizer<f64>) -> Result<Option<f64>> {
        self.engine.threshold(&Widened::new(regularizer, self.engine.dimension())?)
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
        mut report: impl FnMut(&Progress),
    ) -> Result<SoftmaxSolution> {
        let terms = Widened::new(regularizer, self.engine.dimension())?;
        let Outcome { x, mut intercepts, objective, gap, status, iterations } =
            self.engine.solve(&terms, |value| value, &mut report)?;
        centre_intercepts(&mut intercepts);
        Ok(SoftmaxSolution { x, intercepts, objective, gap, status, iterations })
    }
}

impl fmt::Debug for SoftmaxPath<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("SoftmaxPath").field(&self.engine.rows.design.matrix).finish()
    }
}
