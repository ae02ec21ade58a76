//! The stopping criterion of the Newton steps.
//!
//! They aim for margins that meet the optimality conditions to within their own rounding. That can
//! be out of reach, because the prox's input is rounded too and may be far larger than its output.
//! So a point that meets them to within that wider bound is accepted once steps no longer help.

use prox_kernels::norm;
use prox_qp::Separable;

use super::iterate::Iterate;
use crate::losses::Terms;
use crate::oracle::Oracle;
use crate::{Error, Float, Losses};

/// The roundings in the wider bound: of a margin, and of a dual beyond the usual ones.
const WIDE_ROUNDINGS: f64 = 16.0;
const DUAL_ROUNDINGS: f64 = 4.0;

/// Steps without halving the residual, after which they no longer help.
const PATIENCE: usize = 6;

/// A residual this many roundings of the duals' own size, or less, cannot be told from their
/// rounding. One that persists outside the loss's domain means that the duals are diverging.
const DIVERGED: f64 = 1e4;

pub(super) enum Verdict {
    Solved,
    Unfinished,
    Failed(Error),
}

#[derive(Default)]
pub(super) struct Progress {
    patience: usize,
    best: f64,
    stalled: usize,
    /// Whether the last step was a true Newton step, and below the rounding of the input.
    negligible: bool,
    /// The size of the duals, and the steps since it last doubled.
    reach: f64,
    steady: usize,
    /// The fraction of the first residual that counts as solved, and the residual that it gives.
    forcing_term: f64,
    tolerance: Option<f64>,
}

impl Progress {
    pub(super) fn new(point: &Iterate, secant: bool, forcing_term: f64) -> Self {
        // Secants may need a step for each direction before they tell.
        let patience = PATIENCE + if secant { 2 * point.u.len().min(point.x.len()) } else { 0 };
        Self { patience, forcing_term, best: f64::INFINITY, ..Self::default() }
    }

    pub(super) fn note_step<T: Float>(
        &mut self,
        point: &Iterate,
        oracle: &Oracle<'_, T>,
        exact: bool,
    ) {
        let size = oracle.precision() * norm(&point.input) + T::EPSILON.widen() * norm(&point.x);
        let length = norm(&point.input_step);
        self.negligible = length == 0.0 || (exact && length <= size);
    }

    pub(super) fn judge<T: Float>(
        &mut self,
        point: &Iterate,
        terms: &Terms<'_, impl Losses<T>>,
    ) -> Verdict {
        let epsilon = T::EPSILON.widen();
        let size = norm(&point.x) + norm(&point.output);
        let of_input = point.input_error + point.prox_error;
        let diverged = DIVERGED * f64::EPSILON * point.reach();
        let (mut solved, mut close, mut feasible, mut lost) = (true, true, true, true);
        let mut worst = 0.0_f64;
        for (i, (&u, &z)) in point.u.iter().zip(&point.z).enumerate() {
            let (losses, length) = (terms.losses, point.lengths[i]);
            if losses.has_subgradient(i, u, z, point.noise[i]) {
                continue;
            }
            let scale = point.offsets[i].abs() + length * size;
            let residual = (z - terms.tangent(i, u, z).margin()).abs();
            let wide = WIDE_ROUNDINGS * (epsilon * scale + length * of_input);
            solved = false;
            // The model's solver leaves a dual alone that is within a few roundings of its target.
            let near = [1.0, 1.0 - DUAL_ROUNDINGS * epsilon, 1.0 + DUAL_ROUNDINGS * epsilon];
            close =
                close && near.iter().any(|factor| losses.has_subgradient(i, factor * u, z, wide));
            // Diverging duals widen that bound without end, so it alone cannot excuse a violation.
            let slight = terms.is_reachable(i, z, wide.min(epsilon.sqrt() * scale));
            feasible = feasible && (slight || !terms.is_reachable(i, z, length * diverged));
            lost = lost && terms.is_reachable(i, z, wide + length * diverged);
            worst = worst.max(residual / length.max(f64::MIN_POSITIVE));
        }
        self.stalled = if worst < 0.5 * self.best { 0 } else { self.stalled + 1 };
        if self.stalled == 0 {
            self.best = worst;
        }
        self.steady = if point.reach() > 2.0 * self.reach { 0 } else { self.steady + 1 };
        if self.steady == 0 {
            self.reach = point.reach();
        }
        let stalled = self.stalled >= self.patience && self.steady >= PATIENCE;
        let near = worst < *self.tolerance.get_or_insert(self.forcing_term * worst);
        if solved || near || (close && feasible && (stalled || self.negligible)) {
            Verdict::Solved
        } else if !feasible && lost && self.stalled >= 4 * self.patience {
            Verdict::Failed(explain(&prox_qp::Error::Unbounded, point, terms))
        } else {
            Verdict::Unfinished
        }
    }
}

/// The step's error, when its dual could not be solved.
pub(super) fn explain<T: Float>(
    error: &prox_qp::Error,
    point: &Iterate,
    terms: &Terms<'_, impl Losses<T>>,
) -> Error {
    let outside = (0..point.z.len()).find(|&i| !terms.is_reachable(i, point.z[i], point.noise[i]));
    match (outside, error) {
        (_, prox_qp::Error::NotFinite { .. }) => Error::Overflow,
        (Some(i), _) => terms.losses.failure(i, T::of(point.z[i])),
        (None, prox_qp::Error::Unbounded) => Error::Infeasible,
        (None, prox_qp::Error::Overflow) => Error::Overflow,
        (None, _) => Error::NotConverged,
    }
}
