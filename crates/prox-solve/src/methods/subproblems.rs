//! Working sets for any loss: the general method, on a matrix of a few of the columns.

use prox_matrix::design::factor_time;
use prox_rows::memory::{Cache, Memory};
use prox_rows::{DualPoint, Request, Rows};

use super::working_set::{Census, least_size, select, unknowns};
use super::{multipliers, primal_dual};
use crate::certificate::{Objective, Record};
use crate::driver::{Driver, Iterate, Step};
use crate::error::Result;
use crate::options::Control;
use crate::solution::{Method, Progress};
use crate::tuning::{GAP_FRACTION, PRIMAL_DUAL_PRODUCTS, SPARSITY_MARGIN};

pub(super) fn suits(memory: &Memory<'_>, problem: Objective<'_>) -> bool {
    let d = memory.design.matrix().columns();
    problem.penalty.can_drop_columns(d) && least_size(memory) < d
}

pub(super) fn run(
    memory: &mut Memory<'_>,
    driver: &mut Driver<'_>,
    mut y: Vec<f64>,
    is_warm: bool,
) -> Result<()> {
    let Objective { summary, penalty, .. } = driver.problem;
    if !is_warm || memory.state.kept.is_empty() {
        let (_, rows) =
            memory.linearize(Request { sigma: summary.first_sigma(), ..Request::default() })?;
        rows.keep(DualPoint { is_balanced: false, factor: 1.0 })?;
        memory.restart(&y, true)?;
    }
    let (d, mut columns, mut step) = (memory.design.matrix().columns(), Vec::new(), None);
    let least = least_size(memory);
    loop {
        let (at, rows) = memory.linearize_kept()?;
        let Some(gap) = driver.check(rows, Iterate::at(&y, &at, step))? else { return Ok(()) };
        let violations = penalty.violations(&y, &at.gradient, d, summary.curvature.recip())?;
        let Census { size, is_incomplete, .. } =
            Census::new(&violations, &columns, least, f64::MAX);
        // Newton steps on a large set cost more than all the steps of a first-order method.
        if factor_time(summary.outputs * size) > PRIMAL_DUAL_PRODUCTS * memory.whole_times().product
            && primal_dual::suits(memory, driver.problem)
        {
            return Ok(());
        }
        let is_larger = size > columns.len();
        columns = penalty.working_set(&violations, size);
        let loose = if is_incomplete && size < d {
            GAP_FRACTION * (gap / driver.record.scale()).min(1.0)
        } else {
            0.0
        };
        let control = Control {
            tolerance: loose.max(SPARSITY_MARGIN * driver.tolerance()),
            ..driver.control
        };
        if loose < control.tolerance {
            // The duals of a smaller set lie on the thresholds of columns that they left out, whose weights would
            // then tend to 0 without reaching it.
            memory.restart(&y, false)?;
        }
        solve_within(memory, driver.problem, control, &columns, &mut y)?;
        memory.restart(&y, true)?;
        step = Some(Step { merit: Some(gap), is_adapting: is_larger, ..Step::default() });
    }
}

/// Solves on these `columns`, and leaves the duals with the rows.
fn solve_within(
    memory: &mut Memory<'_>,
    whole: Objective<'_>,
    control: Control<'_>,
    columns: &[usize],
    y: &mut [f64],
) -> Result<()> {
    let unknowns = unknowns(whole.penalty, columns, memory.design.matrix().columns());
    let (penalty, errors) =
        (whole.penalty.restricted(&unknowns), select(whole.column_errors, &unknowns));
    let problem = Objective { summary: whole.summary, penalty: &penalty, column_errors: &errors };
    let (submatrix, mut cache) = (memory.design.gather(columns), Cache::default());
    let mut rows = memory.through(submatrix.design(), &mut cache);
    let (start, mut report) = (select(y, &unknowns), |_: &Progress| {});
    let mut driver =
        Driver::new(problem, control, Record::new(problem, start.clone()), None, &mut report);
    driver.run(&[Method::Multipliers], |_, driver| {
        multipliers::run(&mut rows, driver, start.clone(), true)
    })?;
    unknowns.iter().zip(&driver.record.point).for_each(|(&j, &value)| y[j] = value);
    Ok(())
}
