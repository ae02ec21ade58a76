//! Any batch, by damped Newton steps on its dual, in `f64`.
//!
//! Each step models the margins as `z − Kδ`, and lets `prox-qp` solve the model with the losses as
//! they are. The margins are then formed anew from x itself, so that for a linear prox this is
//! iterative refinement: rounding in `K` slows it, but does not reach the result.

mod huge;
mod iterate;
mod line;
mod progress;

use prox_conjugates::Loss;
use prox_kernels::norm;
use prox_qp::Solver;
use prox_regularizers::{Regularizer, Scratch};

use self::iterate::Iterate;
use self::progress::{Progress, Verdict};
use super::Batch;
use super::curvature::Curvature;
use super::oracle::{Oracle, narrow, widen};
use super::terms::Terms;
use crate::{Error, Float, check};

/// The steps after which a problem counts as hard. Nine in ten random ones need under ten.
const PLAIN_STEPS: usize = 40;

/// Secants get this many more steps for each direction that they have to learn.
const STEPS_PER_DIRECTION: usize = 4;

/// Each stage of a path multiplies the step size by 4, which is exact. Sixteen span nine decades.
const STAGE_GROWTH: f64 = 4.0;
const MOST_STAGES: f64 = 16.0;

/// A stage only has to bring the next one close, so it ends at this share of its first residual.
const STAGE_RESIDUAL: f64 = 1e-3;

/// A round of balancing lowers huge duals by a few decades, so this many span the float range.
const MOST_BALANCES: usize = 200;

/// Balancing lengthens its steps by at most this factor, which leaves the sum `Aᵀu` four digits.
const MOST_BOOST: f64 = (1 << 23) as f64;

/// The damping is a share of the diagonal that `K` has without the regularizer. The least is just
/// above the rounding of `K`, and keeps every model bounded.
const FIRST_DAMPING: f64 = 1e-4;
const LEAST_DAMPING: f64 = 1e-14;

/// The factor on the damping after a step that is taken whole.
const DAMPING_RELIEF: f64 = 0.01;

#[derive(Clone, Debug, Default)]
pub(super) struct Newton<T> {
    /// The rows, columns and sparse values that everything is allocated for.
    shape: Option<(usize, usize, Option<usize>)>,
    has_jacobian: bool,
    point: Iterate,
    pub(super) curvature: Curvature,
    pub(super) solver: Solver,
    result: Vec<T>,
}

/// How a run of steps goes.
#[derive(Clone, Copy)]
struct Plan {
    /// Whether `K` is learnt from secants, or taken from the Jacobian.
    secant: bool,
    steps: usize,
    /// The share of its first residual at which the run may end.
    enough: f64,
}

impl Plan {
    /// A run to the end, with `effort` times the usual number of steps.
    fn new<T: Float>(batch: &Batch<'_, T>, secant: bool, effort: usize) -> Self {
        let directions = if secant { batch.len().min(batch.width) } else { 0 };
        Self {
            secant,
            steps: effort * (PLAIN_STEPS + STEPS_PER_DIRECTION * directions),
            enough: 0.0,
        }
    }
}

impl<T: Float> Newton<T> {
    /// Allocates all that any step of this size can need, whichever way the first one goes.
    pub(super) fn reserve(
        &mut self,
        regularizer: &dyn Regularizer<T>,
        x: &[T],
        batch: &Batch<'_, T>,
        scratch: &mut Scratch<T>,
    ) {
        let (count, width) = (batch.len(), batch.width);
        let shape = (count, width, batch.places.map(|_| batch.rows.len()));
        if self.shape.replace(shape) == Some(shape) {
            return;
        }
        self.result.resize(width, T::ZERO);
        self.point.reserve(batch);
        self.curvature.reserve(batch);
        self.solver.reserve(&self.curvature.damped(0.0, &self.point.bounds), count);

        // A trial call lends the regularizer its scratch space, and tells if it has a Jacobian.
        self.has_jacobian = regularizer.shrinkage().is_some() || {
            let (mut oracle, point) =
                (Oracle::new(regularizer, batch.eta, scratch), &mut self.point);
            widen(x, &mut point.input);
            oracle.prox(&point.input, &mut point.output);
            self.curvature.rows().fill(0.0);
            oracle.jacobian_factor(&point.input, &point.output, self.curvature.rows())
        };
    }

