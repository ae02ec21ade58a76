//! The fits of one lane and one group of scores, by the solver's driver.

use std::cell::{Cell, RefCell};

use prox_families::{Coupling, Outputs};
use prox_regularizers::AnyRegularizer;
use prox_solve::cluster::{PartitionedProblem, PartitionedSolution};
use prox_solve::{self as solve, Work};

use super::link::{Line, Link};
use super::message::{Call, NEEDS_ALL_ROWS, Request, Shape};
use crate::full_batch::{Point, Solved, start};
use crate::settings::{Control, Formulation};
use crate::{Error, LinearModel, Loss, Progress, SparseFit};

/// The weights of a group's scores in turn, and their intercepts.
pub(super) type Start = (Vec<f64>, Vec<f64>);

/// The problem of so many scores that are fitted together.
pub(super) fn problem<'a>(loss: Loss, scores: usize) -> Result<PartitionedProblem<'a>, Error> {
    match loss.definition().coupling {
        Coupling::None => Ok(PartitionedProblem::of_outputs(scores)),
        Coupling::Classes => Ok(PartitionedProblem::softmax(scores)),
        Coupling::Rows => Err(Error::Unsupported(NEEDS_ALL_ROWS)),
    }
}

/// An objective whose rows are elsewhere.
#[derive(Clone, Copy)]
pub(super) struct Remote<'a> {
    pub(super) shape: Shape,
    pub(super) form: Formulation<'a>,
    pub(super) control: Control<'a>,
}

impl Remote<'_> {
    pub(super) fn outputs(&self) -> Outputs {
        self.form.outputs(self.shape.classes)
    }

    /// The fit to all rows at each of `points`. The groups of scores are fitted in turn.
    pub(super) fn path(
        self,
        link: &mut Link<'_>,
        points: &[Point<'_>],
        initial: Option<&LinearModel>,
    ) -> Result<Vec<SparseFit>, Error> {
        let outputs = self.outputs();
        let path = |(group, scores)| {
            let start =
                |model| start(&self.form, self.shape.columns, model, &outputs.all()[scores]);
            Driver { rows: self, lane: link.folds, group }.solve(
                link,
                points,
                &mut initial.map(start),
            )
        };
        let paths = outputs.groups().enumerate().map(path).collect::<Result<_, _>>()?;
        Ok(SparseFit::join_paths(paths))
    }
}

#[derive(Clone, Copy)]
pub(super) struct Driver<'a> {
    pub(super) rows: Remote<'a>,
    pub(super) lane: usize,
    pub(super) group: usize,
}

impl Driver<'_> {
    /// The fit at each of `points`, each from the `last`.
    pub(super) fn solve(
        &self,
        line: &mut dyn Line,
        points: &[Point<'_>],
        last: &mut Option<Start>,
    ) -> Result<Vec<SparseFit>, Error> {
        let (Remote { shape, form, control }, all) = (self.rows, self.rows.outputs());
        let (line, constant, call) = (RefCell::new(line), Cell::new(0.0), Cell::new(Call::Begin));
        let mut round = |message: &[f64]| {
            let reply = self.ask(*line.borrow_mut(), call.replace(Call::Solve), message)?;
            constant.set(reply.1);
            Ok::<_, Error>(reply.0)
        };
        let fit = |point: &Point<'_>| {
            let tell = |passes, objective, is_done| {
                let state = Progress::new(
                    self.group,
                    all.groups().len(),
                    passes,
                    objective + constant.get(),
                );
                line.borrow_mut().tell(Progress { candidate: point.candidate, ..state }, is_done);
            };
            let regularizer = point.penalties.regularizer(shape.columns, all.group_size())?;
            let report = |now: &solve::Progress| tell(now.iteration, now.objective, false);
            call.set(Call::Begin);
            let solution = self.problem(last.as_ref())?.solve_with_progress(
                &regularizer,
                &mut round,
                report,
            )?;
            control.check_cancelled()?;
            let PartitionedSolution { x, intercepts, gap, allowed_gap, status, iterations, .. } =
                solution;
            let (mut work, outputs) =
                (Work::default(), Solved::outputs(form.loss, x.clone(), &intercepts));
            (work.methods, work.passes, *last) =
                (solution.methods, solution.rounds, Some((x, intercepts)));
            let (objective, is_separated) = (solution.objective + constant.get(), false);
            let solved = Solved {
                outputs,
                objective,
                gap,
                allowed_gap,
                status,
                iterations,
                work,
                is_separated,
            };
            solved.into_fit(form.loss).inspect(|_| tell(iterations, solution.objective, true))
        };
        points.iter().map(fit).collect()
    }

    /// The least multiple of `norm` that leaves this group no penalized weight, if that is known.
    pub(super) fn threshold(
        &self,
        line: &mut dyn Line,
        norm: &AnyRegularizer<f64>,
    ) -> Result<Option<f64>, Error> {
        let call = Cell::new(Call::Begin);
        let round = |message: &[f64]| Ok(self.ask(line, call.replace(Call::Solve), message)?.0);
        self.problem(None)?.threshold(norm, round)
    }

    pub(super) fn request(&self, call: Call, numbers: Vec<f64>) -> Request {
        Request { call, lane: self.lane, scores: self.rows.outputs().group(self.group), numbers }
    }

    /// The reply to a message of the solver, and the mean of the rows' constants.
    fn ask(
        &self,
        line: &mut dyn Line,
        call: Call,
        message: &[f64],
    ) -> Result<(Vec<f64>, f64), Error> {
        let mut reply = line.ask(self.request(call, message.to_vec()))?;
        let (weights, constants) = reply.pop().zip(reply.pop()).ok_or(Error::Empty)?;
        Ok((reply, constants / weights))
    }

    fn problem(&self, start: Option<&Start>) -> Result<PartitionedProblem<'_>, Error> {
        let Remote { form, control, .. } = self.rows;
        let mut problem = problem(form.loss, self.rows.outputs().group_size())?
            .with_joint(form.penalties.is_joint())
            .with_relative_weights(true)
            .with_standardization(form.standardize)
            .with_intercept(form.intercept)
            .with_tolerance(control.tol);
        if let Some(epochs) = control.epochs {
            problem = problem.with_max_iterations(epochs);
        }
        if let Some(flag) = control.cancellation {
            problem = problem.with_cancellation(flag);
        }
        if let Some((weights, intercepts)) = start {
            problem = problem.with_initial(weights, intercepts);
        }
        Ok(problem)
    }
}
