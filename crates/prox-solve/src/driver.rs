//! The one place that counts, certifies and reports iterations, detects a stall, hands over to the next
//! method, and decides the status. A method only takes steps, and shows each iterate to [`Driver::check`].
//!
//! A gap within the tolerance says little about a weight whose rows hardly move the objective. So
//! where steps are cheap the solve then *polishes*: it goes on to a finer tolerance, and until the
//! scores settle.

use prox_envelope::Primal;
use prox_kernels::norm;
use prox_rows::{Linearization, Linearized};

use crate::certificate::{Objective, Record};
use crate::error::{Error, Result};
use crate::options::Control;
use crate::recession::{self, Recession};
use crate::solution::{Method, Progress, Status};
use crate::tuning::{FAST_PROGRESS, FIRST_RECESSION_TEST, PATIENCE, SHORT_PATIENCE, SLOW_PROGRESS};

/// What a method says of the step that it has just taken.
#[derive(Clone, Copy, Default)]
pub(crate) struct Step<'a> {
    /// A number that falls to 0 as the method converges. A step of an inner solve has none.
    pub(crate) merit: Option<f64>,
    /// Whether the method is still adapting, as while its working set grows or its damping falls.
    pub(crate) is_adapting: bool,
    /// An estimate of the objective's error, if the gradient is small enough for one.
    pub(crate) estimate: Option<f64>,
    /// The direction, if it may be one along which the objective falls for ever.
    pub(crate) direction: &'a [f64],
}

/// An iterate, as a method shows it.
#[derive(Clone, Copy)]
pub(crate) struct Iterate<'a> {
    pub(crate) rows: &'a Linearization,
    pub(crate) primal: Primal<'a>,
    /// The squared movement of any multipliers.
    pub(crate) movement: f64,
    /// Whether the gradient is only rounding.
    pub(crate) is_stationary: bool,
    /// The step that led here, unless this is where the method began.
    pub(crate) step: Option<Step<'a>>,
}

impl<'a> Iterate<'a> {
    /// A feasible `point` with no multipliers.
    pub(crate) fn at(point: &'a [f64], rows: &'a Linearization, step: Option<Step<'a>>) -> Self {
        Self {
            rows,
            primal: Primal { point, subgradient: None },
            movement: 0.0,
            is_stationary: false,
            step,
        }
    }
}

/// Why the iterations end.
#[derive(Clone, Copy, PartialEq)]
enum Ending {
    Met,
    Unbounded,
    Cancelled,
    Limit,
    Stall,
}

pub(crate) struct Driver<'a> {
    pub(crate) problem: Objective<'a>,
    pub(crate) control: Control<'a>,
    pub(crate) record: Record<'a>,
    pub(crate) iterations: usize,
    /// Whether a start that meets the tolerance must still take a step, so that a path moves at each point.
    pub(crate) must_step: bool,
    /// The methods that have run, and those that are yet to, with the next one last.
    pub(crate) methods: Vec<Method>,
    waiting: Vec<Method>,
    report: &'a mut dyn FnMut(&Progress),
    /// The finer tolerance, if steps are cheap.
    polish: Option<f64>,
    is_polishing: bool,
    /// The fraction of the tolerance that the present method aims at. It need not get there.
    pub(crate) margin: f64,
    /// Whether the method's own estimate has put the objective within the tolerance.
    is_estimated: bool,
    least_merit: f64,
    last_objective: f64,
    /// The iterations since there was progress.
    stagnant: usize,
    ending: Option<Ending>,
}

impl<'a> Driver<'a> {
    pub(crate) fn new(
        problem: Objective<'a>,
        control: Control<'a>,
        record: Record<'a>,
        polish: Option<f64>,
        report: &'a mut dyn FnMut(&Progress),
    ) -> Self {
        let (methods, waiting) = Default::default();
        let (is_polishing, is_estimated, ending) = (false, false, None);
        let (least_merit, last_objective) = (f64::INFINITY, f64::INFINITY);
        Self {
            problem,
            control,
            record,
            iterations: 0,
            must_step: false,
            methods,
            waiting,
            report,
            polish,
            is_polishing,
            margin: 1.0,
            is_estimated,
            least_merit,
            last_objective,
            stagnant: 0,
            ending,
        }
    }

