//! The fits of one lane and one group of scores, by the solver's driver.

use std::cell::RefCell;

use prox_families::Outputs;
use prox_regularizers::Shared;
use prox_rounds::{Header, Lane};
use prox_solve::cluster::{PartitionedProblem, PartitionedSolution};
use prox_solve::{self as solve, Work};

use crate::full_batch::{Point, Solved, start};
use crate::settings::{Control, Formulation};
use crate::{Error, LinearModel, Progress, SparseFit};

/// The weights of a group's scores in turn, and their intercepts.
pub(super) type Start = (Vec<f64>, Vec<f64>);

pub(super) type Link<'a> = prox_rounds::Link<'a, Progress>;
pub(super) type Line<'a> = dyn prox_rounds::Line<Progress> + 'a;

/// An objective whose rows are elsewhere.
#[derive(Clone, Copy)]
pub(super) struct Remote<'a> {
    pub(super) header: Header,
    pub(super) form: Formulation<'a>,
    pub(super) control: Control<'a>,
}

impl Remote<'_> {
    pub(super) fn outputs(&self) -> Outputs {
        self.form.outputs(self.header.count)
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
                |model| start(&self.form, self.header.columns, model, &outputs.all()[scores]);
            Driver { rows: self, lane: link.header.folds, group }.solve(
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
        line: &mut Line<'_>,
        points: &[Point<'_>],
        last: &mut Option<Start>,
    ) -> Result<Vec<SparseFit>, Error> {
        let (Remote { header, form, control }, all) = (self.rows, self.rows.outputs());
        let line = RefCell::new(line);
        let fit = |point: &Point<'_>| {
            let rounds = RefCell::new(self.lane().begin());
            let round = |message: &[f64]| {
                Ok::<_, Error>(rounds.borrow_mut().ask(*line.borrow_mut(), message)?)
            };
            let tell = |passes, objective, is_done| {
                let objective = objective + rounds.borrow().constant;
                let state = Progress::new(self.group, all.groups().len(), passes, objective);
                line.borrow_mut().tell(Progress { candidate: point.candidate, ..state }, is_done);
            };
            let regularizer = point.penalties.regularizer(header.columns, all.group_size())?;
            let report = |now: &solve::Progress| tell(now.iteration, now.objective, false);
            let solution =
                self.problem(last.as_ref())?.solve_with_progress(&regularizer, round, report)?;
            control.check_cancelled()?;
            let PartitionedSolution { x, intercepts, gap, allowed_gap, status, iterations, .. } =
                solution;
            let (mut work, outputs) =
                (Work::default(), Solved::outputs(form.loss, x.clone(), &intercepts));
            (work.methods, work.passes, *last) =
                (solution.methods, solution.rounds, Some((x, intercepts)));
            let (objective, is_separated) = (solution.objective + rounds.borrow().constant, false);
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
        line: &mut Line<'_>,
        norm: &Shared<f64>,
    ) -> Result<Option<f64>, Error> {
        let mut rounds = self.lane().begin();
        self.problem(None)?.threshold(norm, |message: &[f64]| Ok(rounds.ask(line, message)?))
    }

    pub(super) fn lane(&self) -> Lane {
        Lane { fold: self.lane, scores: self.rows.outputs().group(self.group) }
    }

    fn problem(&self, start: Option<&Start>) -> Result<PartitionedProblem<'_>, Error> {
        let Remote { form, control, .. } = self.rows;
        let mut problem = prox_rounds::problem(
            form.loss.definition().coupling,
            self.rows.outputs().group_size(),
        )?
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
