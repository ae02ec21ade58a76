//! Newton's method on the rounded objective, whose rounding shrinks as the steps succeed.

use prox_conjugates::Loss as _;
use prox_kernels::{axpy, dot};

use super::goal::{Ambition, Goal};
use super::line;
use super::problem::{Point, Problem};
use super::surrogate::{Direction, Expansion, Surrogate};
use super::system::{Hessian, Iterate, Pull, Solver};

/// The first rounding, as a share of what the objective might still fall.
const FIRST_MU: f64 = 0.1;
/// The factor on the rounding once a point is near the rounded optimum.
const MU_FACTOR: f64 = 0.2;
/// A fall of this many times the rounding shows that the rounding shrank too soon.
const SURPRISE: f64 = 100.0;
/// A step needs the preconditioned residual cut by no more than this, in squared norm.
const FORCING: f64 = 1e-2;
/// Projections of the dual slopes to try. Each pins those that the last took out of their domain.
const MOST_PROJECTIONS: usize = 6;
/// A curvature that keeps an unknown where it is.
const RIGID: f64 = 1e100;
/// Below this many stored values a step takes about a millisecond.
const SMALL_PROBLEM: usize = 50_000;

pub(super) struct Newton<'a> {
    problem: &'a Problem<'a>,
    surrogate: Surrogate<'a>,
    solver: Solver,
    pub(super) point: Point,
}

impl<'a> Newton<'a> {
    pub(super) fn new(problem: &'a Problem<'a>, solver: Solver, goal: &Goal<'_>) -> Self {
        let point = goal.best.clone();
        let surrogate = Surrogate::new(problem, &point, FIRST_MU * (point.objective - goal.bound));
        Self { problem, surrogate, solver, point }
    }

    /// The cost so far, in products with the matrix.
    pub(super) fn work(&self) -> f64 {
        self.solver.work
    }

    /// Takes a step, and tells `goal` of any better point or bound. Returns whether it has all but
    /// minimized the objective as far as the goal aims, so that only the proof may be missing.
    pub(super) fn step(&mut self, goal: &mut Goal<'_>) -> bool {
        let problem = self.problem;
        let is_small = problem.design.rows.stored() + problem.len() < SMALL_PROBLEM
            && self.solver.factoring_cost() == Some(0.0);
        goal.ambition = match self.solver.is_direct() {
            true if is_small => Ambition::POLISHED,
            true => Ambition::THOROUGH,
            false => Ambition::MODEST,
        };
        let before = self.point.objective;
        let (mu, aim) = (self.surrogate.mu(), goal.aim(before));
        // The tolerance is proved first, as rounding may keep the aim out of reach.
        let wanted = if goal.is_bound_within(before, goal.allowed(before)) {
            aim
        } else {
            goal.allowed(before)
        };
        let is_final = |decrement: f64| mu <= wanted && decrement <= 4.0 * wanted;
        let expansion = self.surrogate.expand(&self.point);
        let (direction, decrement) = self.direction(&expansion, wanted, &is_final);
        let length = self.follow(&direction, decrement, is_final(decrement));
        let needs_proof =
            is_final(decrement) && !goal.is_bound_within(self.point.objective, wanted);
        let is_off_centre = needs_proof && self.prove(expansion, direction, wanted, goal);
        self.offer(goal, wanted);

        let (fall, excess) = (before - self.point.objective, self.point.objective - problem.floor);
        // Once the rounding is below the aim, a proof needs a better centred point more than a
        // sharper kink.
        let is_centred = if mu > 0.25 * wanted {
            decrement <= 0.01 * mu || (decrement <= mu && length >= 0.5)
        } else {
            decrement <= 0.01 * mu && !is_off_centre
        };
        if mu > 0.0 && fall > SURPRISE * mu.max(aim) && length < 0.1 {
            self.surrogate.set_mu(&self.point, FIRST_MU * fall.min(excess));
        } else if mu > 0.0 && (is_centred || excess < mu) {
            let next = (MU_FACTOR * mu).min(excess).max(1e-3 * mu).max(1e-6 * aim).max(1e-100);
            self.surrogate.set_mu(&self.point, next.min(mu));
        }
        mu <= aim && fall <= 1e-3 * aim
    }

    /// Moves the point along `direction`, and returns the length of the step.
    fn follow(&mut self, direction: &Direction, decrement: f64, is_final: bool) -> f64 {
        if !(decrement > 0.0 && decrement.is_finite()) {
            return 0.0;
        }
        let slope = |length| self.surrogate.slope_along(&self.point, direction, length);
        let length = line::search(-decrement, slope);
        self.surrogate.advance(&self.point, direction, length);
        axpy(length, &direction.x, &mut self.point.x);
        axpy(length, &direction.z, &mut self.point.z);
        if is_final {
            // Rounding gathers in the scores, and a proof must not rest on it.
            self.problem.design.multiply(&self.point.x, &mut self.point.z);
        }
        self.problem.evaluate(&mut self.point);
        length
    }

    /// The error that an entry of the gradient may keep. Iterations alone cannot reach rounding, so
    /// without a factorization or a penalty the bound is only an estimate.
    fn slack(&self, slopes: &[f64], aim: f64) -> (f64, bool) {
        let problem = self.problem;
        let noise = problem.gradient_noise(slopes);
        let is_free = problem.l1.iter().chain(&problem.l2).all(|&penalty| penalty == 0.0);
        if is_free && self.solver.factoring_cost().is_none() {
            let accuracy = aim / (self.point.objective - problem.floor);
            (noise * (1e-3 * accuracy / problem.relative_noise()).max(1.0), false)
        } else {
            (noise, true)
        }
    }

