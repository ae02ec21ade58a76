//! The ways to minimize, and the choice among them. Each takes steps until the driver stops it.

mod barrier;
mod dual_ascent;
mod multipliers;
mod primal_dual;
mod proximal_newton;
mod subproblems;
mod working_set;

use prox_rows::Rows;
use prox_rows::memory::Memory;

use crate::driver::Driver;
use crate::error::{Error, Result};
use crate::solution::Method;

/// Where the rows are. Only those in memory offer single rows and columns.
pub(crate) enum Place<'p, 'a> {
    Memory(&'p mut Memory<'a>),
    Elsewhere(&'p mut dyn Rows),
}

impl Place<'_, '_> {
    pub(crate) fn rows(&mut self) -> &mut dyn Rows {
        match self {
            Self::Memory(memory) => *memory,
            Self::Elsewhere(rows) => *rows,
        }
    }
}

/// What the methods keep from one point of a path to the next.
#[derive(Default)]
pub(crate) struct Workspace {
    memo: proximal_newton::Memo,
    /// Whether dual ascent has handed over. The penalties that follow are weaker, and suit it less.
    has_ascent_stalled: bool,
}

/// The methods that suit a problem, fastest first. The general one is always the last.
fn plan(place: &mut Place<'_, '_>, driver: &Driver<'_>, workspace: &Workspace) -> Vec<Method> {
    let mut plan = Vec::new();
    if driver.control.accelerates && driver.problem.summary.loss.value.is_finite() {
        plan.extend(
            proximal_newton::suits(place, driver.problem).then_some(Method::ProximalNewton),
        );
        if let (Place::Memory(memory), false) = (place, driver.polishes()) {
            let ascends =
                !workspace.has_ascent_stalled && dual_ascent::suits(memory, driver.problem);
            plan.extend(ascends.then_some(Method::DualAscent));
            plan.extend(subproblems::suits(memory, driver.problem).then_some(Method::Subproblems));
            plan.extend(primal_dual::suits(memory, driver.problem).then_some(Method::PrimalDual));
        }
    }
    plan.push(Method::Multipliers);
    plan
}

/// Minimizes from `y`, where the rows have their scores. Each later method starts from the best point.
pub(crate) fn run(
    place: &mut Place<'_, '_>,
    driver: &mut Driver<'_>,
    workspace: &mut Workspace,
    y: Vec<f64>,
    is_warm: bool,
) -> Result<()> {
    let (plan, mut start) = (plan(place, driver, workspace), Some(y));
    driver.run(&plan, |method, driver| {
        let (y, is_warm) = match start.take() {
            Some(y) => (y, is_warm),
            None => {
                workspace.has_ascent_stalled |=
                    driver.methods.ends_with(&[Method::DualAscent, method]);
                workspace.memo = Default::default();
                place.rows().restart(&driver.record.point, true)?;
                (driver.record.point.clone(), true)
            }
        };
        let outcome = match (method, &mut *place) {
            (Method::ProximalNewton, place) => {
                proximal_newton::run(place, driver, &mut workspace.memo, y, is_warm)
            }
            (Method::DualAscent, Place::Memory(memory)) => {
                dual_ascent::run(memory, driver, y, is_warm)
            }
            (Method::Subproblems, Place::Memory(memory)) => {
                subproblems::run(memory, driver, y, is_warm)
            }
            (Method::PrimalDual, Place::Memory(memory)) => {
                primal_dual::run(memory, driver, y, is_warm)
            }
            (_, place) => return multipliers::run(place.rows(), driver, y, is_warm),
        };
        // An accelerator whose iterates overflow has only stalled.
        outcome.or_else(|error| if error == Error::Overflow { Ok(()) } else { Err(error) })
    })
}
