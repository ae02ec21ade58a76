//! The full-batch method: a data set and options as problems for `prox-solve`.

mod group;

use prox_regularizers::AnyRegularizer;
use prox_solve::{self as solve, Matrix};
use rayon::prelude::*;

pub(crate) use self::group::GroupLoss;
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

impl<'a> FullBatch<'a> {
    /// `matrix` holds the rows of `data`, and `options` are valid.
    pub(crate) fn new(
        data: &'a Dataset<'a>,
        options: &'a Options,
        matrix: Matrix<'a>,
    ) -> Result<Self, Error> {
        options.check_cancelled()?;
        let objective = Objective::checked(data, options)?;
        let scales = standard_units(data, options)?;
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
        let paths = self.each_group(|loss| loss.path(sequence, initial))?;
        Ok(SparseFit::join_paths(self.options.loss, paths))
    }

    /// The least multiple of `regularizer` that leaves no penalized weight, if there is one.
    pub(crate) fn threshold(
        &self,
        regularizer: &AnyRegularizer<f64>,
    ) -> Result<Option<f64>, Error> {
        let thresholds = self.each_group(|loss| {
            Ok(loss.problem(&[], self.scales.as_deref())?.path()?.threshold(regularizer)?)
        })?;
        Ok(thresholds.into_iter().try_fold(0.0, |most: f64, own| Some(most.max(own?))))
    }

    fn each_group<R: Send>(
        &self,
        work: impl Fn(&GroupLoss<'_>) -> Result<R, Error> + Sync,
    ) -> Result<Vec<R>, Error> {
        let one = |group: usize| {
            self.options.check_cancelled().and_then(|()| work(&GroupLoss::new(self, group)))
        };
        match self.objective.outputs.groups().len() {
            1 => Ok(vec![one(0)?]),
            groups => in_order((0..groups).into_par_iter().map(one)),
        }
    }
}

/// The results in order, so that the first error is the same for any number of threads.
pub(crate) fn in_order<R: Send>(
    results: impl ParallelIterator<Item = Result<R, Error>>,
) -> Result<Vec<R>, Error> {
    results.collect::<Vec<_>>().into_iter().collect()
}

/// What each weight is multiplied by in the penalty, if the fit is standardized.
pub(crate) fn standard_units(
    data: &Dataset<'_>,
    options: &Options,
) -> Result<Option<Vec<f64>>, Error> {
    if !options.standardize {
        return Ok(None);
    }
    let columns = columns::describe(&data.rows, &data.fractions()?);
    let mut scales: Vec<_> = columns.iter().map(Column::standard_unit).collect();
    options.term_columns().filter(|&j| j < columns.len()).for_each(|j| scales[j] = 1.0);
    Ok(Some(scales))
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