    /// The Newton direction and its decrement. Where `is_final` holds of the decrement, the solve
    /// goes on until its residual would not spoil a proof.
    fn direction(
        &mut self,
        expansion: &Expansion,
        aim: f64,
        is_final: &dyn Fn(f64) -> bool,
    ) -> (Direction, f64) {
        let problem = self.problem;
        let mut descent = problem.loss_gradient(&expansion.slopes);
        descent.iter_mut().zip(&expansion.penalty_slopes).for_each(|(g, slope)| *g = -(*g + slope));
        let hessian = Hessian {
            design: &problem.design,
            rows: &expansion.curvatures,
            unknowns: &expansion.penalty_curvatures,
        };
        let noise = problem.gradient_noise(&expansion.slopes);
        let slack = self.slack(&expansion.slopes, aim).0;
        let accuracy = aim / (self.point.objective - problem.floor);
        let harm =
            |(j, r): (usize, &f64)| match r.abs() - 0.5 * slack - 0.1 * accuracy * problem.l1[j] {
                excess @ 0.0.. if excess > 0.0 => excess * excess / (2.0 * problem.l2[j]),
                _ => 0.0,
            };
        let enough = |iterate: &Iterate<'_>| {
            let weights = &iterate.residual[..iterate.residual.len() - 1];
            if iterate.residual.iter().all(|r| r.abs() <= 0.5 * noise) {
                return true;
            }
            iterate.reduction <= FORCING
                && (!is_final(iterate.decrement)
                    || weights.iter().enumerate().map(harm).sum::<f64>() <= 0.1 * aim)
        };
        let x = self.solver.solve(&hessian, Pull { values: &descent, noise }, &enough);
        let mut z = vec![0.0; problem.len()];
        problem.design.multiply(&x, &mut z);
        let decrement = dot(&descent, &x);
        (Direction { x, z }, decrement)
    }

    /// The slopes that the quadratic model gives after a full step cancel in the gradient, which
    /// makes them a dual solution wherever they stay in the domain of `h*`. Returns whether any
    /// had to be held back.
    fn prove(
        &mut self,
        mut expansion: Expansion,
        mut direction: Direction,
        aim: f64,
        goal: &mut Goal<'_>,
    ) -> bool {
        let problem = self.problem;
        let mut has_pinned = false;
        let (lower, upper) = problem.cost.h.conjugate_domain();
        let mut last_pinned = usize::MAX;
        for _ in 0..MOST_PROJECTIONS {
            let mut pinned = 0;
            for (i, share) in problem.shares() {
                let change =
                    expansion.curvatures[i] / share * problem.term(i).sign * direction.z[i];
                let slope = expansion.slopes[i] + change;
                expansion.slopes[i] = slope.max(lower).min(upper);
                if expansion.slopes[i] != slope {
                    expansion.curvatures[i] = 0.0;
                    pinned += 1;
                }
            }
            has_pinned |= pinned > 0;
            let (slack, is_proof) = self.slack(&expansion.slopes, aim);
            let found = problem.lower_bound(&self.point, &mut expansion.slopes, slack);
            let bound = if is_proof { &mut goal.bound } else { &mut goal.estimated_bound };
            *bound = bound.max(found);
            let is_hopeless = pinned > last_pinned.saturating_mul(2) || !self.solver.is_direct();
            let is_exact = pinned == 0 && (found > problem.floor || last_pinned == 0);
            if is_exact || is_hopeless || self.point.objective - found <= 2.0 * aim {
                break;
            }
            last_pinned = pinned;
            for (j, slope) in expansion.penalty_slopes.iter_mut().enumerate() {
                *slope += expansion.penalty_curvatures[j] * direction.x[j];
            }
            direction = self.direction(&expansion, aim, &|_| true).0;
        }
        has_pinned
    }

    /// Offers the point to `goal`, with exact zeros for the weights that the L1 penalty holds at 0.
    fn offer(&mut self, goal: &mut Goal<'_>, wanted: f64) {
        for caution in [1.0, 10.0] {
            let Some(x) = self.surrogate.with_zeros(&self.point, caution) else {
                return goal.offer(&self.point);
            };
            let sparse = self.problem.point(x);
            goal.offer(&sparse);
            let is_worth_more = |goal: &Goal<'_>| {
                goal.is_bound_within(self.point.objective, wanted)
                    && !goal.is_bound_within(goal.best.objective, wanted)
            };
            if !is_worth_more(goal) {
                return;
            }
            goal.offer(&self.refitted(sparse));
            if goal.is_bound_within(goal.best.objective, wanted) {
                return;
            }
        }
    }

    /// Lets the weights that `sparse` keeps make up for those that it dropped from the point.
    fn refitted(&mut self, mut sparse: Point) -> Point {
        let design = &self.problem.design;
        let Expansion { curvatures, mut penalty_curvatures, .. } =
            self.surrogate.expand(&self.point);
        let mut pull = design.transposed(|i| curvatures[i] * (self.point.z[i] - sparse.z[i]));
        let dropped: Vec<usize> =
            (0..pull.len()).filter(|&j| sparse.x[j] == 0.0 && self.problem.l1[j] > 0.0).collect();
        dropped.iter().for_each(|&j| (pull[j], penalty_curvatures[j]) = (0.0, RIGID));
        let hessian = Hessian { design, rows: &curvatures, unknowns: &penalty_curvatures };
        let noise = self.problem.relative_noise() * dot(&pull, &pull).sqrt();
        let pull = Pull { values: &pull, noise };
        let change =
            self.solver.solve(&hessian, pull, &|iterate| iterate.reduction <= FORCING.powi(4));
        axpy(1.0, &change, &mut sparse.x);
        dropped.iter().for_each(|&j| sparse.x[j] = 0.0);
        self.problem.point(sparse.x)
    }
}
