//! Any batch, by damped semismooth Newton steps on its dual (Qi and Sun, 1993), in `f64`. They are
//! the inner loop of the method of [`multipliers`].
//!
//! Each step models the margins as `z − Kδ`, and lets `prox-qp` solve the model with the losses as
//! they are. The margins are then formed anew from x itself, so that for a linear prox this is
//! iterative refinement: rounding in `K` slows it, but does not reach the result.

mod huge;
mod iterate;
mod line;
mod multipliers;
mod progress;

use prox_qp::Solver;
use prox_regularizers::{Regularizer, Scratch};

use self::iterate::Iterate;
use self::progress::{Progress, Verdict};
use crate::curvature::Curvature;
use crate::losses::Terms;
use crate::oracle::{Oracle, narrow, widen};
use crate::{Batch, Error, Float, Losses};

/// The damping is a fraction of the diagonal that `K` has without the regularizer. The least is
/// just above the rounding of `K`, and keeps every model bounded.
const FIRST_DAMPING: f64 = 1e-4;
const LEAST_DAMPING: f64 = 1e-14;

/// The factor on the damping after a step that is taken whole.
const DAMPING_RELIEF: f64 = 0.01;

#[derive(Clone, Debug, Default)]
pub(crate) struct Newton {
    /// The rows, columns and sparse values that everything is allocated for.
    pub(crate) shape: Option<(usize, usize, Option<usize>)>,
    has_jacobian: bool,
    point: Iterate,
    pub(crate) curvature: Curvature,
    pub(crate) solver: Solver,
}

impl Newton {
    /// Allocates all that any step of this size can need, whichever way the first one goes.
    pub(crate) fn reserve<T: Float>(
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
    pub(crate) fn step<T: Float>(
        &mut self,
        terms: &Terms<'_, impl Losses<T>>,
        oracle: &mut Oracle<'_, T>,
        x: &mut [T],
        batch: &Batch<'_, T>,
    ) -> Result<&[f64], Error> {
        let started = self.point.start(terms, oracle, x, batch);
        let solved = started.and_then(|()| self.solve(terms, oracle, x, batch));
        solved.map_err(|error| if oracle.has_failed { Error::Prox } else { error })?;
        if self.point.u.iter().chain(&self.point.output).any(|&v| !T::of(v).is_finite()) {
            return Err(Error::Overflow);
        }
        narrow(&self.point.output, x);
        Ok(&self.point.u)
    }

    pub(crate) fn margins(&self) -> &[f64] {
        &self.point.z
    }

    /// Takes at most so many steps, and says whether they reached the optimum or this fraction of
    /// the first residual.
    fn run<T: Float>(
        &mut self,
        terms: &Terms<'_, impl Losses<T>>,
        oracle: &mut Oracle<'_, T>,
        steps: usize,
        forcing_term: f64,
    ) -> Result<bool, Error> {
        let (linear, secant) = (oracle.is_linear(), !self.has_jacobian);
        let Self { point, curvature, solver, .. } = self;
        let least_damping = if linear { 0.0 } else { LEAST_DAMPING };
        let mut damping = if linear || secant { least_damping } else { FIRST_DAMPING };
        let mut progress = Progress::new(point, secant, forcing_term);
        let (mut formed, mut may_forget) = (false, secant);
        let rows = point.u.len();
        for _ in (0..steps).take_while(|_| !terms.is_spent(rows)) {
            match progress.judge(point, terms) {
                Verdict::Solved if point.refresh(oracle)? => {
                    progress = Progress::new(point, secant, forcing_term);
                    continue;
                }
                Verdict::Solved => return Ok(true),
                // Secants that rounding has spoilt stall just as an infeasible problem does.
                Verdict::Failed(_) if may_forget => {
                    (formed, may_forget) = (false, false);
                    progress = Progress::new(point, secant, forcing_term);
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
                // A model that is too flat, or that rounding has made indefinite, gets more
                // damping.
                if damping == 1.0 || (linear && error == prox_qp::Error::Unbounded) {
                    return Err(progress::explain(&error, point, terms));
                }
                damping = (damping / DAMPING_RELIEF).clamp(LEAST_DAMPING, 1.0);
                formed = false;
                continue;
            }
            let fraction = if linear { 1.0 } else { point.search_line(terms, oracle) };
            progress.note_step(point, oracle, damping <= least_damping && !secant);
            point.advance(fraction, oracle)?;
            if secant {
                let (step, decrease, noise) = point.secant();
                curvature.learn(step, decrease, noise);
            }
            let factor =
                if fraction == 1.0 || secant { DAMPING_RELIEF } else { fraction.sqrt().recip() };
            damping = (damping * factor).min(1.0);
            if damping < LEAST_DAMPING {
                damping = least_damping;
            }
        }
        Ok(false)
    }
}
