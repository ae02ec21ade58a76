//! The full-batch method: each score as a problem for `prox-solve`.

use prox_conjugates::Loss as LossFunction;
use prox_optim::Sample;
use prox_regularizers::AnyRegularizer;
use prox_solve::{self as solve, Matrix, Problem, Solution};
use rayon::prelude::*;

use crate::columns::{self, Column};
use crate::dataset::positive_classes;
use crate::loss::Cost;
use crate::separation::is_separated_by;
use crate::{Coefficients, Dataset, Error, Fit, LinearModel, Options, Progress, Report, Status};

/// A data set and options, checked and ready to be solved under any regularizer.
pub(crate) struct FullBatch<'a> {
    data: &'a Dataset<'a>,
    options: &'a Options,
    matrix: Matrix<'a>,
    cost: Cost,
    /// The sample weights, scaled to a mean of 1.
    weights: Vec<f64>,
    /// What each weight is multiplied by in the penalty, if the fit is standardized.
    scales: Option<Vec<f64>>,
    /// The class that stands against the rest in each score.
    positives: Vec<Option<usize>>,
}

/// The rows of one score.
struct Score {
    positive: Option<usize>,
    samples: Vec<Sample<f64>>,
    /// What the reported objective exceeds the solver's by.
    constant: f64,
}

struct Solved {
    coefficients: Coefficients,
    report: Report,
    is_stalled: bool,
}

impl<'a> FullBatch<'a> {
    /// `matrix` holds the rows of `data`, and `options` are valid.
    pub(crate) fn new(
        data: &'a Dataset<'a>,
        options: &'a Options,
        matrix: Matrix<'a>,
    ) -> Result<Self, Error> {
        if options.loss == crate::Loss::Softmax {
            return Err(Error::Unsupported("the softmax loss cannot be fitted by this method"));
        }
        let positives = positive_classes(data.check_trainable(options.loss)?);
        let describe = |fractions: Vec<f64>| columns::describe(&data.rows, &fractions);
        let columns = options.standardize.then(|| data.shares().map(describe)).transpose()?;
        let scales = columns.map(|columns| columns.iter().map(Column::standard_unit).collect());
        let (cost, weights) = (options.loss.cost(), data.relative_weights()?);
        Ok(Self { data, options, matrix, cost, weights, scales, positives })
    }

    /// The fit under the penalty of the options.
    pub(crate) fn fit(&self, progress: &(dyn Fn(Progress) + Sync)) -> Result<Fit, Error> {
        let regularizer = self.options.regularizer(self.matrix.columns())?;
        let outputs = self.positives.len();
        self.joined(self.for_each_score(|output, score| {
            let start = self.start(self.options.initial.as_ref(), score);
            let problem = self.problem(score, start.as_ref())?.with_regularizer(&regularizer);
            let solution = problem.solve_with_progress(|state: &solve::Progress| {
                let (passes, objective) = (state.iteration, state.objective + score.constant);
                progress(Progress { output, outputs, passes, objective, candidate: None });
            });
            self.solved(score, solution?)
        })?)
    }

    /// The fit under each of `regularizers`, each from the one before, and the first from `initial`.
    pub(crate) fn path(
        &self,
        regularizers: &[AnyRegularizer<f64>],
        initial: Option<&LinearModel>,
        progress: &(dyn Fn(usize, Progress) + Sync),
    ) -> Result<Vec<Fit>, Error> {
        let outputs = self.positives.len();
        let paths = self.for_each_score(|output, score| {
            let start = self.start(initial, score);
            let problem = self.problem(score, start.as_ref())?;
            let mut path = problem.path()?;
            let solve = |(place, regularizer)| {
                let solved = self.solved(score, path.solve(regularizer)?)?;
                let Report { passes, objective, .. } = solved.report;
                progress(place, Progress { output, outputs, passes, objective, candidate: None });
                Ok(solved)
            };
            regularizers.iter().enumerate().map(solve).collect::<Result<Vec<_>, Error>>()
        })?;
        let mut paths: Vec<_> = paths.into_iter().map(Vec::into_iter).collect();
        let next = |_| self.joined(paths.iter_mut().filter_map(Iterator::next).collect());
        regularizers.iter().map(next).collect()
    }

