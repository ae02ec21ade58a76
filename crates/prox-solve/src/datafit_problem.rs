//! A problem with any datafit, and its paths.

use std::fmt;

use prox_datafits::Datafit;
use prox_envelope::Penalty;
use prox_regularizers::{Regularizer, Zero};

use crate::error::{Result, require};
use crate::matrix::Matrix;
use crate::options::{Options, option_methods, output_methods};
use crate::session::{self, Session};
use crate::solution::{DatafitSolution, Progress};

/// A datafit that may move to another thread with its path.
pub(crate) type Shared<'a> = Box<dyn Datafit + Send + Sync + 'a>;

/// Minimize `f(z) + Σ r(x_c)`, where the [`Datafit`] `f` is given the scores `zᵢ[c] = aᵢᵀx_c + x₀[c]`.
///
/// The options are those of a [`Problem`](crate::Problem), and the matrix may hold `f32`.
/// `examples/own_datafit.rs` fits one of its own.
#[derive(Clone, Debug)]
#[must_use]
pub struct DatafitProblem<'a, D, R = Zero> {
    matrix: Matrix<'a>,
    datafit: D,
    regularizer: R,
    options: Options<'a>,
}

impl<'a, D: Datafit + Sync> DatafitProblem<'a, D> {
    /// The `datafit` of the scores of the matrix's rows.
    pub fn new(matrix: Matrix<'a>, datafit: D) -> Self {
        Self { matrix, datafit, regularizer: Zero, options: Options::DEFAULT }
    }
}

impl<'a, D: Datafit + Sync, R: Regularizer<f64>> DatafitProblem<'a, D, R> {
    /// Sets the regularizer, which leaves the intercepts free.
    pub fn with_regularizer<S: Regularizer<f64>>(self, regularizer: S) -> DatafitProblem<'a, D, S> {
        let Self { matrix, datafit, options, .. } = self;
        DatafitProblem { matrix, datafit, regularizer, options }
    }

    /// Standardizes the columns now. Copies of the problem [with another datafit](Self::with_datafit) then
    /// share that work, as long as their rows have the same weights and outputs.
    ///
    /// # Errors
    /// If the datafit's weights or the regularizer's scales do not fit the matrix.
    pub fn prepared(mut self) -> Result<Self> {
        let prepared = session::prepare(&self.matrix.0, &self.datafit, &self.options)?;
        self.options.prepared = Some(prepared.into());
        Ok(self)
    }

    /// The same rows, regularizer and options with another datafit, as for each class against the rest.
    pub fn with_datafit<E: Datafit + Sync>(&self, datafit: E) -> DatafitProblem<'a, E, R>
    where
        R: Clone,
    {
        let (regularizer, options) = (self.regularizer.clone(), self.options.clone());
        DatafitProblem { matrix: self.matrix, datafit, regularizer, options }
    }

    option_methods!(f64);
    output_methods!();

    /// A warm start from the solution of a similar problem.
    pub fn with_start(self, solution: &DatafitSolution) -> Self {
        self.with_initial(&solution.x, &solution.intercepts)
    }

    /// Solves the problem. Check the [`status`](DatafitSolution::status) of the result.
    ///
    /// # Errors
    /// If the datafit's weights or offsets do not fit the rows, and as for
    /// [`Problem::solve`](crate::Problem::solve).
    pub fn solve(&self) -> Result<DatafitSolution> {
        self.solve_with_progress(|_| {})
    }

    /// [`solve`](Self::solve), with a call of `report` after each iteration.
    ///
    /// # Errors
    /// As for [`solve`](Self::solve).
    pub fn solve_with_progress(&self, report: impl FnMut(&Progress)) -> Result<DatafitSolution> {
        self.path()?.solve_with_progress(&self.regularizer, report)
    }

    /// Prepares the rows for a sequence of regularizers, which take the place of this problem's.
    ///
    /// # Errors
    /// As for [`solve`](Self::solve).
    pub fn path(&self) -> Result<DatafitPath<'_>> {
        DatafitPath::new(self.matrix, Box::new(&self.datafit), &self.options)
    }

    /// A path for each fold of a cross-validation, whose datafit is this one with other weights. See
    /// [`Problem::folds`](crate::Problem::folds).
    ///
    /// # Errors
    /// As for [`solve`](Self::solve).
    pub fn folds<'b>(
        &'b self,
        datafits: Vec<impl Datafit + Send + Sync + 'b>,
    ) -> Result<Vec<DatafitPath<'b>>> {
        let datafits = datafits.into_iter().map(|own| Box::new(own) as Shared<'b>).collect();
        DatafitPath::folds(self.matrix, &self.datafit, datafits, &self.options)
    }
}