    /// Lets `run` iterate with each method of the `plan` in turn, until one ends the solve.
    pub(crate) fn run(
        &mut self,
        plan: &[Method],
        mut run: impl FnMut(Method, &mut Self) -> Result<()>,
    ) -> Result<()> {
        self.waiting = plan.iter().rev().copied().collect();
        while let Some(method) = self.waiting.pop().filter(|_| self.ending.is_none()) {
            self.methods.push(method);
            (self.least_merit, self.stagnant, self.margin) = (f64::INFINITY, 0, 1.0);
            run(method, self)?;
        }
        Ok(())
    }

    /// The tolerance that is aimed at now.
    pub(crate) fn tolerance(&self) -> f64 {
        self.polish.filter(|_| self.is_polishing).unwrap_or(self.margin * self.control.tolerance)
    }

    /// The gap that is aimed at now.
    pub(crate) fn target(&self) -> f64 {
        self.record.target(self.tolerance())
    }

    /// Whether the solve will go on beyond the caller's tolerance.
    pub(crate) fn polishes(&self) -> bool {
        self.polish.is_some()
    }

    /// Whether the solve cannot end at its start.
    pub(crate) fn is_bound_to_step(&self) -> bool {
        self.must_step && self.control.max_iterations > 0 && !self.control.is_cancelled()
    }

    /// Whether multipliers that move by so much may stay. A movement is a square, so it has digits far
    /// below the rounding of the objective.
    pub(crate) fn has_settled(&self, movement: f64) -> bool {
        let least = f64::EPSILON.sqrt() * self.record.rounding();
        !self.is_polishing || movement <= self.tolerance() * self.record.scale() + least
    }

    /// Returns an estimate of the iterate's gap, or `None` if the method is to stop.
    pub(crate) fn check(
        &mut self,
        rows: &mut dyn Linearized,
        iterate: Iterate<'_>,
    ) -> Result<Option<f64>> {
        let Iterate { rows: at, primal, step, .. } = iterate;
        if let Some(step) = step {
            self.iterations += 1;
            self.note(step);
        }
        let is_thorough = self.is_polishing || self.stagnant > 0 || primal.subgradient.is_some();
        let gap =
            self.record.certify(rows, at, primal, self.tolerance() / self.margin, is_thorough)?;
        if step.is_some() {
            let (objective, gap) = (self.record.objective(), self.record.gap());
            (self.report)(&Progress { iteration: self.iterations, objective, gap });
        }
        let direction = step.map_or(&[][..], |step| step.direction);
        let Some(ending) = self.judge(rows, iterate, direction)? else { return Ok(Some(gap)) };
        let tolerance = self.control.tolerance;
        let has_more_to_do = self.polishes() || !self.record.meets(tolerance);
        let hands_over = ending == Ending::Stall && !self.waiting.is_empty() && has_more_to_do;
        if !(hands_over || self.record.meets(tolerance)) {
            self.record.certify(rows, at, primal, f64::INFINITY, true)?;
        }
        if let Some(dual) = self.record.fallback(tolerance) {
            rows.keep(dual)?;
        }
        if !hands_over {
            let is_final = matches!(ending, Ending::Met | Ending::Stall);
            let is_unbounded = is_final && self.recession(rows, direction)? != Recession::None;
            self.ending = Some(if is_unbounded { Ending::Unbounded } else { ending });
        }
        Ok(None)
    }

    fn note(&mut self, step: Step<'_>) {
        let Some(merit) = step.merit else { return };
        let (objective, target) =
            (self.record.objective(), self.record.target(self.control.tolerance));
        self.is_estimated &= objective >= self.last_objective - target;
        self.is_estimated |=
            !step.is_adapting && step.estimate.is_some_and(|error| 2.0 * error <= target);
        // Slow progress is worth waiting for only if there is no other method.
        let is_patient = self.waiting.is_empty();
        let has_fallen = is_patient
            && objective < self.last_objective - self.record.rounding().max(self.record.loss.error);
        let is_less =
            merit < if is_patient { SLOW_PROGRESS } else { FAST_PROGRESS } * self.least_merit;
        self.stagnant =
            if has_fallen || is_less || step.is_adapting { 0 } else { self.stagnant + 1 };
        self.last_objective = objective;
        if is_less {
            self.least_merit = merit;
        }
    }

