//! When to stop: the best point and the best lower bound so far, held against the tolerance.

use super::gap::LARGEST_EXCUSED_SIZE;
use super::problem::{Point, Problem};
use crate::Loss;

/// The relative error of an objective, below which a gap means nothing.
const RESOLUTION: f64 = 64.0 * f64::EPSILON;

/// A point that only just meets the tolerance may pass it by this factor once it is stored.
const STORAGE: f64 = 1.1;

/// How much more than the tolerance a method tries for, because it comes cheaply.
#[derive(Clone, Copy)]
pub(super) struct Ambition {
    /// The factor on the tolerance.
    factor: f64,
    /// Outliers can make up nearly all of the objective, whatever the weights. So the tolerance
    /// applies also to the gain over the constant model, down to this share of the objective.
    least_gain: f64,
}

impl Ambition {
    /// For when each further digit costs as much as the last.
    pub(super) const MODEST: Self = Self { factor: 1.0, least_gain: 0.1 };
    /// For exact Newton steps.
    pub(super) const THOROUGH: Self = Self { factor: 1.0, least_gain: 1e-6 };
    /// For a problem so small that nobody waits for it.
    pub(super) const POLISHED: Self = Self { factor: 1e-4, least_gain: 1e-6 };
}

pub(super) struct Goal<'a> {
    problem: &'a Problem<'a>,
    tol: f64,
    constant_objective: f64,
    pub(super) ambition: Ambition,
    /// The best point offered, whose small weights are exactly 0.
    pub(super) best: Point,
    /// No point has a lower objective.
    pub(super) bound: f64,
    /// Like `bound`, but from dual slopes that are only nearly feasible.
    pub(super) estimated_bound: f64,
    /// What rounding in the scores can do to the best objective.
    noise: f64,
}

impl<'a> Goal<'a> {
    pub(super) fn new(problem: &'a Problem<'a>, tol: f64) -> Self {
        let constant = problem.constant_point();
        Self {
            problem,
            tol,
            constant_objective: constant.objective,
            ambition: Ambition::MODEST,
            noise: noise(problem, &constant),
            best: constant,
            bound: problem.floor,
            estimated_bound: problem.floor,
        }
    }

    pub(super) fn offer(&mut self, point: &Point) {
        if point.objective < self.best.objective {
            self.best.clone_from(point);
            self.noise = noise(self.problem, point);
        }
    }

    /// The gap that the tolerance allows at this objective. The least value may be nearer to 0.
    pub(super) fn allowed(&self, objective: f64) -> f64 {
        (self.tol / (1.0 + self.tol)).max(RESOLUTION) * objective.abs() + self.noise
    }

    /// The gap to try for at this objective.
    pub(super) fn aim(&self, objective: f64) -> f64 {
        let Ambition { factor, least_gain } = self.ambition;
        let excess = objective - self.problem.floor;
        let gain = (self.constant_objective - objective).max(least_gain * excess);
        let wanted = factor * self.tol * excess.min(gain).min(objective.abs());
        wanted.max(16.0 * RESOLUTION * objective.abs() + self.noise).min(self.allowed(objective))
    }

    /// Whether a point with this objective is known to be within `gap` of the optimum.
    pub(super) fn is_bound_within(&self, objective: f64, gap: f64) -> bool {
        objective - self.bound.max(self.estimated_bound) <= gap
    }

    pub(super) fn is_met(&self) -> bool {
        self.is_bound_within(self.best.objective, self.allowed(self.best.objective))
    }

    /// Whether the best point meets the tolerance also as a model in the data's units, where
    /// rounding has changed its objective to `stored`.
    pub(super) fn is_met_as(&self, stored: f64) -> bool {
        let is_exact_fit = self.best.objective - self.problem.floor <= self.noise
            && self.is_bound_within(stored, self.allowed(self.constant_objective));
        self.is_met()
            && (is_exact_fit || self.is_bound_within(stored, STORAGE * self.allowed(stored)))
    }

    pub(super) fn is_surpassed(&self) -> bool {
        self.is_bound_within(self.best.objective, self.aim(self.best.objective))
    }
}

/// This matters only where the optimum is 0 to rounding, so that no relative gap can be small.
fn noise(problem: &Problem<'_>, point: &Point) -> f64 {
    let size: f64 = point.x.iter().map(|x| x.abs()).sum();
    let error = 16.0 * f64::EPSILON * (1.0 + size.min(LARGEST_EXCUSED_SIZE));
    match problem.loss {
        Loss::Logistic | Loss::Hinge | Loss::SquaredHinge => 0.0,
        Loss::Squared => error * error,
        Loss::Huber(delta) => error * error.min(delta),
        Loss::Absolute | Loss::Quantile(_) | Loss::EpsilonInsensitive(_) => error,
        _ => error * problem.shares().map(|(i, share)| share * problem.term(i).count).sum::<f64>(),
    }
}
