//! The full-batch method: a data set and options as problems for `prox-solve`.

pub mod cluster;
mod scores;
mod softmax;

use prox_regularizers::AnyRegularizer;
use prox_solve::{self as solve, Matrix};

use crate::columns::{self, Column};
use crate::dataset::Output;
use crate::family::Coupling;
use crate::objective::Objective;
use crate::{Coefficients, Dataset, Error, Fit, LinearModel, Options, Progress, Report, Status};

/// A data set and options, checked and ready to be solved under any regularizer.
pub(crate) struct FullBatch<'a> {
    data: &'a Dataset<'a>,
    options: &'a Options,
    matrix: Matrix<'a>,
    pub(crate) objective: Objective<'a>,
    /// The sample weights, scaled to a mean of 1.
    weights: Vec<f64>,
    /// What each weight is multiplied by in the penalty, if the fit is standardized.
    scales: Option<Vec<f64>>,
}

/// A sequence of fits, each from the one before.
struct Run<'a> {
    regularizers: &'a [AnyRegularizer<f64>],
    /// The start of the first.
    initial: Option<&'a LinearModel>,
    /// Takes the place in the sequence, after each iteration.
    progress: &'a (dyn Fn(usize, Progress) + Sync),
}

/// The result of one solve: for one score, or for all those of softmax.
struct Solved {
    outputs: Vec<Coefficients>,
    /// The solver's own objective.
    objective: f64,
    /// What the reported objective exceeds that by.
    constant: f64,
    gap: Option<f64>,
    status: solve::Status,
    iterations: usize,
    /// Whether a class, or every outcome, is parted from the rest, so that no model is best.
    is_separated: bool,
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

    /// The fit under the penalty of the options.
    pub(crate) fn fit(&self, progress: &(dyn Fn(Progress) + Sync)) -> Result<Fit, Error> {
        let regularizers = [self.options.regularizer(self.matrix.columns())?];
        let initial = self.options.initial.as_ref();
        Ok(self.path(&regularizers, initial, &|_, state| progress(state))?.swap_remove(0))
    }

    /// The fit under each of `regularizers`, each from the one before, and the first from `initial`.
    /// `progress` is also given the place of the regularizer.
    pub(crate) fn path(
        &self,
        regularizers: &[AnyRegularizer<f64>],
        initial: Option<&LinearModel>,
        progress: &(dyn Fn(usize, Progress) + Sync),
    ) -> Result<Vec<Fit>, Error> {
        let run = Run { regularizers, initial, progress };
        let paths = match self.options.loss.definition().coupling {
            Coupling::Classes => vec![softmax::solve(self, &run)?],
            Coupling::None => scores::solve(self, &run)?,
        };
        let mut paths: Vec<_> = paths.into_iter().map(Vec::into_iter).collect();
        let next = |_| joined(self.options, paths.iter_mut().filter_map(Iterator::next));
        regularizers.iter().map(next).collect()
    }

    /// The least multiple of `regularizer` that leaves no penalized weight, if there is one.
    pub(crate) fn threshold(
        &self,
        regularizer: &AnyRegularizer<f64>,
    ) -> Result<Option<f64>, Error> {
        match self.options.loss.definition().coupling {
            Coupling::Classes => softmax::threshold(self, regularizer),
            Coupling::None => scores::threshold(self, regularizer),
        }
    }
}

/// The score of `initial` for this output, cut or padded to the columns.
fn start(options: &Options, columns: usize, initial: &LinearModel, output: Output) -> Coefficients {
    let mut start = initial.start_for(output);
    start.weights.resize(columns, 0.0);
    start.intercept = if options.intercept { start.intercept } else { 0.0 };
    start
}

fn joined(options: &Options, parts: impl Iterator<Item = Solved>) -> Result<Fit, Error> {
    let (mut outputs, mut reports, mut is_stalled) = (Vec::new(), Vec::new(), false);
    for part in parts {
        let report = part.report(options.tol)?;
        is_stalled |=
            report.status == Status::NotConverged && part.status == solve::Status::Stalled;
        outputs.extend(part.outputs);
        reports.resize(outputs.len(), report);
    }
    Ok(Fit { is_stalled, ..Fit::new(LinearModel::fitted(options.loss, outputs)?, reports) })
}

impl Solved {
    fn report(&self, tol: f64) -> Result<Report, Error> {
        let is_near_infimum = self.gap.is_some_and(|gap| gap <= tol * self.objective.abs());
        let status = match self.status {
            solve::Status::Cancelled => return Err(Error::Cancelled),
            solve::Status::Infeasible => return Err(Error::Infeasible),
            _ if self.is_separated => Status::NoOptimum,
            solve::Status::Converged | solve::Status::Estimated => Status::Converged,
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
