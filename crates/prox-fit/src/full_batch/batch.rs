//! Solves on rows in memory.

use std::ops::Range;

use prox_families::{AnyDatafit, GroupLoss};
use prox_matrix::{Column, parallel};
use prox_penalties::Penalties;
use prox_regularizers::Shared;
use prox_solve::{DatafitPath, DatafitProblem, DatafitSolution, Matrix, Multiples, Status, Work};

use super::solved::{Point, Solved, start};
use crate::footprint::Footprint;
use crate::objective::Objective;
use crate::settings::{Control, Formulation};
use crate::{Coefficients, Dataset, Error, LinearModel, Progress, SparseFit};

/// Hears of each iteration, and once more, with `true`, when a solve is done.
pub(crate) type Listener<'a> = &'a (dyn Fn(Progress, bool) + Sync);

/// An objective that is ready to be solved under any penalties of its kind.
pub(crate) struct FullBatch<'a> {
    pub(crate) objective: Objective<'a>,
    pub(crate) control: Control<'a>,
    pub(crate) footprint: Footprint,
    /// The rows, or others that give the same scores.
    pub(crate) matrix: Matrix<'a>,
    /// The sample weights, scaled to a mean of 1.
    pub(crate) weights: Vec<f64>,
    /// What each weight is multiplied by in the penalty, if the fit is standardized.
    scales: Option<Vec<f64>>,
}

impl<'a> FullBatch<'a> {
    /// Checks the targets, and has `reserve` ask for the memory before any is taken.
    pub(crate) fn checked(
        data: &Dataset<'a>,
        form: Formulation<'a>,
        control: Control<'a>,
        reserve: impl FnOnce(&Footprint) -> Result<(), Error>,
    ) -> Result<Self, Error> {
        control.check_cancelled()?;
        let count = form.check(data)?;
        let footprint = Footprint::of_rows(&data.rows, &form, count);
        reserve(&footprint)?;
        let (objective, matrix) = (Objective::new(data, form, count)?, data.rows.matrix.into());
        let (weights, scales) = (data.response.relative_weights()?, standard_units(data, &form)?);
        Ok(Self { objective, control, footprint, matrix, weights, scales })
    }

    /// The regularizer of one group of scores.
    pub(crate) fn regularizer(&self, penalties: &Penalties<'_>) -> Result<Shared<f64>, Error> {
        Ok(penalties.regularizer(self.matrix.columns(), self.objective.outputs().group_size())?)
    }

    /// The fit under the objective's own penalties.
    pub(crate) fn fit(
        &self,
        initial: Option<&LinearModel>,
        progress: &(dyn Fn(Progress) + Sync),
    ) -> Result<SparseFit, Error> {
        let listener = |state, is_done: bool| {
            if !is_done {
                progress(state);
            }
        };
        Ok(self.path(&Point::single(self.objective.form.penalties), initial, &listener)?.remove(0))
    }

    /// The fit at each of `points`, each from the one before, and the first from `initial`.
    pub(crate) fn path(
        &self,
        points: &[Point<'_>],
        initial: Option<&LinearModel>,
        listener: Listener<'_>,
    ) -> Result<Vec<SparseFit>, Error> {
        Ok(SparseFit::join_paths(
            self.each_group(|group, problem| group.path(problem, points, initial, listener))?,
        ))
    }

    /// The least multiple of `norm` that leaves no penalized weight, if there is one.
    pub(crate) fn threshold(&self, norm: &Shared<f64>) -> Result<Option<f64>, Error> {
        let thresholds = self.each_group(|_, problem| Ok(problem.path()?.threshold(norm)?))?;
        Ok(thresholds.into_iter().try_fold(0.0, |most: f64, own| Some(most.max(own?))))
    }

    pub(crate) fn group(&self, number: usize) -> Group<'_> {
        let Self { objective, weights, .. } = self;
        let scores = objective.outputs().group(number);
        let runaway = |k| objective.terms().runaway(k).filter(|_| objective.form.intercept);
        let runaway = scores.clone().find_map(runaway);
        let loss = objective.likelihood.prepare(scores.clone(), weights);
        Group { batch: self, number, scores, loss, runaway }
    }

    fn each_group<R: Send>(
        &self,
        work: impl Fn(&Group<'_>, Problem<'_>) -> Result<R, Error> + Sync,
    ) -> Result<Vec<R>, Error> {
        let first = self.group(0);
        let problem = first.problem(&[], self.scales.as_deref())?;
        let groups = self.objective.outputs().groups().len();
        if groups == 1 {
            return Ok(vec![work(&first, problem)?]);
        }
        let shared = problem.prepared()?;
        parallel::try_map(0..groups, |number| {
            self.control.check_cancelled()?;
            let group = self.group(number);
            work(&group, shared.with_datafit(group.loss.datafit(&[])?))
        })
    }
}

type Problem<'a> = DatafitProblem<'a, AnyDatafit<'a>>;

/// Scores that are fitted together.
pub(crate) struct Group<'a> {
    batch: &'a FullBatch<'a>,
    number: usize,
    pub(crate) scores: Range<usize>,
    pub(crate) loss: Box<dyn GroupLoss + 'a>,
    /// An intercept at which the loss of a score is 0 to rounding, if it has no best one.
    runaway: Option<f64>,
}

