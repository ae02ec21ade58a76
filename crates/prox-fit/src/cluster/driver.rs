//! The fits of one lane and one group of scores, by the solver's driver.

use std::cell::{Cell, RefCell};

use prox_families::Coupling;
use prox_regularizers::AnyRegularizer;
use prox_solve::cluster::{PartitionedProblem, PartitionedSolution};
use prox_solve::{self as solve};

use super::link::Line;
use super::message::{Call, Request, Shape};
use crate::full_batch::{Solved, start};
use crate::outputs::Outputs;
use crate::{Coefficients, Error, Options, Penalty, Progress, SparseFit};

#[derive(Clone, Copy)]
pub(super) struct Driver<'a> {
    pub(super) shape: Shape,
    pub(super) options: &'a Options,
    pub(super) lane: usize,
    pub(super) group: usize,
}

impl Driver<'_> {
    fn outputs(&self) -> Outputs {
        Outputs::new(self.options, self.shape.classes)
    }

    /// This group's scores in the initial model of the options.
    pub(super) fn initial(&self) -> Option<Vec<Coefficients>> {
        let (outputs, initial) = (self.outputs(), self.options.initial.as_ref()?);
        let scores = outputs.all()[outputs.group(self.group)].iter();
        Some(scores.map(|&score| start(self.options, self.shape.columns, initial, score)).collect())
    }

    /// The fit at each of `points`, each from the one before. `None` is the options' own penalty.
    pub(super) fn solve(
        &self,
        line: &mut dyn Line,
        points: &[Option<(Penalty, f64)>],
        mut initial: Option<Vec<Coefficients>>,
    ) -> Result<Vec<SparseFit>, Error> {
        let (Self { shape, options, group, .. }, groups) = (*self, self.outputs().groups().len());
        let (h, line) = (options.loss.family().function(0.0), RefCell::new(line));
        let (constant, call) = (Cell::new(0.0), Cell::new(Call::Begin));
        let mut round = |message: &[f64]| {
            let reply = self.ask(*line.borrow_mut(), call.replace(Call::Solve), message)?;
            constant.set(reply.1);
            Ok::<_, Error>(reply.0)
        };
        let fit = |point: &Option<(Penalty, f64)>| {
            let tell = |passes, objective, is_done| {
                let (state, candidate) = (
                    Progress::new(group, groups, passes, objective),
                    point.map(|(_, value)| value),
                );
                line.borrow_mut().tell(Progress { candidate, ..state }, is_done);
            };
            let own = point.map(|(penalty, value)| penalty.set(options, value));
            let scores = self.outputs().group_size();
            let regularizer = own.as_ref().unwrap_or(options).regularizer(shape.columns, scores);
            let report =
                |now: &solve::Progress| tell(now.iteration, now.objective + constant.get(), false);
            call.set(Call::Begin);
            let PartitionedSolution { x, intercepts, objective, gap, status, iterations, .. } =
                self.problem(&h, initial.as_deref()).solve_with_progress(
                    &regularizer?,
                    &mut round,
                    report,
                )?;
            options.check_cancelled()?;
            let output = |(c, &intercept): (usize, &f64)| {
                Coefficients::new(x[c * shape.columns..][..shape.columns].to_vec(), intercept)
            };
            let outputs: Vec<_> = intercepts.iter().enumerate().map(output).collect();
            initial = Some(outputs.clone());
            let (constant, is_separated) = (constant.get(), false);
            let fit =
                Solved { outputs, objective, constant, gap, status, iterations, is_separated }
                    .into_fit(options)?;
            tell(iterations, fit.report.objective, true);
            Ok(fit)
        };
        points.iter().map(fit).collect()
    }

    /// The least multiple of `norm` that leaves this group no penalized weight, if that is known.
    pub(super) fn threshold(
        &self,
        line: &mut dyn Line,
        norm: &AnyRegularizer<f64>,
    ) -> Result<Option<f64>, Error> {
        let (h, call) = (self.options.loss.family().function(0.0), Cell::new(Call::Begin));
        let round = |message: &[f64]| Ok(self.ask(line, call.replace(Call::Solve), message)?.0);
        self.problem(&h, None).threshold(norm, round)
    }

    /// The reply to a message of the solver, and the mean of the rows' constants.
    fn ask(
        &self,
        line: &mut dyn Line,
        call: Call,
        message: &[f64],
    ) -> Result<(Vec<f64>, f64), Error> {
        let Self { lane, group, .. } = *self;
        let mut reply = line.ask(Request { call, lane, group, numbers: message.to_vec() })?;
        let (weights, constants) = reply.pop().zip(reply.pop()).ok_or(Error::Empty)?;
        Ok((reply, constants / weights))
    }

    fn problem<'a>(
        &'a self,
        h: &'a (dyn prox_conjugates::Loss<f64> + Sync),
        initial: Option<&[Coefficients]>,
    ) -> PartitionedProblem<'a> {
        let options = self.options;
        let problem = match options.loss.definition().coupling {
            Coupling::Classes => PartitionedProblem::softmax(self.shape.classes),
            _ => PartitionedProblem::new(options.loss_function().unwrap_or(h)),
        };
        let problem = problem.with_joint(options.is_joint());
        let problem = problem.with_relative_weights(true).with_standardization(options.standardize);
        let mut problem = problem.with_intercept(options.intercept).with_tolerance(options.tol);
        if let Some(epochs) = options.epochs {
            problem = problem.with_max_iterations(epochs);
        }
        if let Some(flag) = &options.cancellation {
            problem = problem.with_cancellation(flag.get());
        }
        let Some(initial) = initial else { return problem };
        let weights: Vec<f64> = initial.iter().flat_map(Coefficients::weights).copied().collect();
        problem.with_initial(&weights, &Vec::from_iter(initial.iter().map(Coefficients::intercept)))
    }
}
