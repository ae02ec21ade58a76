//! Proximal Newton steps (Lee, Sun and Saunders, 2014) on a working set, for a loss with a continuous
//! gradient when much of `x` is 0.
//!
//! The set and its model of the Hessian are kept from step to step, and from one point of a path to the
//! next, for as long as they serve.

mod descent;
mod model;
mod predictor;
mod products;
mod steps;

use prox_datafits::Smoothness;
use prox_envelope::{Primal, Tau};
use prox_matrix::design::Submatrix;
use prox_rows::memory::{Cache, Memory};
use prox_rows::{Linearization, Rows};

use self::predictor::Predictor;
use self::steps::{Context, Curvature, Report};
use super::Place;
use super::working_set::{Census, is_gram_within, is_whole_within, least_size, select, unknowns};
use crate::certificate::Objective;
use crate::driver::{Driver, Iterate, Step};
use crate::error::Result;
use crate::tuning::{
    CLEARLY_LESS, GAP_FRACTION, LARGE_GAIN, MOST_SET_STEPS, SELECTION_TIMES, SET_GRAM_PRODUCTS,
    SET_GROWTH, SET_SURPLUS,
};

/// What lasts from one point of a path to the next.
#[derive(Default)]
pub(super) struct Memo {
    set: Option<Kept>,
    predictor: Predictor,
}

/// A working set, with what has been computed for it.
struct Kept {
    columns: Vec<usize>,
    /// A copy of those columns, unless they are all there are.
    submatrix: Option<(Submatrix, Cache)>,
    curvature: Curvature,
    /// The sets so far, with this one, that have left most of the columns waiting.
    crowded: usize,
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
    fn new(memory: &mut Memory<'_>, columns: Vec<usize>, crowded: usize) -> Self {
        // A dense Gram matrix pays even where it is expensive, as it brings Newton steps on the support.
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
        Self { columns, submatrix, curvature: Curvature::new(has_gram), crowded }
    }

    /// The gap on this set alone, and its [count](prox_envelope::Penalty::count_free) of free weights.
    fn own_gap(
        &self,
        driver: &Driver<'_>,
        y: &[f64],
        at: &Linearization,
    ) -> Result<(f64, Option<usize>)> {
        let Objective { summary, penalty, .. } = driver.problem;
        let unknowns = unknowns(penalty, &self.columns, penalty.dimension() / summary.outputs);
        let (own, point) = (penalty.restricted(&unknowns), &select(y, &unknowns));
        let gradient = &select(&at.gradient, &unknowns);
        let dual = own.dual(gradient, Primal { point, subgradient: None }, None)?;
        Ok((driver.record.estimate(at, dual), own.count_free(point, gradient)))
    }

    /// The whole gap, if all weights outside this set are surely held at 0.
    fn gap(&self, driver: &Driver<'_>, y: &[f64], at: &Linearization) -> Result<Option<f64>> {
        let all = self
            .submatrix
            .as_ref()
            .and_then(|_| driver.problem.penalty.count_free(y, &at.gradient));
        let own = all.map(|_| self.own_gap(driver, y, at)).transpose()?;
        Ok(own.filter(|&(_, free)| free == all).map(|pair| pair.0))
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
        let own = kept.as_ref().map(|set| set.gap(context.driver, y, at)).transpose()?.flatten();
        if own.is_some() {
            return Ok(false);
        }
        let violations = penalty.violations(y, &at.gradient, d, summary.curvature.recip())?;
        let mut least = least_size(memory);

        if let Some(set) = kept
            .as_ref()
            .filter(|_| !Census::new(&violations, last, least, SET_SURPLUS).is_incomplete)
        {
            // No single column need be at fault under a symmetric block, but the set's own gap tells.
            if !(set.own_gap(context.driver, y, at)?.0 < CLEARLY_LESS * gap) {
                return Ok(false);
            }
            least = least.max(SET_GROWTH * last.len());
        }
        let Census { size, is_growing, is_crowded, .. } =
            Census::new(&violations, last, least, SET_SURPLUS);
        let crowded = if is_crowded { 1 + kept.as_ref().map_or(0, |set| set.crowded) } else { 0 };
        // Rent or buy: once such sets have cost as much as all columns would, take those.
        let is_whole = is_crowded && is_whole_within(memory, crowded);
        *kept = None;
        let columns = penalty.working_set(&violations, if is_whole { d } else { size });
        *kept = Some(Self::new(memory, columns, crowded));
        Ok(is_growing && !is_whole)
    }

