//! Working sets for a loss with kinks: the general method, on a matrix of a few of the columns.

use std::rc::Rc;

use super::{Margins, Term, active, totals};
use crate::certificate::Record;
use crate::control::Control;
use crate::data::Design;
use crate::error::Result;
use crate::newton;
use crate::penalty::Penalty;
use crate::solution::Status;
use crate::task::Task;
use crate::working_set::{self, Restrict};

/// A subproblem is solved to this fraction of the relative gap of the whole.
const GAP_FRACTION: f64 = 0.01;

/// So many working sets in a row that bring no new weight and no smaller gap hand over.
const PATIENCE: usize = 2;

/// A solution has at most as many weights as there are rows, so only a wide matrix has much to drop.
pub(super) fn suits(rows: &Margins<'_>, penalty: &Penalty<'_>) -> bool {
    let is_wide = penalty.dimension() as f64 > 2.0 * rows.summary.count;
    is_wide && rows.summary.loss.is_finite() && penalty.can_drop_columns()
}

/// Leaves its last iterate in `y`, and its duals as the multipliers. Returns `None` if it has stalled.
pub(super) fn solve(
    rows: &mut Margins<'_>,
    task: &mut Task<'_>,
    y: &mut [f64],
) -> Result<Option<Status>> {
    let (summary, penalty, tolerance) = (rows.summary, task.penalty, task.control.tolerance);
    let (first, tau) = (task.record.iterations, summary.sigma / summary.mass);
    if rows.multipliers.iter().all(|&u| u == 0.0) {
        for (i, term) in active(&rows.terms) {
            rows.multipliers[i] = rows.cost.dual(summary.sigma, rows.margins[i], term.count);
        }
    }
    let (mut columns, mut least, mut idle) = (Vec::new(), f64::INFINITY, 0);
    loop {
        let sums = rows.adopt(y)?;
        let (gap, status) = task.certify_at_rest(rows, y, &sums, first)?;
        idle = if gap < 0.9 * least { 0 } else { idle + 1 };
        least = least.min(gap);
        let (size, has_filled) = working_set::next_size(&y[..penalty.dimension()], columns.len());
        if status.is_some() || (idle > PATIENCE && !has_filled) {
            return Ok(status);
        }
        let restricted;
        (columns, restricted) =
            penalty.working_set(y, &sums.gradient, tau, size.max(rows.least_working_set()))?;
        let relative = (GAP_FRACTION * least / task.record.size()).min(GAP_FRACTION);
        let control =
            Control { tolerance: relative.max(0.5 * tolerance), polishes: false, ..task.control };
        solve_within(rows, task, &columns, restricted, control, y)?;
        task.record.iterations += 1;
    }
}

fn solve_within(
    rows: &mut Margins<'_>,
    task: &Task<'_>,
    columns: &[usize],
    penalty: Penalty<'_>,
    control: Control<'_>,
    y: &mut [f64],
) -> Result<()> {
    let (numbers, terms): (Vec<usize>, Vec<Term>) =
        active(&rows.terms).map(|(i, term)| (i, *term)).unzip();
    let ones: Vec<f64> = rows.terms.iter().map(|term| f64::from(term.weight > 0.0)).collect();
    let gathered = rows.design.gather(columns, &ones).0.turned(terms.len());
    let matrix = gathered.as_matrix(columns.len())?;
    let design = Design::with_columns(matrix, rows.design.columns.gathered(columns));
    let totals = totals(&*rows.cost, &terms);
    let mut part = Margins::assemble(design, terms, Rc::clone(&rows.cost), rows.base, totals)?;
    part.margins = numbers.iter().map(|&i| rows.margins[i]).collect();
    part.multipliers = numbers.iter().map(|&i| rows.multipliers[i]).collect();

    let unknowns: Vec<usize> =
        columns.iter().copied().chain(task.penalty.dimension()..y.len()).collect();
    let select = |all: &[f64]| unknowns.iter().map(|&j| all[j]).collect::<Vec<f64>>();
    let record = &mut Record::new(part.summary, control.tolerance, select(y));
    let (penalty, column_errors) =
        (&penalty.with_unknowns(unknowns.len()), &select(task.column_errors));

    let mut task = Task { penalty, column_errors, control, record, report: &mut |_| {} };
    newton::solve(&mut part, &mut task, select(y), true)?;
    unknowns.iter().zip(&record.point).for_each(|(&j, &value)| y[j] = value);
    numbers.iter().zip(part.duals).for_each(|(&i, u)| rows.multipliers[i] = u);
    Ok(())
}
