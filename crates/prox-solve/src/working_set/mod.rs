//! An accelerator for a smooth loss when much of `x` is 0: proximal Newton steps (Lee, Sun and
//! Saunders, 2014) on a working set, which holds the nonzero columns and as many of those that most
//! violate optimality (Johnson and Guestrin, 2015).

mod descent;
mod model;

use prox_kernels::{axpy, dot};

use self::descent::{Accuracy, Descent};
pub(crate) use self::model::Model;

use crate::error::Result;
use crate::penalty::Penalty;
use crate::rows::Rows;
use crate::solution::Status;
use crate::task::Task;

/// So many iterations without a shorter first sweep hand over to the general method.
const PATIENCE: usize = 6;

/// The relative squared length of a sweep at which a subproblem may be left, and must be.
const ROUGH: f64 = 1e-3;
const FINEST: f64 = 1e-12;

/// The most further Newton steps within one working set.
const MOST_INNER_STEPS: usize = 8;

/// The full step is taken unless the derivative has risen by more than this many decrements.
const OVERSHOOT: f64 = 1.5;

/// Rows whose Hessian can be had for some of the columns.
pub(crate) trait Restrict: Rows {
    /// The size below which a working set saves no time. It is all columns if the Hessian is
    /// constant, and worth forming once.
    fn least_working_set(&self) -> usize;

    fn model(&mut self, columns: &[usize]) -> Result<Model>;

    /// [`Rows::aim`] for a direction that is 0 outside the `columns` of the last model.
    fn aim_within(&mut self, _columns: &[usize], direction: &[f64]) {
        self.aim(direction);
    }

    /// The model of the same columns at the present margins, with the gradient in them and in the
    /// intercept. It is `None` if that is the same model, or no cheaper than a whole linearization.
    fn remodel(&mut self) -> Result<Option<(Model, Vec<f64>)>> {
        Ok(None)
    }
}

/// Whether the penalty can hold columns at 0 without the others.
pub(crate) fn suits(rows: &dyn Rows, penalty: &Penalty<'_>) -> bool {
    rows.summary().is_smooth && penalty.can_drop_columns()
}

/// The size of the next working set for these weights, and whether they have filled the `last`,
/// which was then far too small.
pub(crate) fn next_size(weights: &[f64], last: usize) -> (usize, bool) {
    let support = weights.iter().filter(|&&weight| weight != 0.0).count();
    let has_filled = support > last * 3 / 4;
    (support * if has_filled { 3 } else { 2 }, has_filled)
}

/// Runs from `y`, and leaves its last iterate there. Returns `None` if it has stalled.
pub(crate) fn solve(
    rows: &mut dyn Restrict,
    task: &mut Task<'_>,
    y: &mut Vec<f64>,
) -> Result<Option<Status>> {
    let (summary, penalty) = (rows.summary(), task.penalty);
    let (d, tau) = (penalty.dimension(), summary.sigma / summary.mass);
    let mut direction = vec![0.0; y.len()];
    if !penalty.blocks.is_empty() && penalty.value(y)? == f64::INFINITY {
        *y = penalty.envelope(y, &direction, tau)?.point;
        rows.move_to(y)?;
    }
    let (first, mut shortest, mut idle) = (task.record.iterations, f64::INFINITY, 0);
    let mut columns = Vec::new();
    loop {
        let sums = rows.linearize(0.0, &[])?;
        if !(sums.loss.is_finite() && sums.sizes.is_finite()) {
            return Ok(None);
        }
        let (gap, status) = task.certify_at_rest(rows, y, &sums, first)?;
        if status.is_some() || idle == PATIENCE {
            return Ok(status);
        }
        let (size, has_filled) = next_size(&y[..d], columns.len());
        let size = size.max(rows.least_working_set());
        let restricted;
        (columns, restricted) = penalty.working_set(y, &sums.gradient, tau, size)?;
        let gradient =
            columns.iter().copied().chain(d..y.len()).map(|j| sums.gradient[j]).collect();
        // The gap of a scaled dual point is in proportion to the length of a sweep.
        let aim = task.record.aim(task.control.tolerance);
        let fine = (0.03 * aim / gap).powi(2).clamp(FINEST, ROUGH);
        let budget = 2.0 * rows.costs(summary.count).product + 20.0 * d as f64 + 1e5;
        let accuracy = Accuracy { fine, rough: ROUGH, budget };
        let mut set = WorkingSet {
            task,
            columns: &columns,
            penalty: &restricted,
            direction: &mut direction,
            accuracy,
        };
        let model = rows.model(&columns)?;
        let (length, decrement) = set.step(rows, model, gradient, y)?;
        for _ in 0..MOST_INNER_STEPS {
            let Some((model, gradient)) = rows.remodel()? else { break };
            // Newton's method leaves about the square of this fraction.
            if (set.step(rows, model, gradient, y)?.0 / length).powi(2) <= fine.max(ROUGH * ROUGH) {
                break;
            }
        }
        idle = if length < 0.5 * shortest || has_filled && decrement > aim { 0 } else { idle + 1 };
        shortest = shortest.min(length);
        task.record.iterations += 1;
    }
}

struct WorkingSet<'a, 'b> {
    task: &'a Task<'b>,
    columns: &'a [usize],
    /// The penalty on these columns alone.
    penalty: &'a Penalty<'a>,
    /// Room for a direction of all unknowns, which is 0 between steps.
    direction: &'a mut [f64],
    accuracy: Accuracy,
}

impl WorkingSet<'_, '_> {
    /// A proximal Newton step, given the `gradient` in the columns and the intercept. Returns the
    /// squared length of its first sweep, and its decrement.
    fn step(
        &mut self,
        rows: &mut dyn Restrict,
        mut model: Model,
        gradient: Vec<f64>,
        y: &mut [f64],
    ) -> Result<(f64, f64)> {
        let (summary, size) = (rows.summary(), self.columns.len());
        let start: Vec<f64> = self.columns.iter().map(|&j| y[j]).collect();
        let (mut reduced, intercept_derivative) =
            (gradient[..size].to_vec(), gradient.get(size).copied());
        axpy(-intercept_derivative.unwrap_or(0.0), &model.means, &mut reduced);
        let least = FINEST * summary.mass / summary.sigma;
        let descent = Descent::new(&mut model, self.penalty, &reduced, &start, least);
        let (end, length) = descent.solve(&self.accuracy, &|| self.task.control.is_cancelled())?;

        let mut step: Vec<f64> = end.iter().zip(&start).map(|(end, start)| end - start).collect();
        step.extend(
            intercept_derivative
                .map(|derivative| -derivative / model.total.max(least) - dot(&model.means, &step)),
        );
        let decrement =
            self.penalty.value(&start)? - self.penalty.value(&end)? - dot(&gradient, &step);
        let unknowns = self.columns.iter().copied().chain(self.task.penalty.dimension()..y.len());
        unknowns.clone().zip(&step).for_each(|(j, &step)| self.direction[j] = step);
        rows.aim_within(self.columns, self.direction);
        // Below the resolution of the objective the model is all that is known, and is right.
        let is_full =
            decrement <= self.task.record.resolution || rows.rise(1.0)? <= OVERSHOOT * decrement;
        let fraction = if is_full { 1.0 } else { rows.search(decrement, &mut |_| Ok(0.0))? };
        rows.advance(fraction);
        unknowns.for_each(|j| y[j] += fraction * std::mem::take(&mut self.direction[j]));
        if is_full {
            self.columns.iter().zip(end).for_each(|(&j, end)| y[j] = end);
        }
        Ok((length, decrement))
    }
}