    /// Takes steps within the set, until its own gap is within the target or, if it `is_growing`, far below `gap`.
    fn descend(
        &mut self,
        place: &mut Place<'_, '_>,
        context: &mut Context<'_, '_>,
        y: &mut [f64],
        at: &Linearization,
        gap: f64,
        is_growing: bool,
    ) -> Result<Report> {
        let enough =
            (0.5 * context.driver.target()).max(if is_growing { GAP_FRACTION * gap } else { 0.0 });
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
        let guess = context.predictor.take().filter(|_| self.curvature.is_expensive(&rows));
        let guess = guess.and_then(|predictor| predictor.guess(&unknowns, &penalty, &own));
        let gain = guess
            .map_or(Ok(0.0), |end| steps::approach(&mut rows, context, &penalty, &mut own, &end))?;

        let (mut report, mut last, mut gap) = (Report { length: None, gain }, f64::INFINITY, gap);
        for count in 0..MOST_SET_STEPS {
            if count > 0 || gain > 0.0 {
                let (at, _) = rows.linearize(context.request())?;
                let dual =
                    penalty.dual(&at.gradient, Primal { point: &own, subgradient: None }, None)?;
                gap = context.driver.record.estimate(&at, dual);
                // A guess needs no margin, as the step that it would save is still to be had.
                let enough = if count == 0 { enough.max(context.driver.target()) } else { enough };
                if !(gap > enough) || context.driver.control.is_cancelled() {
                    break;
                }
            }
            let next =
                self.curvature.step(&mut rows, context, &penalty, &mut own, [gap, enough])?;
            report =
                Report { length: report.length.or(next.length), gain: report.gain + next.gain };
            let length = next.length.unwrap_or(f64::INFINITY);
            if count > 0 && !(length < last && next.gain > 0.0) {
                break;
            }
            last = length;
        }
        unknowns.iter().zip(own).for_each(|(&j, value)| y[j] = value);
        Ok(report)
    }
}

/// Runs from `y`, where the rows have their scores.
pub(super) fn run(
    place: &mut Place<'_, '_>,
    driver: &mut Driver<'_>,
    memo: &mut Memo,
    mut y: Vec<f64>,
    is_warm: bool,
) -> Result<()> {
    let Objective { summary, penalty, .. } = driver.problem;
    if !penalty.is_coercive() && penalty.value(&y)? == f64::INFINITY {
        let tau = Tau { value: summary.curvature.recip(), curvature: summary.curvature };
        y = penalty.envelope(&y, &vec![0.0; y.len()], tau)?.point;
        place.rows().restart(&y, is_warm)?;
    }
    if !is_warm {
        *memo = Memo::default();
    }
    let Memo { set: kept, predictor } = memo;
    predictor.advance(driver.record.penalty.value);
    let guide = (driver.is_bound_to_step() && !driver.polishes()).then_some(&*predictor);
    let time = 2.0 * place.rows().whole_times().product
        + SELECTION_TIMES[0] * y.len() as f64
        + SELECTION_TIMES[1];
    let barrier = f64::from(!(is_warm || summary.is_smooth()));
    let mut context = Context { driver, time, barrier, last_gap: f64::INFINITY, predictor: guide };
    let (mut step, mut is_corrected) = (None, false);
    loop {
        let (at, rows) = place.rows().linearize(context.request())?;
        if !(at.loss.value.is_finite() && at.sums.size.is_finite()) {
            return Ok(());
        }
        let is_stationary = step
            .and_then(|step: Step<'_>| step.merit)
            .is_some_and(|length| length <= f64::EPSILON * context.driver.record.rounding());
        let iterate = Iterate { is_stationary, ..Iterate::at(&y, &at, step) };
        let own = kept.as_ref().filter(|_| step.is_none() && context.driver.is_bound_to_step());
        // A path's last solution is no candidate, so it needs no bound. A set that is complete has its gap.
        let own = own.map(|set| set.gap(context.driver, &y, &at)).transpose()?.flatten();
        let Some(gap) =
            own.map_or_else(|| context.driver.check(rows, iterate), |gap| Ok(Some(gap)))?
        else {
            let record = &driver.record;
            predictor.finish(&record.point, record.penalty.value, is_corrected);
            return Ok(());
        };
        let is_growing = match place {
            Place::Memory(memory) if own.is_none() => {
                Kept::renew(kept, memory, &context, &y, &at, gap)?
            }
            _ => false,
        };
        let set = kept.get_or_insert_with(|| Kept {
            columns: Vec::new(),
            submatrix: None,
            curvature: Curvature::new(true),
            crowded: 0,
        });
        let target = context.driver.target();
        let Report { length, gain } =
            set.descend(place, &mut context, &mut y, &at, gap, is_growing)?;
        let is_adapting =
            gain > target && (is_growing || gain > LARGE_GAIN * context.driver.record.scale());
        is_corrected |= length.is_some();
        step = Some(Step { merit: length, is_adapting, ..Step::default() });
    }
}
