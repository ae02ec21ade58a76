//! The general method: the proximal method of multipliers (Rockafellar, 1976), with semismooth
//! Newton steps (Li, Sun and Toh, 2018).
//!
//! With multipliers `u` for the rows and `v` for the unknowns, and a centre `c`, it minimizes
//!
//! ```text
//! φ(y) = Σ wᵢ·M_σ gᵢ(mᵢ + σuᵢ) + M_τ r(y + τv) + Δ‖y − c‖²/2
//! ```
//!
//! roughly, moves `u`, `v` and `c`, and shrinks `σ`, `τ` and `Δ`. Once the multipliers are good
//! enough it holds them, and moves only the centre, until the gradient vanishes and so certifies.

pub(crate) mod cholesky;
pub(crate) mod line;
mod preconditioner;
mod stopping;
mod system;
mod woodbury;

use prox_kernels::{axpy, dot, norm};

use self::stopping::Stopping;
pub(crate) use self::stopping::polish;
pub(crate) use self::system::FEW_PRODUCTS;
use self::system::{LinearSolver, System};
pub(crate) use self::woodbury::Woodbury;
use crate::certificate::Candidate;
use crate::error::{Error, Result};
use crate::penalty::{Envelope, Hessian, Rounding};
use crate::recession::{self, Recession};
use crate::rows::{Linearization, Rows, Summary};
use crate::solution::Status;
use crate::task::Task;

/// `τ` at the start, and `Δ`, in units of the typical inverse curvature and curvature.
const FIRST_TAU: f64 = 10.0;
const FIRST_DAMPING: f64 = 1e-3;

/// An inner solve ends when the Newton decrement is below this fraction of the movement of `u`,
/// `v` and `c`, or after so many steps.
const INNER_TOLERANCE: f64 = 0.1;
const MOST_INNER_STEPS: usize = 50;

/// A step shorter than this has met kinks that the Hessian knew nothing of, as it does along a rare
/// column. Later steps see them through a barrier, as in an interior-point method. Each step that is
/// within this of full length multiplies the barrier by it, until it is negligible.
const SHORT_STEP: f64 = 0.1;
const LEAST_BARRIER: f64 = 1e-4;

/// φ and its parts at the iterate.
struct Point {
    sums: Linearization,
    envelope: Envelope,
    /// The gradient of φ without its proximal term.
    residual: Vec<f64>,
    /// The Fenchel–Young gaps at `p` of the rows and of the penalty's squared parts.
    complementarity: f64,
    /// The rounding errors of the rows' gradient, of `v⁺`, and of both together.
    row_errors: Vec<f64>,
    rounding: Rounding,
    errors: Vec<f64>,
}

impl Point {
    fn candidate(&self) -> Candidate<'_> {
        Candidate {
            rows: &self.sums,
            envelope: &self.envelope,
            errors: &self.row_errors,
            rounding: &self.rounding,
        }
    }

    fn is_noise(&self, gradient: &[f64]) -> bool {
        gradient.iter().zip(&self.errors).all(|(entry, error)| entry.abs() <= 0.5 * error)
    }
}

#[derive(Default)]
struct Step {
    /// The Newton decrement, and the part of it that is due to `Δ`.
    decrement: f64,
    damped: f64,
    length: f64,
}

struct Method<'a, 'b> {
    rows: &'a mut dyn Rows,
    task: &'a mut Task<'b>,
    summary: Summary,
    y: Vec<f64>,
    centre: Vec<f64>,
    v: Vec<f64>,
    /// `σ` and `τ`, as a fraction of their first values.
    smoothing: f64,
    damping: f64,
    /// The weight of the barrier in the Hessian. It steers the steps, and is no part of φ.
    barrier: f64,
    /// Whether the last iteration held the multipliers too, as it must before `Δ` falls on its own.
    has_held: bool,
    inner_steps: usize,
    last_step: Vec<f64>,
    solver: LinearSolver,
}

/// Runs from `y`, where the rows have their margins. A `warm` start takes `v` from the gradient there.
pub(crate) fn solve(
    rows: &mut dyn Rows,
    task: &mut Task<'_>,
    y: Vec<f64>,
    warm: bool,
) -> Result<Status> {
    let summary = rows.summary();
    // Plain Newton steps need damping only where the Hessian is singular. There the gradient's
    // rounding moves y by ε/Δ, which must leave it well over half of its digits.
    let is_plain = summary.is_smooth && !task.penalty.has_multipliers();
    let damping = match is_plain {
        true if task.penalty.is_strongly_convex() => 0.0,
        true => f64::EPSILON.cbrt(),
        false => FIRST_DAMPING,
    };
    let mut method = Method {
        rows,
        task,
        summary,
        centre: y.clone(),
        v: vec![0.0; y.len()],
        smoothing: 1.0,
        damping: damping * summary.mass / summary.sigma,
        barrier: 0.0,
        has_held: is_plain,
        inner_steps: 0,
        last_step: vec![0.0; y.len()],
        solver: LinearSolver::new(summary.is_smooth),
        y,
    };
    if warm && method.task.penalty.has_multipliers() {
        let point = method.linearize()?;
        method.v = point.envelope.multipliers;
        axpy(-1.0, &point.residual, &mut method.v);
    }
    method.run()
}