/// A regularization path: rows and a datafit, prepared once. See [`Path`](crate::Path).
pub struct DatafitPath<'a>(Session<'a, Shared<'a>>);

impl<'a> DatafitPath<'a> {
    pub(crate) fn new(
        matrix: Matrix<'a>,
        datafit: Shared<'a>,
        options: &Options<'a>,
    ) -> Result<Self> {
        Session::new(matrix.0, datafit, options).map(Self)
    }

    pub(crate) fn folds(
        matrix: Matrix<'a>,
        whole: &dyn Datafit,
        folds: Vec<Shared<'a>>,
        options: &Options<'a>,
    ) -> Result<Vec<Self>> {
        let mut whole = Session::new(matrix.0, whole, &Options { start: None, ..options.clone() })?;
        Ok(whole.folds(folds, options)?.into_iter().map(Self).collect())
    }

    /// The least `t` for which `t·r` leaves every weight that it penalizes at 0, if there is one.
    ///
    /// # Errors
    /// As for [`Path::threshold`](crate::Path::threshold).
    pub fn threshold(&mut self, regularizer: &impl Regularizer<f64>) -> Result<Option<f64>> {
        self.0.threshold(regularizer)
    }

    /// Solves with this regularizer, from the solution before.
    ///
    /// # Errors
    /// As for [`DatafitProblem::solve`].
    pub fn solve(&mut self, regularizer: &impl Regularizer<f64>) -> Result<DatafitSolution> {
        self.solve_with_progress(regularizer, |_| {})
    }

    /// [`solve`](Self::solve), with a call of `report` after each iteration.
    ///
    /// # Errors
    /// As for [`DatafitProblem::solve`].
    pub fn solve_with_progress(
        &mut self,
        regularizer: &impl Regularizer<f64>,
        mut report: impl FnMut(&Progress),
    ) -> Result<DatafitSolution> {
        self.0.solve(regularizer, &mut report)
    }

    /// Prepares a regularizer for solves with its multiples. That is faster than a new one for each solve
    /// if it has many blocks, as a group lasso has.
    ///
    /// # Errors
    /// If the regularizer does not fit the columns.
    pub fn multiples<'p>(
        &'p mut self,
        regularizer: &'p impl Regularizer<f64>,
    ) -> Result<Multiples<'p, 'a>> {
        Ok(Multiples { unit: self.0.penalty(regularizer)?, path: self })
    }

    /// The scores `Ax + x₀` of the last solution, without any offsets: those of each row in turn, also
    /// of a row of weight 0. For softmax they may differ by a shift of all classes.
    ///
    /// # Errors
    /// As for [`DatafitProblem::solve`].
    pub fn scores(&mut self) -> Result<Vec<f64>> {
        self.0.scores()
    }
}

impl fmt::Debug for DatafitPath<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("DatafitPath").field(&self.0.matrix).finish()
    }
}

/// A path with one regularizer `r` that is prepared once, from [`DatafitPath::multiples`].
pub struct Multiples<'p, 'a> {
    path: &'p mut DatafitPath<'a>,
    unit: Penalty<'p>,
}

impl Multiples<'_, '_> {
    /// Solves with `t·r`, from the solution before.
    ///
    /// # Errors
    /// If `t` is not positive and finite, and as for [`DatafitProblem::solve`].
    pub fn solve(&mut self, t: f64) -> Result<DatafitSolution> {
        self.solve_with_progress(t, |_| {})
    }

    /// [`solve`](Self::solve), with a call of `report` after each iteration.
    ///
    /// # Errors
    /// As for [`solve`](Self::solve).
    pub fn solve_with_progress(
        &mut self,
        t: f64,
        mut report: impl FnMut(&Progress),
    ) -> Result<DatafitSolution> {
        require(
            "a multiple of the regularizer",
            t,
            t > 0.0 && t.is_finite(),
            "positive and finite",
        )?;
        let scaled = (t != 1.0).then(|| self.unit.times(t));
        self.path.0.solve_under(scaled.as_ref().unwrap_or(&self.unit), &mut report)
    }

    /// See [`DatafitPath::scores`].
    ///
    /// # Errors
    /// As for [`DatafitProblem::solve`].
    pub fn scores(&mut self) -> Result<Vec<f64>> {
        self.path.scores()
    }
}

impl fmt::Debug for Multiples<'_, '_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Multiples").field(&self.path).finish()
    }
}