    /// Takes the step, and returns its duals.
    pub(super) fn step(
        &mut self,
        loss: &dyn Loss<T>,
        oracle: &mut Oracle<'_, T>,
        x: &mut [T],
        batch: &Batch<'_, T>,
    ) -> Result<&[f64], Error> {
        let terms = &Terms { loss, samples: batch.samples, noise: &[] };
        self.point.start(terms, oracle, x, batch)?;
        if self.point.balancing_share(terms, batch).is_some() {
            let balanced = self.balance_huge_duals(terms, oracle, x, batch);
            if !matches!(balanced, Ok(true))
                && balanced.and_then(|_| self.solve(terms, oracle, x, batch)).is_err()
            {
                // The slopes may have been huge only at the start.
                oracle.eta = batch.eta;
                self.point.start(terms, oracle, x, batch)?;
                self.solve(terms, oracle, x, batch)?;
            }
        } else {
            self.solve(terms, oracle, x, batch)?;
        }
        if self.point.u.iter().any(|&u| !T::of(u).is_finite()) {
            return Err(Error::Overflow);
        }
        narrow(&self.point.output, &mut self.result);
        check::commit(&self.result, x)?;
        Ok(&self.point.u)
    }

    /// Solves the step's own problem from the present duals, by ever more patient means.
    fn solve(
        &mut self,
        terms: &Terms<'_, T, dyn Loss<T> + '_>,
        oracle: &mut Oracle<'_, T>,
        x: &[T],
        batch: &Batch<'_, T>,
    ) -> Result<(), Error> {
        self.point.relax(1.0, oracle, x, batch)?;
        let own = !self.has_jacobian;
        let mut solved = self.run(terms, oracle, Plan::new(batch, own, 1))?;
        // Secants remember the kinks that a Jacobian forgets, so they are the last resort.
        for (secant, effort) in [(own, 1), (true, 2), (own, 8), (true, 16)] {
            if !solved {
                self.follow_path(terms, oracle, x, batch, Plan::new(batch, secant, effort))?;
                solved = self.run(terms, oracle, Plan::new(batch, secant, 4 * effort))?;
            }
        }
        if solved { Ok(()) } else { Err(Error::NotConverged) }
    }

    /// Brings the dual close, through easier problems with smaller step sizes.
    ///
    /// Where the prox's output is tiny beside its input, the pieces of the prox are slivers, and
    /// Newton steps zigzag across them. A smaller step size widens the pieces. Growing it again,
    /// with x moved each time, is the method of multipliers.
    fn follow_path(
        &mut self,
        terms: &Terms<'_, T, dyn Loss<T> + '_>,
        oracle: &mut Oracle<'_, T>,
        x: &[T],
        batch: &Batch<'_, T>,
        plan: Plan,
    ) -> Result<(), Error> {
        let ratio = norm(&self.point.input) / norm(&self.point.output);
        for stage in (1..=ratio.log(STAGE_GROWTH).clamp(1.0, MOST_STAGES) as i32).rev() {
            self.point.relax(STAGE_GROWTH.powi(-stage), oracle, x, batch)?;
            self.run(terms, oracle, Plan { enough: STAGE_RESIDUAL, ..plan })?;
        }
        self.point.relax(1.0, oracle, x, batch)
    }