impl Method<'_, '_> {
    fn sigma(&self) -> f64 {
        if self.summary.is_smooth { 0.0 } else { self.smoothing * self.summary.sigma }
    }

    fn tau(&self) -> f64 {
        self.smoothing * FIRST_TAU * self.summary.sigma / self.summary.mass
    }

    fn run(&mut self) -> Result<Status> {
        let first = self.task.record.iterations;
        let costs = self.rows.costs(self.summary.count);
        let mut stopping = Stopping::new(self.task.control, costs);
        let (point, status) = loop {
            let point = self.linearize()?;
            let Task { penalty, record, report, .. } = self.task;
            record.certify(self.rows, penalty, &point.candidate(), stopping.tolerance())?;
            if record.iterations > first {
                report(&record.progress());
            }
            let scale = self.summary.distance.min(norm(&self.y));
            let stride =
                if point.is_noise(&point.residual) { 0.0 } else { point.sums.stride / scale };
            let movement = point.sums.movement + point.envelope.movement;
            if let Some(status) = stopping.verdict(record, stride, movement) {
                break (point, status);
            }
            let is_due = record.iterations >= 8 && record.iterations.is_power_of_two();
            if (is_due || stopping.has_nearly_no_loss(record))
                && self.recession()? == Recession::Complete
            {
                return Ok(Status::NoMinimizer);
            }
            let holds = stopping.holds(self.task.record, point.complementarity, movement);
            self.iterate(&point, holds, &mut stopping)?;
            self.task.record.iterations += 1;
        };
        self.conclude(&point, status)
    }

    fn linearize(&mut self) -> Result<Point> {
        let penalty = self.task.penalty;
        let envelope = penalty.envelope(&self.y, &self.v, self.tau())?;
        let offset: Vec<f64> = envelope.point.iter().zip(&self.y).map(|(p, y)| p - y).collect();
        let sums = self.rows.linearize(self.sigma(), &offset)?;
        let residual: Vec<f64> = (0..self.y.len())
            .map(|j| sums.gradient[j] + envelope.multipliers[j] + penalty.l2[j] * self.y[j])
            .collect();
        if !(sums.sizes.is_finite() && residual.iter().all(|entry| entry.is_finite())) {
            return Err(Error::Overflow);
        }
        let row_errors = self.task.errors(&self.summary, &sums);
        let rounding = penalty.rounding(&self.y, &envelope, self.tau(), sums.size(&self.summary));
        let mut errors = row_errors.clone();
        errors.iter_mut().zip(&rounding.errors).for_each(|(error, more)| *error += more);
        let squares = offset.iter().zip(&penalty.l2).map(|(offset, l2)| 0.5 * l2 * offset * offset);
        let complementarity = sums.complementarity + squares.sum::<f64>();
        Ok(Point { complementarity, sums, envelope, residual, row_errors, rounding, errors })
    }

    /// One Newton step on φ, and then the outer update if it is due.
    fn iterate(&mut self, point: &Point, holds: bool, stopping: &mut Stopping<'_>) -> Result<()> {
        if holds {
            self.centre.clone_from(&self.y);
        }
        // Below this damping, the rounding of the gradient would move y along a flat direction.
        let noise = point.row_errors.iter().copied().fold(0.0, f64::max);
        let least_damping = noise / (norm(&self.y) + self.summary.distance);
        self.damping = self.damping.max(least_damping).max(f64::MIN_POSITIVE);

        let away: Vec<f64> = self.y.iter().zip(&self.centre).map(|(y, c)| y - c).collect();
        let mut gradient = point.residual.clone();
        axpy(self.damping, &away, &mut gradient);
        let movement =
            point.sums.movement + point.envelope.movement + self.damping * dot(&away, &away);
        let is_noise = point.is_noise(&gradient);
        let has_barrier = !is_noise
            && self.barrier >= LEAST_BARRIER
            && point.sums.curved < self.summary.count
            && self.rows.add_barrier(self.barrier);
        let curved = if has_barrier { self.summary.count } else { point.sums.curved };
        let Step { decrement, damped, length } =
            if is_noise { Step::default() } else { self.step(point, &gradient, curved)? };

        let error = point.complementarity.max(0.0) + decrement;
        // A small decrement may only mean a stiff Hessian, so the gradient must be small too.
        let allowed = self.task.control.tolerance * point.sums.size(&self.summary);
        let mut entries = point.residual.iter().zip(&point.errors);
        let is_level = !has_barrier && entries.all(|(entry, error)| entry.abs() <= allowed + error);
        // Where the damping outweighs the curvature, far more than the decrement may be left to gain.
        let left = error + damped / FIRST_DAMPING + point.rounding.cost;
        let estimate = if is_level { left } else { f64::INFINITY };
        if holds {
            // The damping is not what holds back a step that the line search has cut.
            let is_slowed = length >= SHORT_STEP
                && damped > FIRST_DAMPING * decrement
                && self.damping > 2.0 * least_damping;
            self.damping *= if is_slowed && self.has_held { 0.01 } else { 1.0 };
            self.inner_steps = 0;
            stopping.note(self.task.record, estimate, error, is_slowed);
        } else if decrement <= INNER_TOLERANCE * movement + 0.01 * self.task.record.resolution
            || self.inner_steps == MOST_INNER_STEPS
        {
            self.update(point)?;
            stopping.note(self.task.record, f64::INFINITY, error.min(f64::MAX) + movement, false);
        } else {
            self.inner_steps += 1;
        }
        self.has_held = holds;
        Ok(())
    }

