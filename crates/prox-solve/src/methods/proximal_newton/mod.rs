//! Proximal Newton steps (Lee, Sun and Saunders, 2014) on a working set, for a loss with a continuous
//! gradient when much of `x` is 0.
//!
//! The set and its model of the Hessian are kept from step to step, and from one point of a path to the
//! next, for as long as they serve.

mod descent;
mod model;
mod products;
mod steps;

use prox_datafits::Smoothness;
use prox_envelope::{Primal, Tau};
use prox_matrix::design::Submatrix;
use prox_rows::memory::{Cache, Memory};
use prox_rows::{Linearization, Rows};

use self::steps::{Context, Curvature, Report};
use super::Place;
use super::working_set::{Census, is_gram_within, least_size, select, unknowns};
use crate::certificate::Objective;
use crate::driver::{Driver, Iterate, Step};
use crate::error::Result;
use crate::tuning::{
    CLEARLY_LESS, GAP_FRACTION, LARGE_GAIN, MOST_SET_STEPS, SELECTION_TIMES, SET_GRAM_PRODUCTS,
    SET_GROWTH,
};

/// A working set, with what has been computed for it.
pub(super) struct Kept {
    columns: Vec<usize>,
    /// A copy of those columns, unless they are all there are.
    submatrix: Option<(Submatrix, Cache)>,
    curvature: Curvature,
}

pub(super) fn suits(
    place: &mut Place<'_, '_>,
    Objective { summary, penalty, .. }: Objective<'_>,
) -> bool {
    let has_model =
        matches!(place, Place::Memory(_)) || place.rows().whole_times().gram.is_finite();
    summary.shape.smoothness >= Smoothness::Once
        && has_model
        && penalty.can_drop_columns(penalty.dimension() / summary.outputs)
}

impl Kept {
    fn new(memory: &mut Memory<'_>, columns: Vec<usize>) -> Self {
        // A dense Gram matrix pays even where it is dear, as it brings Newton steps on the support.
        let has_gram = |memory: &Memory<'_>| {
            let is_dense = memory.design.matrix().is_dense() && memory.summary.outputs == 1;
            is_gram_within(memory, if is_dense { f64::INFINITY } else { SET_GRAM_PRODUCTS })
        };
        let is_whole = columns.len() == memory.design.matrix().columns();
        let mut submatrix = (!is_whole).then(|| (memory.design.gather(&columns), Cache::default()));
        let has_gram = match &mut submatrix {
            Some((submatrix, cache)) => has_gram(&memory.through(submatrix.design(), cache)),
            None => has_gram(memory),
        };
        Self { columns, submatrix, curvature: Curvature::new(has_gram) }
    }

    /// Chooses the next set, unless this one is all columns or still serves. Says whether columns wait.
    fn renew(
        kept: &mut Option<Self>,
        memory: &mut Memory<'_>,
        context: &Context<'_, '_>,
        y: &[f64],
        at: &Linearization,
        gap: f64,
    ) -> Result<bool> {
        let (Objective { summary, penalty, .. }, d) =
            (context.driver.problem, memory.design.matrix().columns());
        let last = kept.as_ref().map_or(&[][..], |kept| &kept.columns);
        if kept.is_some() && last.len() == d {
            return Ok(false);
        }
        let violations = || penalty.violations(y, &at.gradient, d, summary.curvature.recip());
        let mut least = least_size(memory);
        if kept.is_some() {
            let unknowns = unknowns(penalty, last, d);
            let (own, point) = (penalty.restricted(&unknowns), &select(y, &unknowns));
            let gradient = &select(&at.gradient, &unknowns);
            let is_complete = match penalty.count_free(y, &at.gradient) {
                None => !Census::new(&violations()?, last, least).is_incomplete,
                free => free == own.count_free(point, gradient),
            };
            if is_complete {
                // No single column need be at fault under a symmetric block, but the set's own gap tells.
                let dual = own.dual(gradient, Primal { point, subgradient: None }, None)?;
                if !(context.driver.record.estimate(at, dual) < CLEARLY_LESS * gap) {
                    return Ok(false);
                }
                least = least.max(SET_GROWTH * last.len());
            }
        }
        let violations = violations()?;
        let Census { size, is_growing, .. } = Census::new(&violations, last, least);
        if std::env::var_os("TRACE").is_some() {
            eprintln!(
                "set {size} support {} violators {}",
                violations.iter().filter(|v| v.is_infinite()).count(),
                violations.iter().filter(|v| **v > 0.0).count()
            );
        } // TRACE
        *kept = None;
        *kept = Some(Self::new(memory, penalty.working_set(&violations, size)));
        Ok(is_growing)
    }

    /// Takes steps within the set, until its own gap is at most `enough`.
    fn descend(
        &mut self,
        place: &mut Place<'_, '_>,
        context: &mut Context<'_, '_>,
        y: &mut [f64],
        at: &Linearization,
        [gap, enough]: [f64; 2],
    ) -> Result<Report> {
        let penalty = context.driver.problem.penalty;
        let (Some((submatrix, cache)), Place::Memory(memory)) = (&mut self.submatrix, &mut *place)
        else {
            return self.curvature.step(place.rows(), context, penalty, y, [gap, enough]);
        };
        let unknowns = unknowns(penalty, &self.columns, memory.design.matrix().columns());
        let (penalty, mut own) = (penalty.restricted(&unknowns), select(y, &unknowns));
        let mut rows = memory.through(submatrix.design(), cache);
        rows.assume(Linearization {
            gradient: select(&at.gradient, &unknowns),
            balance: at.balance.clone(),
            ..*at
        });
        let mut report =
            self.curvature.step(&mut rows, context, &penalty, &mut own, [gap, enough])?;
        let mut length = report.length;
        for _ in 1..MOST_SET_STEPS {
            let (at, _) = rows.linearize(context.request())?;
            let dual =
                penalty.dual(&at.gradient, Primal { point: &own, subgradient: None }, None)?;
            let gap = context.driver.record.estimate(&at, dual);
            if !(gap > enough) || context.driver.control.is_cancelled() {
                break;
            }
            let next =
                self.curvature.step(&mut rows, context, &penalty, &mut own, [gap, enough])?;
            report.gain += next.gain;
            if !(next.length < std::mem::replace(&mut length, next.length) && next.gain > 0.0) {
                break;
            }
        }
        unknowns.iter().zip(own).for_each(|(&j, value)| y[j] = value);
        Ok(report)
    }
}