    /// The least multiple of `regularizer` that leaves no penalized weight, if there is one.
    pub(crate) fn threshold(
        &self,
        regularizer: &AnyRegularizer<f64>,
    ) -> Result<Option<f64>, Error> {
        let thresholds = self.for_each_score(|_, score| {
            Ok(self.problem(score, None)?.path()?.threshold(regularizer)?)
        })?;
        Ok(thresholds.into_iter().try_fold(0.0, |most: f64, own| Some(most.max(own?))))
    }

    /// The results are in order, so that the first error is the same for any number of threads.
    fn for_each_score<R: Send>(
        &self,
        work: impl Fn(usize, &Score) -> Result<R, Error> + Sync,
    ) -> Result<Vec<R>, Error> {
        let one = |output: usize| work(output, &self.score(self.positives[output]));
        match self.positives.len() {
            1 => Ok(vec![one(0)?]),
            outputs => {
                (0..outputs).into_par_iter().map(one).collect::<Vec<_>>().into_iter().collect()
            }
        }
    }

    fn score(&self, positive: Option<usize>) -> Score {
        let mut total = 0.0;
        let sample = |(i, &weight): (usize, &f64)| {
            let term = self.data.term(self.cost.family, i, positive);
            total += weight * term.constant;
            term.sample(weight)
        };
        let samples = self.weights.iter().enumerate().map(sample).collect();
        Score { positive, samples, constant: total / self.weights.len() as f64 }
    }

    fn start(&self, initial: Option<&LinearModel>, score: &Score) -> Option<Coefficients> {
        let mut start = initial?.start_for(score.positive);
        start.weights.resize(self.matrix.columns(), 0.0);
        start.intercept = if self.options.intercept { start.intercept } else { 0.0 };
        Some(start)
    }

    fn problem<'b>(
        &'b self,
        score: &'b Score,
        start: Option<&'b Coefficients>,
    ) -> Result<Problem<'b, f64, &'b (dyn LossFunction<f64> + Sync)>, Error> {
        let options = self.options;
        let mut problem = Problem::new(self.matrix, &score.samples, options.function(&self.cost))?
            .with_intercept(options.intercept)
            .with_tolerance(options.tol);
        if let Some(epochs) = options.epochs {
            problem = problem.with_max_iterations(epochs);
        }
        if let Some(scales) = &self.scales {
            problem = problem.with_regularizer_scales(scales);
        }
        if let Some(flag) = &options.cancellation {
            problem = problem.with_cancellation(flag.get());
        }
        if let Some(start) = start {
            problem = problem.with_initial(&start.weights, start.intercept);
        }
        Ok(problem)
    }

    fn solved(&self, score: &Score, solution: Solution<f64>) -> Result<Solved, Error> {
        let Solution { x, intercept, objective, gap, status: ending, iterations, .. } = solution;
        let coefficients = Coefficients::new(x, intercept);
        let is_near_infimum = gap.is_some_and(|gap| gap <= self.options.tol * objective.abs());
        let status = match ending {
            solve::Status::Cancelled => return Err(Error::Cancelled),
            solve::Status::Infeasible => return Err(Error::Infeasible),
            _ if is_separated_by(self.data, self.options, score.positive, &coefficients) => {
                Status::NoOptimum
            }
            solve::Status::Converged | solve::Status::Estimated => Status::Converged,
            // Quasi-separation: some weight is unbounded, but the predictions have their limits.
            solve::Status::NoMinimizer if is_near_infimum => Status::Converged,
            solve::Status::NoMinimizer => Status::NoOptimum,
            _ => Status::NotConverged,
        };
        let (objective, gap) =
            (objective + score.constant, gap.filter(|_| status != Status::NoOptimum));
        if !objective.is_finite() {
            return Err(Error::Overflow);
        }
        let report = Report { objective, passes: iterations, status, gap };
        let is_stalled = status == Status::NotConverged && ending == solve::Status::Stalled;
        Ok(Solved { coefficients, report, is_stalled })
    }

    fn joined(&self, scores: Vec<Solved>) -> Result<Fit, Error> {
        let is_stalled = scores.iter().any(|score| score.is_stalled);
        let (outputs, reports) =
            scores.into_iter().map(|score| (score.coefficients, score.report)).unzip();
        Ok(Fit {
            is_stalled,
            ..Fit::new(LinearModel::fitted(self.options.loss, outputs)?, reports)
        })
    }
}
