//! When the general method holds its multipliers, and when it stops.
//!
//! A gap within the tolerance says little about a weight whose rows hardly move the objective. So
//! where Newton steps are cheap the method then polishes: it goes on to a finer tolerance, and
//! until the margins settle.

use crate::certificate::Record;
use crate::control::Control;
use crate::rows::Costs;
use crate::solution::Status;

/// A Newton step of up to so many nanoseconds is polished to the square of the tolerance, and one
/// of a hundredth of that to rounding.
const CHEAP_STEP: f64 = 1e7;

/// So many outer iterations without progress end the solve, and fewer once it has an answer.
const PATIENCE: usize = 25;
const PATIENCE_WITH_ANSWER: usize = 6;

/// The finer tolerance, if Newton steps are cheap.
pub(crate) fn polish(tolerance: f64, costs: Costs) -> Option<f64> {
    match costs.gram + costs.factor + 2.0 * costs.product {
        cost if cost <= 0.01 * CHEAP_STEP => Some(0.0),
        cost if cost <= CHEAP_STEP => Some(tolerance.powi(2).min(tolerance)),
        _ => None,
    }
}

pub(crate) struct Stopping<'a> {
    control: Control<'a>,
    /// The finer tolerance, if steps are cheap.
    polish: Option<f64>,
    is_polishing: bool,
    /// Whether the Newton decrement has put the objective within the tolerance.
    is_estimated: bool,
    least_merit: f64,
    last_objective: f64,
    idle: usize,
}

impl<'a> Stopping<'a> {
    pub(crate) fn new(control: Control<'a>, costs: Costs) -> Self {
        let polish = polish(control.tolerance, costs).filter(|_| control.polishes);
        Self {
            control,
            polish,
            is_polishing: false,
            is_estimated: false,
            least_merit: f64::INFINITY,
            last_objective: f64::INFINITY,
            idle: 0,
        }
    }

    /// The tolerance that is aimed at now.
    pub(super) fn tolerance(&self) -> f64 {
        self.polish.filter(|_| self.is_polishing).unwrap_or(self.control.tolerance)
    }

    /// Whether the multipliers need not move any more.
    pub(super) fn holds(&self, record: &Record, complementarity: f64, movement: f64) -> bool {
        complementarity <= 0.5 * record.aim(self.tolerance()) && self.is_at_rest(record, movement)
    }

    /// A movement is a square, so it has digits far below the resolution of the objective.
    fn is_at_rest(&self, record: &Record, movement: f64) -> bool {
        let least = f64::EPSILON.sqrt() * record.resolution;
        !self.is_polishing || movement <= self.tolerance() * record.size() + least
    }

    pub(super) fn has_nearly_no_loss(&self, record: &Record) -> bool {
        record.has_nearly_no_loss(self.control.tolerance)
    }

    /// Notes an outer iteration: an `estimate` of the objective's error, a `merit` that falls to 0
    /// as the method converges, and whether the damping is still on its way down.
    pub(super) fn note(&mut self, record: &Record, estimate: f64, merit: f64, is_slowed: bool) {
        let aim = record.aim(self.control.tolerance);
        self.is_estimated &= record.objective >= self.last_objective - aim;
        self.is_estimated |= !is_slowed && estimate <= 0.5 * aim;
        // With an estimate in hand, only a fast approach to a certificate is worth waiting for.
        let is_patient = self.is_polishing || !self.is_estimated;
        let has_fallen = is_patient && record.objective < self.last_objective - record.resolution;
        let is_less = merit < if is_patient { 0.9 } else { 0.5 } * self.least_merit;
        self.idle = if has_fallen || is_less || is_slowed { 0 } else { self.idle + 1 };
        self.last_objective = record.objective;
        if is_less {
            self.least_merit = merit;
        }
    }

    /// `stride` is the greatest change of a margin in the last step, relative to their scale.
    pub(super) fn verdict(
        &mut self,
        record: &Record,
        stride: f64,
        movement: f64,
    ) -> Option<Status> {
        let is_met = record.meets(self.control.tolerance);
        if is_met && !self.is_polishing {
            (self.is_polishing, self.least_merit, self.idle) = (true, f64::INFINITY, 0);
        }
        // After a Newton step the margins err by the square of its stride, and the gap by the
        // square of that.
        let is_polished = self.polish.is_none_or(|tolerance| {
            record.meets(tolerance)
                && stride.powi(4) <= tolerance
                && self.is_at_rest(record, movement)
        });
        let patience = if is_met || self.is_estimated { PATIENCE_WITH_ANSWER } else { PATIENCE };
        let status = if is_met && is_polished {
            Status::Converged
        } else if self.control.is_cancelled() {
            Status::Cancelled
        } else if record.iterations >= self.control.max_iterations {
            Status::IterationLimit
        } else if self.idle < patience {
            return None;
        } else if self.is_estimated {
            Status::Estimated
        } else {
            Status::Stalled
        };
        Some(if is_met { Status::Converged } else { status })
    }
}
