//! The whole-data method, which runs until a duality gap shows that it is done.

mod cholesky;
mod design;
mod gap;
mod goal;
mod gram;
mod line;
mod newton;
mod preconditioner;
mod problem;
mod smoothing;
mod surrogate;
mod system;

use self::goal::Goal;
use self::newton::Newton;
use self::problem::{Point, Problem};
use self::system::Solver;
use crate::task::Task;
use crate::{Coefficients, Error, Loss, Report, Status};

/// Several times the Newton steps that the hardest known problem takes.
const MOST_STEPS: usize = 500;
/// The products with the matrix after which a fit with no limit of the user's gives up.
const MOST_WORK: f64 = 200_000.0;
/// Steps to allow for a proof once there is nothing left to gain, or for the goal's ambition once
/// the tolerance is met.
const PATIENCE: usize = 25;

pub(crate) fn fit(task: &Task<'_>) -> Result<(Coefficients, Report), Error> {
    if matches!(task.options.loss, Loss::Binomial | Loss::Gamma)
        || task.data.rows.has_score_offsets()
    {
        return Err(Error::Unsupported("this loss, or an offset, needs the incremental method"));
    }
    let problem = Problem::new(task);
    let mut goal = Goal::new(&problem, task.options.tol);
    if !goal.best.objective.is_finite() {
        return Err(Error::Overflow);
    }
    if let Some(start) = task.start() {
        goal.offer(&problem.point_of(&start));
    }
    let mut run = Run { task, problem: &problem, goal, passes: 0 };
    if let Some(model) = runaway_intercept(task) {
        return Ok(run.without_optimum(model));
    }
    Ok(run.by_newton(Solver::new(&problem.design, task.options.l1 > 0.0)))
}

struct Run<'a> {
    task: &'a Task<'a>,
    problem: &'a Problem<'a>,
    goal: Goal<'a>,
    passes: usize,
}

impl Run<'_> {
    fn by_newton(&mut self, solver: Solver) -> (Coefficients, Report) {
        let mut newton = Newton::new(self.problem, solver, &self.goal);
        let (most_passes, most_work) = match self.task.options.epochs {
            Some(epochs) => (epochs, f64::INFINITY),
            None => (self.passes + MOST_STEPS, MOST_WORK),
        };
        let mut idle = 0;
        while !self.goal.is_surpassed()
            && self.passes < most_passes
            && newton.work() < most_work
            && idle < PATIENCE
        {
            let is_spent = newton.step(&mut self.goal);
            idle += usize::from(is_spent || self.goal.is_met());
            self.count_pass(newton.point.objective);
            if let Some(model) = self.separating(&newton.point) {
                return self.without_optimum(model);
            }
        }
        if !self.goal.is_met() {
            // A point with no exact zeros is better than one that is far off.
            self.goal.offer(&newton.point);
        }
        self.result()
    }

    fn count_pass(&mut self, objective: f64) {
        self.passes += 1;
        (self.task.progress)(self.passes, self.problem.in_task_units(objective));
    }

    fn separating(&self, point: &Point) -> Option<Coefficients> {
        let is_right = |(i, _)| self.problem.term(i).argument(point.z[i]) < 0.0;
        (self.problem.loss == Loss::Logistic && self.problem.shares().all(is_right))
            .then(|| self.problem.coefficients(&point.x))
            .filter(|model| self.task.is_separated_by(model))
    }

    fn without_optimum(&self, model: Coefficients) -> (Coefficients, Report) {
        let objective = self.task.objective(&model);
        (model, Report { objective, passes: self.passes, status: Status::NoOptimum, gap: None })
    }

    fn result(&self) -> (Coefficients, Report) {
        let Self { task, problem, goal, .. } = self;
        let model = problem.coefficients(&goal.best.x);
        let objective = task.objective(&model);
        let has_bound =
            goal.bound >= goal.estimated_bound && (goal.bound > problem.floor || goal.is_met());
        let gap = has_bound.then(|| (objective - problem.in_task_units(goal.bound)).max(0.0));
        let is_met = goal.is_met_as(problem.in_own_units(objective));
        let status = if is_met { Status::Converged } else { Status::NotConverged };
        (model, Report { objective, passes: self.passes, status, gap })
    }
}

/// A model for counts that are all 0, or for a class that never occurs, where the loss falls for
/// ever with the intercept. At the intercept returned it is below rounding.
fn runaway_intercept(task: &Task<'_>) -> Option<Coefficients> {
    let runs_away = matches!(task.options.loss, Loss::Logistic | Loss::Poisson)
        && task.options.intercept
        && task.data.counted().all(|i| task.target(i) <= 0.0);
    runs_away.then(|| Coefficients::new(vec![0.0; task.columns.len()], f64::EPSILON.ln()))
}