    /// Solves a step whose duals, such as e¹⁰⁰, are so large that `Aᵀu` cancels beyond `f64`.
    ///
    /// The method of multipliers works with any step size, so it takes one at which the sum keeps
    /// its digits. It is done when x moves by less than the rounding of that sum, and the slopes
    /// have ceased to fall. It returns `false` if the duals cease to be huge.
    fn balance_huge_duals(
        &mut self,
        terms: &Terms<'_, T, dyn Loss<T> + '_>,
        oracle: &mut Oracle<'_, T>,
        x: &[T],
        batch: &Batch<'_, T>,
    ) -> Result<bool, Error> {
        let plan = Plan::new(batch, !self.has_jacobian, 4);
        let (mut best, mut boost, mut is_at_rest) = (0.0, 1.0, false);
        for _ in 0..MOST_BALANCES {
            let Some(share) = self.point.balancing_share(terms, batch) else { return Ok(false) };
            // Shares are powers of two, so rounding alone may double one.
            if is_at_rest && share <= 2.0 * best {
                return Ok(true);
            }
            // Once the greatest duals cease to fall, the lesser ones need longer steps to settle.
            if share <= best {
                boost = MOST_BOOST.min(boost * STAGE_GROWTH);
            }
            best = share.max(best);
            self.point.relax(share * boost, oracle, x, batch)?;
            is_at_rest = self.run(terms, oracle, plan)? && self.point.is_at_rest::<T>();
        }
        Err(Error::Overflow)
    }

    /// Takes steps, and says whether they reached their goal.
    fn run(
        &mut self,
        terms: &Terms<'_, T, dyn Loss<T> + '_>,
        oracle: &mut Oracle<'_, T>,
        Plan { secant, steps, enough }: Plan,
    ) -> Result<bool, Error> {
        let Self { point, curvature, solver, .. } = self;
        let linear = oracle.is_linear();
        let secant = secant && !linear;
        let least_damping = if linear { 0.0 } else { LEAST_DAMPING };
        let mut damping = if linear || secant { least_damping } else { FIRST_DAMPING };
        let mut progress = Progress::new(point, secant, enough);
        let (mut formed, mut may_forget) = (false, secant);
        for _ in 0..steps {
            match progress.judge(point, terms) {
                Verdict::Solved if point.refresh(oracle)? => {
                    progress = Progress::new(point, secant, enough);
                    continue;
                }
                Verdict::Solved => return Ok(true),
                // Secants that rounding has spoilt stall just as an infeasible problem does.
                Verdict::Failed(_) if may_forget => {
                    (formed, may_forget) = (false, false);
                    progress = Progress::new(point, secant, enough);
                }
                Verdict::Failed(error) => return Err(error),
                Verdict::Unfinished => {}
            }
            if secant && !formed {
                curvature.reset(&point.rows, point.scale);
            } else if !(secant || (linear && formed)) {
                let at = (&point.input[..], &point.output[..]);
                curvature.take_jacobian(oracle, (&point.rows, point.scale), at, formed);
            }
            formed = true;

            let matrix = curvature.damped(damping, &point.bounds);
            if let Err(error) = point.solve_model(solver, &matrix, terms) {
                // A model that is too flat, or that rounding has made indefinite, gets more damping.
                if damping == 1.0 || (linear && error == prox_qp::Error::Unbounded) {
                    return Err(progress::explain(&error, point, terms));
                }
                damping = (damping / DAMPING_RELIEF).clamp(LEAST_DAMPING, 1.0);
                formed = false;
                continue;
            }
            let share = if linear { 1.0 } else { point.search_line(terms, oracle) };
            progress.note_step(point, oracle, damping <= least_damping && !secant);
            point.advance(share, oracle)?;
            if secant {
                let (step, fall, noise) = point.secant();
                curvature.learn(step, fall, noise);
            }
            let factor = if share == 1.0 || secant { DAMPING_RELIEF } else { share.sqrt().recip() };
            damping = (damping * factor).min(1.0);
            if damping < LEAST_DAMPING {
                damping = least_damping;
            }
        }
        Ok(false)
    }
}