/// Runs from `y`, where the rows have their scores.
pub(super) fn run(
    place: &mut Place<'_, '_>,
    driver: &mut Driver<'_>,
    kept: &mut Option<Kept>,
    mut y: Vec<f64>,
    is_warm: bool,
) -> Result<()> {
    let Objective { summary, penalty, .. } = driver.problem;
    if !penalty.blocks.is_empty() && penalty.value(&y)? == f64::INFINITY {
        let tau = Tau { value: summary.curvature.recip(), curvature: summary.curvature };
        y = penalty.envelope(&y, &vec![0.0; y.len()], tau)?.point;
        place.rows().restart(&y, is_warm)?;
    }
    if !is_warm {
        *kept = None;
    }
    let time = 2.0 * place.rows().whole_times().product
        + SELECTION_TIMES[0] * y.len() as f64
        + SELECTION_TIMES[1];
    let barrier = f64::from(!(is_warm || summary.is_smooth()));
    let (mut context, mut step) =
        (Context { driver, time, barrier, last_gap: f64::INFINITY }, None);
    loop {
        let (at, rows) = place.rows().linearize(context.request())?;
        if !(at.loss.value.is_finite() && at.sums.size.is_finite()) {
            return Ok(());
        }
        let is_stationary = step
            .and_then(|step: Step<'_>| step.merit)
            .is_some_and(|length| length <= f64::EPSILON * context.driver.record.rounding());
        let Some(gap) =
            context.driver.check(rows, Iterate { is_stationary, ..Iterate::at(&y, &at, step) })?
        else {
            return Ok(());
        };
        let is_growing = match place {
            Place::Memory(memory) => Kept::renew(kept, memory, &context, &y, &at, gap)?,
            Place::Elsewhere(_) => false,
        };
        let set = kept.get_or_insert_with(|| Kept {
            columns: Vec::new(),
            submatrix: None,
            curvature: Curvature::new(true),
        });
        let target = context.driver.target();
        let enough = (0.5 * target).max(if is_growing { GAP_FRACTION * gap } else { 0.0 });
        let Report { length, gain } =
            set.descend(place, &mut context, &mut y, &at, [gap, enough])?;
        let is_adapting =
            gain > target && (is_growing || gain > LARGE_GAIN * context.driver.record.scale());
        step = Some(Step { merit: Some(length), is_adapting, ..Step::default() });
    }
}
