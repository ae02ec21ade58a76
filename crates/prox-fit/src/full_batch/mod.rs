//! The full-batch method: a data set and options as problems for `prox-solve`.

mod scores;
mod together;

use prox_regularizers::AnyRegularizer;
use prox_solve::{self as solve, Matrix};

use crate::columns::{self, Column};
use crate::dataset::Output;
use crate::objective::Objective;
use crate::sparse::{SparseCoefficients, SparseFit};
use crate::{Coefficients, Dataset, Error, Fit, LinearModel, Options, Progress, Report, Status};

/// A data set and options, checked and ready to be solved under any regularizer.
pub(crate) struct FullBatch<'a> {
    data: &'a Dataset<'a>,
    options: &'a Options,
    pub(crate) matrix: Matrix<'a>,
    pub(crate) objective: Objective<'a>,
    /// The sample weights, scaled to a mean of 1.
    weights: Vec<f64>,
    /// What each weight is multiplied by in the penalty, if the fit is standardized.
    scales: Option<Vec<f64>>,
}

/// The regularizers of a sequence of fits, and who hears of those.
pub(crate) trait Sequence: Sync {
    fn len(&self) -> usize;

    /// The options that hold the penalty at this place.
    fn options(&self, place: usize) -> Options;

    /// Hears of each iteration, and once more when a solve `is_done`.
    fn report(&self, place: usize, state: Progress, is_done: bool);
}

/// The one fit under the penalty of the options.
struct Single<'a> {
    batch: &'a FullBatch<'a>,
    progress: &'a (dyn Fn(Progress) + Sync),
}

impl Sequence for Single<'_> {
    fn len(&self) -> usize {
        1
    }

    fn options(&self, _: usize) -> Options {
        self.batch.options.clone()
    }

    fn report(&self, _: usize, state: Progress, is_done: bool) {
        if !is_done {
            (self.progress)(state);
        }
    }
}

/// A sequence of fits, each from the one before.
struct Run<'a> {
    batch: &'a FullBatch<'a>,
    sequence: &'a dyn Sequence,
    /// The start of the first.
    initial: Option<&'a LinearModel>,
}

impl Run<'_> {
    /// The fits of one group of scores. `solve` also gets what to tell each iteration and objective.
    fn each(
        &self,
        group: usize,
        mut solve: impl FnMut(&AnyRegularizer<f64>, &dyn Fn(usize, f64)) -> Result<Solved, Error>,
    ) -> Result<Vec<SparseFit>, Error> {
        let (sequence, groups) = (self.sequence, self.batch.objective.outputs.groups().len());
        let state = |passes, objective| Progress::new(group, groups, passes, objective);
        let fit = |place| {
            let report =
                |passes, objective| sequence.report(place, state(passes, objective), false);
            let solved = solve(&self.batch.regularizer(&sequence.options(place))?, &report);
            self.batch.options.check_cancelled()?;
            let fit = solved?.into_fit(self.batch.options)?;
            sequence.report(place, state(fit.report.passes, fit.report.objective), true);
            Ok(fit)
        };
        (0..sequence.len()).map(fit).collect()
    }
}

/// The result of one solve: for one group of scores.
pub(crate) struct Solved {
    pub(crate) outputs: Vec<Coefficients>,
    /// The solver's own objective.
    pub(crate) objective: f64,
    /// What the reported objective exceeds that by.
    pub(crate) constant: f64,
    pub(crate) gap: Option<f64>,
    pub(crate) status: solve::Status,
    pub(crate) iterations: usize,
    /// Whether a class, or every outcome, is parted from the rest, so that no model is best.
    pub(crate) is_separated: bool,
}

/// Passes the options on to either kind of problem.
macro_rules! configured {
    ($batch:expr, $problem:expr) => {{
        let options = $batch.options;
        let mut problem = $problem.with_intercept(options.intercept).with_tolerance(options.tol);
        if let Some(epochs) = options.epochs {
            problem = problem.with_max_iterations(epochs);
        }
        if let Some(scales) = &$batch.scales {
            problem = problem.with_regularizer_scales(scales);
        }
        if let Some(flag) = &options.cancellation {
            problem = problem.with_cancellation(flag.get());
        }
        problem
    }};
}

use configured;

