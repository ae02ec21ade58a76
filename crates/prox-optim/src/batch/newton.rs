//! Any batch, by damped Newton steps on its dual, in `f64`.
//!
//! Each step models the margins as `z − Kδ`, and lets `prox-qp` solve the model with the losses as
//! they are. The margins are then formed anew from x itself, so that for a linear prox this is
//! iterative refinement: rounding in `K` slows it, but does not reach the result.

mod iterate;
mod progress;

use prox_conjugates::Loss;
use prox_kernels::row_dots;
use prox_qp::Solver;
use prox_regularizers::{Regularizer, Scratch};

use self::iterate::Iterate;
use self::progress::{Progress, Verdict};
use super::curvature::{Curvature, Kind};
use super::oracle::{Oracle, narrow, widen};
use super::terms::Terms;
use super::{Batch, Workspace, grow};
use crate::{Error, Float, check};

/// The bound on Newton steps is this, and [`STEPS_PER_UNKNOWN`] for each row and column. A step
/// size so large that the problem is a linear program can cost a step for each kink.
const SPARE_STEPS: usize = 500;
const STEPS_PER_UNKNOWN: usize = 30;

/// The damping is a share of the diagonal that `K` has without the regularizer. The least is just
/// above the rounding of `K`, and keeps every model bounded.
const FIRST_DAMPING: f64 = 1e-4;
const LEAST_DAMPING: f64 = 1e-14;

/// The factor on the damping after a step that is taken whole.
const DAMPING_RELIEF: f64 = 0.01;

#[derive(Clone, Debug, Default)]
pub(super) struct Newton<T> {
    /// The rows and columns that everything is allocated for.
    shape: Option<(usize, usize)>,
    iterate: Iterate,
    curvature: Curvature,
    result: Vec<T>,
}

impl<T: Float> Newton<T> {
    /// Allocates all that any step of this size can need, whichever way the first one goes.
    pub(super) fn reserve(
        &mut self,
        regularizer: &dyn Regularizer<T>,
        x: &[T],
        batch: &Batch<'_, T>,
        entries: &mut Vec<f64>,
        solver: &mut Solver,
        scratch: &mut Scratch<T>,
    ) {
        let (count, width) = (batch.len(), batch.width);
        if self.shape.replace((count, width)) == Some((count, width)) {
            return;
        }
        self.result.resize(width, T::ZERO);
        self.iterate.reserve(count, width);
        self.curvature.reserve(count, width);

        // A trial call lends the regularizer its scratch space, and tells whether it has a Jacobian.
        let (mut oracle, point) = (Oracle::new(regularizer, batch.eta, scratch), &mut self.iterate);
        let offered = regularizer.shrinkage().is_some() || {
            widen(x, &mut point.input);
            oracle.prox(&point.input, &mut point.output);
            self.curvature.rows().fill(0.0);
            oracle.jacobian_factor(&point.input, &point.output, self.curvature.rows())
        };
        self.curvature.kind = match (offered, batch.is_tall()) {
            (true, true) => Kind::LowRank,
            (true, false) => Kind::Dense,
            (false, _) => Kind::Secant,
        };
        if self.curvature.kind != Kind::LowRank {
            grow(entries, count * count);
        }
        solver.reserve(&self.curvature.damped(0.0, &point.bounds, entries), count);
    }
}

impl<T: Float> Workspace<T> {
    pub(super) fn solve_by_newton(
        &mut self,
        loss: &dyn Loss<T>,
        regularizer: &dyn Regularizer<T>,
        x: &mut [T],
        batch: &Batch<'_, T>,
        scratch: &mut Scratch<T>,
    ) -> Result<(), Error> {
        row_dots(batch.rows, x, &mut self.products);
        if check::finite("Ax", &self.products).is_err() {
            return Err(check::blame(x, "rows", batch.rows));
        }
        let mut oracle = Oracle::new(regularizer, batch.eta, scratch);
        let terms = Terms { loss, samples: batch.samples, noise: &[] };
        self.newton.iterate.start(&terms, &mut oracle, x, batch)?;
        self.iterate(&terms, &mut oracle, batch)?;

        let Newton { iterate, result, .. } = &mut self.newton;
        if iterate.u.iter().any(|&u| !T::of(u).is_finite()) {
            return Err(Error::Overflow);
        }
        self.u.copy_from_slice(&iterate.u);
        narrow(&iterate.output, result);
        check::commit(result, x)
    }

    fn iterate(
        &mut self,
        terms: &Terms<'_, T, dyn Loss<T> + '_>,
        oracle: &mut Oracle<'_, T>,
        batch: &Batch<'_, T>,
    ) -> Result<(), Error> {
        let Newton { iterate: point, curvature, .. } = &mut self.newton;
        let (linear, secant) = (oracle.is_linear(), curvature.kind == Kind::Secant);
        let least_damping = if linear { 0.0 } else { LEAST_DAMPING };
        let mut damping = if linear || secant { least_damping } else { FIRST_DAMPING };
        let mut progress = Progress::new(secant, batch.len());
        let mut stale = true;
        for _ in 0..SPARE_STEPS + STEPS_PER_UNKNOWN * (batch.len() + batch.width.min(batch.len())) {
            match progress.judge(point, terms, oracle) {
                Verdict::Solved if point.refresh(oracle)? => {
                    progress = Progress::new(secant, batch.len());
                    continue;
                }
                Verdict::Solved => return Ok(()),
                Verdict::Failed(error) => return Err(error),
                Verdict::Unfinished => {}
            }
            if std::mem::replace(&mut stale, !linear && !secant) {
                curvature.rows().copy_from_slice(point.rows());
                if !secant {
                    oracle.jacobian_factor(&point.input, &point.output, curvature.rows());
                }
                curvature.form(point.scale, &mut self.matrix);
            }

            let matrix = curvature.damped(damping, &point.bounds, &mut self.matrix);
            match point.solve_model(&mut self.solver, &matrix, terms) {
                Ok(()) => {}
                Err(prox_qp::Error::NotConvex | prox_qp::Error::NotConverged) if damping < 1.0 => {
                    damping = (damping / DAMPING_RELIEF).max(LEAST_DAMPING);
                    stale |= secant;
                    continue;
                }
                Err(error) => return Err(progress::explain(&error, point, terms)),
            }
            let share = if linear { 1.0 } else { point.search_line(terms, oracle) };
            progress.note_step(point, oracle, damping <= least_damping);
            point.advance(share, oracle)?;
            if secant {
                let (step, fall, noise) = point.secant();
                curvature.learn(step, fall, noise, &mut self.matrix);
            }
            let factor = if share == 1.0 || secant { DAMPING_RELIEF } else { share.recip().sqrt() };
            damping = (damping * factor).clamp(least_damping, 1.0);
        }
        Err(progress::explain(&prox_qp::Error::NotConverged, point, terms))
    }
}
