//! One group of scores as a problem for the solver: a single score, or all those of softmax or of a joint penalty.

use std::ops::Range;

use prox_datafits::{Margins, Sample, Softmax};
use prox_solve::{Datafit, DatafitPath, DatafitProblem, DatafitSolution, Status};

use super::{FullBatch, Sequence, Solved, start};
use crate::error::Error;
use crate::linear::{Coefficients, LinearModel};
use crate::objective::Function;
use crate::report::Progress;
use crate::separation::{is_separated_by, runaway, runaway_direction};
use crate::sparse::SparseFit;

type Shared<'a> = Box<dyn Datafit + Send + Sync + 'a>;
pub(crate) type Problem<'a> = DatafitProblem<'a, Shared<'a>>;

/// What the datafits of one group borrow.
pub(crate) struct GroupLoss<'a> {
    batch: &'a FullBatch<'a>,
    group: usize,
    pub(crate) scores: Range<usize>,
    /// The labels of softmax, or else the samples and their functions.
    labels: Vec<usize>,
    samples: Vec<Sample<f64>>,
    functions: Vec<Function<'a>>,
    /// What the reported objective exceeds the solver's by.
    constant: f64,
    /// Whether an intercept has no best value.
    has_runaway: bool,
}

impl<'a> GroupLoss<'a> {
    pub(crate) fn new(batch: &'a FullBatch<'a>, group: usize) -> Self {
        let (objective, rows) = (&batch.objective, batch.data.len());
        let scores = objective.outputs.group(group);
        let has_runaway = scores.clone().any(|k| runaway_direction(objective, k).is_some());
        let (labels, samples, functions, constant) = Default::default();
        let mut own =
            Self { batch, group, scores, labels, samples, functions, constant, has_runaway };
        if batch.options.loss.joins_classes() {
            own.labels.extend((0..rows).map(|i| batch.data.class(i)));
        } else if objective.cox.is_none() {
            (own.samples, own.constant) =
                objective.samples(own.scores.clone(), |i| batch.weights[i]);
            (own.functions, own.constant) =
                (objective.functions(own.scores.clone()), own.constant / rows as f64);
        }
        own
    }

    /// The mean loss of all rows but those `left_out`.
    pub(crate) fn datafit(&self, left_out: &[usize]) -> Result<Shared<'_>, Error> {
        let (weights, outputs) = (&self.batch.weights, self.scores.len());
        if let Some(cox) = &self.batch.objective.cox {
            let mut weights = weights.clone();
            left_out.iter().for_each(|&i| weights[i] = 0.0);
            return Ok(Box::new(if left_out.is_empty() {
                cox.clone()
            } else {
                cox.weighted(&weights)?
            }));
        }
        let make = || -> Result<Shared<'_>, prox_datafits::Error> {
            if !self.labels.is_empty() {
                let softmax = Softmax::new(&self.labels, outputs)?
                    .with_weights(weights, weights.len() as f64)?;
                return Ok(Box::new(softmax.holding_out(left_out)?));
            }
            let margins = match &self.functions[..] {
                [loss] => Margins::new(&self.samples, loss)?,
                losses => Margins::by_row(&self.samples, losses)?,
            };
            Ok(Box::new(margins.with_outputs(outputs)?.holding_out(left_out)?.in_parallel()))
        };
        Ok(make().map_err(prox_solve::Error::from)?)
    }

    /// The problem of that loss, in which the penalty multiplies each weight by its entry of `scales`.
    pub(crate) fn problem(
        &self,
        left_out: &[usize],
        scales: Option<&[f64]>,
    ) -> Result<Problem<'_>, Error> {
        let FullBatch { options, matrix, objective, .. } = self.batch;
        // An intercept changes nothing for Cox, but with one the solver centres the columns.
        let mut problem = DatafitProblem::new(*matrix, self.datafit(left_out)?)
            .with_intercept(options.intercept || objective.cox.is_some())
            .with_joint(options.is_joint())
            .with_tolerance(options.tol);
        if let Some(epochs) = options.epochs {
            problem = problem.with_max_iterations(epochs);
        }
        if let Some(scales) = scales {
            problem = problem.with_regularizer_scales(scales);
        }
        if let Some(flag) = &options.cancellation {
            problem = problem.with_cancellation(flag.get());
        }
        Ok(problem)
    }

    /// The fit at each place of `sequence`, each from the one before, and the first from `initial`.
    pub(super) fn path(
        &self,
        sequence: &dyn Sequence,
        initial: Option<&LinearModel>,
    ) -> Result<Vec<SparseFit>, Error> {
        let FullBatch { options, matrix, objective, scales, .. } = self.batch;
        if let Some(model) =
            runaway(objective, self.scores.start).filter(|_| self.scores.len() == 1)
        {
            let (status, constant) = (Status::NoMinimizer, self.constant);
            let solved = Solved {
                outputs: vec![model],
                objective: 0.0,
                constant,
                gap: None,
                status,
                iterations: 0,
                is_separated: true,
            };
            let fit = solved.into_fit(options)?;
            (0..sequence.len()).for_each(|place| self.report(sequence, place, 0, constant, true));
            return Ok(vec![fit; sequence.len()]);
        }
        let mut problem = self.problem(&[], scales.as_deref())?;
        if let Some(initial) = initial {
            let outputs = objective.outputs.all()[self.scores.clone()].iter();
            let starts = outputs.map(|&output| start(options, matrix.columns(), initial, output));
            let (weights, intercepts): (Vec<_>, Vec<_>) =
                starts.map(|start| (start.weights, start.intercept)).unzip();
            problem = problem.with_initial(&weights.concat(), &intercepts);
        }
        let mut path = problem.path()?;
        (0..sequence.len()).map(|place| self.solve(&mut path, sequence, place)).collect()
    }

    /// Carries a `path` on to this place of `sequence`.
    pub(crate) fn solve(
        &self,
        path: &mut DatafitPath<'_>,
        sequence: &dyn Sequence,
        place: usize,
    ) -> Result<SparseFit, Error> {
        let (FullBatch { options, matrix, objective: whole, .. }, constant) =
            (self.batch, self.constant);
        let solution =
            path.solve_with_progress(&self.batch.regularizer(&sequence.options(place))?, |state| {
                self.report(sequence, place, state.iteration, state.objective + constant, false);
            });
        options.check_cancelled()?;
        let DatafitSolution { mut x, intercepts, objective, gap, status, iterations, .. } =
            solution?;
        let output = |(k, &intercept): (usize, &f64)| {
            let weights =
                if k == 0 { std::mem::take(&mut x) } else { x.split_off(k * matrix.columns()) };
            Coefficients::new(weights, if whole.cox.is_some() { 0.0 } else { intercept })
        };
        let mut outputs: Vec<_> = intercepts.iter().enumerate().rev().map(output).collect();
        outputs.reverse();
        let is_separated = self.has_runaway && self.scores.len() > 1
            || is_separated_by(whole.of(self.scores.clone()), &outputs);
        let fit = Solved { outputs, objective, constant, gap, status, iterations, is_separated }
            .into_fit(options)?;
        self.report(sequence, place, iterations, fit.report.objective, true);
        Ok(fit)
    }

    fn report(
        &self,
        sequence: &dyn Sequence,
        place: usize,
        passes: usize,
        objective: f64,
        is_done: bool,
    ) {
        let groups = self.batch.objective.outputs.groups().len();
        sequence.report(place, Progress::new(self.group, groups, passes, objective), is_done);
    }
}