impl<'a> FullBatch<'a> {
    /// `matrix` holds the rows of `data`, and `options` are valid.
    pub(crate) fn new(
        data: &'a Dataset<'a>,
        options: &'a Options,
        matrix: Matrix<'a>,
    ) -> Result<Self, Error> {
        options.check_cancelled()?;
        let objective = Objective::checked(data, options)?;
        let describe = |fractions: Vec<f64>| columns::describe(&data.rows, &fractions);
        let columns = options.standardize.then(|| data.fractions().map(describe)).transpose()?;
        let scales = columns.map(|columns| {
            let mut scales: Vec<_> = columns.iter().map(Column::standard_unit).collect();
            options.term_columns().filter(|&j| j < columns.len()).for_each(|j| scales[j] = 1.0);
            scales
        });
        Ok(Self { data, options, matrix, objective, weights: data.relative_weights()?, scales })
    }

    /// The regularizer of one group of scores, under the penalty of `options`.
    pub(crate) fn regularizer(&self, options: &Options) -> Result<AnyRegularizer<f64>, Error> {
        options.regularizer(self.matrix.columns(), self.objective.outputs.group_size())
    }

    /// The fit under the penalty of the options.
    pub(crate) fn fit(&self, progress: &(dyn Fn(Progress) + Sync)) -> Result<Fit, Error> {
        let single = Single { batch: self, progress };
        self.path(&single, self.options.initial.as_ref())?[0].to_dense()
    }

    /// The fit at each place of `sequence`, each from the one before, and the first from `initial`.
    pub(crate) fn path(
        &self,
        sequence: &dyn Sequence,
        initial: Option<&LinearModel>,
    ) -> Result<Vec<SparseFit>, Error> {
        let run = Run { batch: self, sequence, initial };
        let paths = match self.is_one_problem() {
            true => vec![together::solve(self, &run)?],
            false => scores::solve(self, &run)?,
        };
        Ok(SparseFit::join_paths(self.options.loss, paths))
    }

    /// The least multiple of `regularizer` that leaves no penalized weight, if there is one.
    pub(crate) fn threshold(
        &self,
        regularizer: &AnyRegularizer<f64>,
    ) -> Result<Option<f64>, Error> {
        match self.is_one_problem() {
            true => together::threshold(self, regularizer),
            false => scores::threshold(self, regularizer),
        }
    }

    fn is_one_problem(&self) -> bool {
        self.objective.outputs.group_size() > 1 || self.objective.cox.is_some()
    }
}

/// The score of `initial` for this output, cut or padded to the columns.
pub(crate) fn start(
    options: &Options,
    columns: usize,
    initial: &LinearModel,
    output: Output,
) -> Coefficients {
    let mut start = initial.start_for(output);
    start.weights.resize(columns, 0.0);
    start.intercept = if options.intercept { start.intercept } else { 0.0 };
    start
}

impl Solved {
    pub(crate) fn into_fit(self, options: &Options) -> Result<SparseFit, Error> {
        let report = self.report(options.tol)?;
        if !self.outputs.iter().all(Coefficients::is_finite) {
            return Err(Error::Overflow);
        }
        let sparse =
            |output: &Coefficients| SparseCoefficients::new(&output.weights, output.intercept);
        Ok(SparseFit {
            outputs: self.outputs.iter().map(sparse).collect(),
            report,
            is_stalled: report.status == Status::NotConverged
                && matches!(self.status, solve::Status::Stalled | solve::Status::Estimated),
            reports: report.of_each(options.loss, self.outputs.len()),
            loss: options.loss,
        })
    }

    fn report(&self, tol: f64) -> Result<Report, Error> {
        let is_near_infimum = self.gap.is_some_and(|gap| gap <= tol * self.objective.abs());
        let status = match self.status {
            solve::Status::Cancelled => return Err(Error::Cancelled),
            solve::Status::Infeasible => return Err(Error::Infeasible),
            _ if self.is_separated => Status::NoOptimum,
            solve::Status::Converged => Status::Converged,
            // Quasi-separation: some weight is unbounded, but the predictions have their limits.
            solve::Status::NoMinimizer if is_near_infimum => Status::Converged,
            solve::Status::NoMinimizer => Status::NoOptimum,
            _ => Status::NotConverged,
        };
        let objective = self.objective + self.constant;
        if !objective.is_finite() {
            return Err(Error::Overflow);
        }
        let gap = self.gap.filter(|_| status != Status::NoOptimum);
        Ok(Report { objective, passes: self.iterations, status, gap })
    }
}