impl Group<'_> {
    /// The problem of all rows but those `left_out`, in which the penalty multiplies each weight by its
    /// entry of `scales`.
    pub(crate) fn problem(
        &self,
        left_out: &[usize],
        scales: Option<&[f64]>,
    ) -> Result<Problem<'_>, Error> {
        let FullBatch { objective, control, matrix, .. } = self.batch;
        let mut problem = DatafitProblem::new(*matrix, self.loss.datafit(left_out)?)
            .with_intercept(objective.form.intercept)
            .with_joint(objective.form.penalties.is_joint())
            .with_tolerance(control.tol);
        if let Some(epochs) = control.epochs {
            problem = problem.with_max_iterations(epochs);
        }
        if let Some(scales) = scales {
            problem = problem.with_regularizer_scales(scales);
        }
        if let Some(flag) = control.cancellation {
            problem = problem.with_cancellation(flag);
        }
        Ok(problem)
    }

    fn path(
        &self,
        mut problem: Problem<'_>,
        points: &[Point<'_>],
        initial: Option<&LinearModel>,
        listener: Listener<'_>,
    ) -> Result<Vec<SparseFit>, Error> {
        let FullBatch { objective, matrix, .. } = self.batch;
        // The caller's own regularizer need not be least at 0.
        let is_constant = self.scores.len() == 1 && !objective.form.penalties.has_own_regularizer();
        if let Some(intercept) = self.runaway.filter(|_| is_constant) {
            let solved = Solved {
                outputs: vec![Coefficients::new(vec![0.0; matrix.columns()], intercept)],
                objective: self.loss.constant(),
                gap: None,
                allowed_gap: 0.0,
                status: Status::NoMinimizer,
                iterations: 0,
                work: Work::default(),
                is_separated: true,
            };
            points.iter().for_each(|point| listener(self.progress(point, 0, 0.0), true));
            return Ok(vec![solved.into_fit(objective.form.loss)?; points.len()]);
        }

        if let Some(initial) = initial {
            let outputs = &objective.outputs().all()[self.scores.clone()];
            let (weights, intercepts) = start(&objective.form, matrix.columns(), initial, outputs);
            problem = problem.with_initial(&weights, &intercepts);
        }
        self.follow(&mut problem.path()?, points, listener, |fit, _, _| Ok(fit))
    }

    /// Carries a `path` through the `points`, and lets `read` see each fit.
    pub(crate) fn follow<R>(
        &self,
        path: &mut DatafitPath<'_>,
        points: &[Point<'_>],
        listener: Listener<'_>,
        mut read: impl FnMut(SparseFit, &Point<'_>, &mut Multiples<'_, '_>) -> Result<R, Error>,
    ) -> Result<Vec<R>, Error> {
        let mut results = Vec::new();
        while let [first, later @ ..] = &points[results.len()..] {
            let regularizer = self.batch.regularizer(&first.penalties)?;
            let mut path = path.multiples(&regularizer)?;
            let later = later.iter().map_while(|point| Some((point, point.multiple_of(first)?)));
            for (point, multiple) in std::iter::once((first, 1.0)).chain(later) {
                let fit = self.solve(&mut path, point, multiple, listener)?;
                results.push(read(fit, point, &mut path)?);
            }
        }
        Ok(results)
    }

    /// The fit at a `point` whose penalty is this `multiple` of the path's.
    fn solve(
        &self,
        path: &mut Multiples<'_, '_>,
        point: &Point<'_>,
        multiple: f64,
        listener: Listener<'_>,
    ) -> Result<SparseFit, Error> {
        let whole = &self.batch.objective;
        let solution = path.solve_with_progress(multiple, |state| {
            listener(self.progress(point, state.iteration, state.objective), false);
        });
        self.batch.control.check_cancelled()?;
        let DatafitSolution {
            x,
            intercepts,
            objective,
            gap,
            allowed_gap,
            status,
            iterations,
            work,
            ..
        } = solution?;
        let outputs = Solved::outputs(whole.form.loss, x, &intercepts);
        let is_separated = self.runaway.is_some() && self.scores.len() > 1
            || whole.is_separated_by(self.scores.clone(), &outputs);
        let state = self.progress(point, iterations, objective);
        let objective = state.objective;
        let solved =
            Solved { outputs, objective, gap, allowed_gap, status, iterations, work, is_separated };
        solved.into_fit(whole.form.loss).inspect(|_| listener(state, true))
    }

    /// From the solver's own `objective`.
    fn progress(&self, point: &Point<'_>, passes: usize, objective: f64) -> Progress {
        let groups = self.batch.objective.outputs().groups().len();
        let state = Progress::new(self.number, groups, passes, objective + self.loss.constant());
        Progress { candidate: point.candidate, ..state }
    }
}

/// What each weight is multiplied by in the penalty, if the fit is standardized.
pub(crate) fn standard_units(
    data: &Dataset<'_>,
    form: &Formulation<'_>,
) -> Result<Option<Vec<f64>>, Error> {
    if !form.standardize {
        return Ok(None);
    }
    let mut scales: Vec<_> = data.describe()?.iter().map(Column::standard_unit).collect();
    let named = form.penalties.term_columns().filter(|&j| j < data.rows.columns());
    named.for_each(|j| scales[j] = 1.0);
    Ok(Some(scales))
}