    fn judge(
        &mut self,
        rows: &mut dyn Linearized,
        iterate: Iterate<'_>,
        direction: &[f64],
    ) -> Result<Option<Ending>> {
        let (summary, tolerance) = (self.problem.summary, self.control.tolerance);
        let is_met = self.record.meets(tolerance);
        if is_met && !self.is_polishing {
            (self.is_polishing, self.least_merit, self.stagnant) = (true, f64::INFINITY, 0);
        }
        // After a Newton step the scores err by the square of their change, and the gap by the square
        // of that.
        let is_polished = |finer: f64| {
            let change =
                iterate.rows.largest_change / summary.distance.min(norm(iterate.primal.point));
            let has_settled =
                iterate.is_stationary || !(change.powi(4) > finer.max(f64::EPSILON.powi(2)));
            self.record.meets(finer) && has_settled && self.has_settled(iterate.movement)
        };
        let patience = if is_met || !self.waiting.is_empty() { SHORT_PATIENCE } else { PATIENCE };
        let may_end =
            self.record.meets(self.margin * tolerance) && (self.iterations > 0 || !self.must_step);
        let ending = if may_end && self.polish.is_none_or(is_polished) {
            Ending::Met
        } else if self.control.is_cancelled() {
            Ending::Cancelled
        } else if self.iterations >= self.control.max_iterations {
            Ending::Limit
        } else if self.stagnant >= patience {
            Ending::Stall
        } else {
            let is_due =
                self.iterations >= FIRST_RECESSION_TEST && self.iterations.is_power_of_two();
            let has_no_loss =
                self.record.excess() <= tolerance * (summary.loss.value - summary.floor);
            let is_suspect = is_due || has_no_loss && summary.floor.is_finite();
            let is_unbounded =
                is_suspect && self.recession(rows, direction)? == Recession::Complete;
            return Ok(is_unbounded.then_some(Ending::Unbounded));
        };
        Ok(Some(ending))
    }

    /// Follows the best point itself, and the last `direction`.
    fn recession(&self, rows: &mut dyn Linearized, direction: &[f64]) -> Result<Recession> {
        let (Objective { summary, penalty, .. }, point) = (self.problem, &self.record.point);
        let mut found = Recession::None;
        // An intercept alone runs off only if the constant model has no minimizer, which takes many steps.
        let is_held = summary.floor.is_finite() && penalty.is_coercive();
        if is_held
            && (!summary.shape.has_open_end
                || self.iterations < FIRST_RECESSION_TEST && !self.polishes())
        {
            return Ok(found);
        }
        for ray in [point, direction] {
            if self.record.objective().is_finite() && found != Recession::Complete {
                found = found.max(recession::follow(rows, self.problem, point, ray)?);
            }
        }
        Ok(found)
    }

    /// How the solve has ended, given the record as it now stands.
    pub(crate) fn status(&self) -> Result<Status> {
        let record = &self.record;
        Ok(match self.ending {
            Some(Ending::Unbounded) => Status::NoMinimizer,
            _ if record.meets(self.control.tolerance) => Status::Converged,
            Some(Ending::Cancelled) => Status::Cancelled,
            Some(Ending::Limit) => Status::IterationLimit,
            _ if record.objective().is_finite() => {
                let is_unchanged = (record.objective() - self.last_objective).abs()
                    <= record.target(self.control.tolerance);
                if self.is_estimated && is_unchanged { Status::Estimated } else { Status::Stalled }
            }
            _ if self.problem.summary.shape.has_domain => Status::Infeasible,
            _ => return Err(Error::Overflow),
        })
    }
}