    /// Takes a Newton step, where so many rows have curvature.
    fn step(&mut self, point: &Point, gradient: &[f64], curved: f64) -> Result<Step> {
        let (tau, penalty) = (self.tau(), self.task.penalty);
        let hessian = Hessian::new(penalty, &point.envelope, tau, self.summary.distance)?;
        let system = System {
            penalty: &hessian,
            damping: self.damping,
            gradient,
            errors: &point.errors,
            size: self.task.record.size(),
            dimension: penalty.dimension(),
            outputs: self.summary.outputs,
            costs: self.rows.costs(curved),
            curved,
        };
        let direction = self.solver.solve(self.rows, &system, &self.task.control)?;
        let decrement = -dot(gradient, &direction);
        if !(decrement > 0.0 && decrement.is_finite()) {
            return Ok(Step::default());
        }
        let damped = direction.iter().map(|d| self.damping * d * d).sum::<f64>();
        let curvature =
            damped + direction.iter().zip(&penalty.l2).map(|(d, l2)| l2 * d * d).sum::<f64>();
        let (rows, has_multipliers) = (&mut *self.rows, penalty.has_multipliers());
        rows.aim(&direction);
        let length = rows.search(decrement, &mut |length| {
            let mut rise = length * curvature;
            if has_multipliers && rise.is_finite() {
                let mut y = self.y.clone();
                axpy(length, &direction, &mut y);
                let mut change = match penalty.envelope(&y, &self.v, tau) {
                    Err(Error::Overflow) => return Ok(f64::INFINITY),
                    envelope => envelope?.multipliers,
                };
                axpy(-1.0, &point.envelope.multipliers, &mut change);
                rise += dot(&change, &direction);
            }
            Ok(rise)
        })?;
        rows.advance(length);
        axpy(length, &direction, &mut self.y);
        self.last_step = direction;
        if length < SHORT_STEP {
            self.barrier = 1.0;
        } else if length > 1.0 - SHORT_STEP {
            self.barrier *= SHORT_STEP;
        }

        Ok(Step { decrement, damped, length })
    }

    /// The outer update. The easier the inner solve was, the more the smoothing shrinks, and it grows
    /// after one that failed.
    fn update(&mut self, point: &Point) -> Result<()> {
        self.v = self.task.penalty.envelope(&self.y, &self.v, self.tau())?.multipliers;
        self.rows.update_multipliers();
        self.centre.clone_from(&self.y);
        let factor = match std::mem::take(&mut self.inner_steps) {
            0..=3 => 0.2,
            4..=8 => 0.5,
            MOST_INNER_STEPS => 5.0,
            _ => 1.0,
        };
        // A multiplier is a difference divided by the smoothing, and must keep a third of its digits.
        let size = norm(&self.y) / self.summary.distance;
        let least = self.summary.epsilon.powf(2.0 / 3.0) * size.clamp(self.summary.epsilon, 1.0);
        let has_digits = point.rounding.relative <= self.task.penalty.epsilon().cbrt();
        if factor > 1.0 || self.smoothing * factor >= least && has_digits {
            self.smoothing *= factor;
            self.damping *= factor;
        }
        Ok(())
    }

    fn recession(&mut self) -> Result<Recession> {
        let tau = self.tau();
        let Task { penalty, record, .. } = self.task;
        let mut found = Recession::None;
        // If only the intercepts are free to run off, the point shows which way they do.
        let rays = if penalty.is_strongly_convex() { 1 } else { 2 };
        for ray in [&record.point, &self.last_step].into_iter().take(rays) {
            if record.objective.is_finite() && found != Recession::Complete {
                found = found.max(recession::follow(self.rows, penalty, tau, &record.point, ray)?);
            }
        }
        Ok(found)
    }

    fn conclude(&mut self, point: &Point, status: Status) -> Result<Status> {
        let Task { penalty, record, control, .. } = self.task;
        record.certify_unless_met(self.rows, penalty, &point.candidate(), control.tolerance)?;
        let status = if record.meets(control.tolerance) { Status::Converged } else { status };
        if status == Status::Stalled && record.objective == f64::INFINITY {
            let has_domain = self.summary.has_domain;
            return if has_domain { Ok(Status::Infeasible) } else { Err(Error::Overflow) };
        }
        let is_final = !matches!(status, Status::Cancelled | Status::IterationLimit);
        Ok(if is_final && self.recession()? != Recession::None {
            Status::NoMinimizer
        } else {
            status
        })
    }
}
