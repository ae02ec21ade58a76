//! The outer loop: the method of multipliers on the dual, which is the proximal-point method on
//! the step's own objective (Rockafellar, 1976).
//!
//! Each round adds `(1/θ − 1)·‖y − anchor‖²/(2η)` to that objective, where the anchor is the last
//! round's result. That is a step of size `θη` from `θx + (1 − θ)·anchor`, and `θ = 1` is the step
//! itself, which most batches solve in their only round. A smaller `θ` mends the two things that
//! defeat Newton's method:
//!
//! - Where the prox's input is far longer than its output, the pieces of the prox are slivers, and
//!   Newton steps zigzag across them.
//! - Duals such as e¹⁰⁰ make the sum `Aᵀu` cancel beyond `f64`.
//!
//! So `θ` shrinks after a round that fails, and grows after one that succeeds.

use prox_kernels::norm;

use super::Newton;
use crate::losses::Terms;
use crate::oracle::Oracle;
use crate::{Batch, Error, Float, Losses};

/// The Newton steps of a round, and as many again for every second failure before it. A regular
/// problem needs under ten.
const ROUND_STEPS: usize = 40;

/// Secants get this many more steps for each direction that they have to learn.
const STEPS_PER_DIRECTION: usize = 4;

/// A round that only prepares the next ends at this fraction of its first residual.
const ROUND_RESIDUAL: f64 = 1e-3;

/// `θ` moves by powers of this, which scale exactly. A failure takes it down by at most nine
/// decades.
const GROWTH: f64 = 4.0;
const MOST_SHRINKING: f64 = (1_u64 << 32) as f64;

/// While the duals are huge, `θ` exceeds its balanced value by at most this factor, which leaves
/// the sum `Aᵀu` four digits.
const MOST_IMBALANCE: f64 = (1 << 23) as f64;

/// A round lowers huge duals by about seven decades, so forty-four span the float range. These
/// bounds let each of them fail once, and leave room for the rounds that follow.
const MOST_ROUNDS: usize = 400;
const MOST_FAILURES: usize = 64;

impl Newton {
    /// Solves the step from the point's start.
    pub(super) fn solve<T: Float>(
        &mut self,
        terms: &Terms<'_, impl Losses<T>>,
        oracle: &mut Oracle<'_, T>,
        x: &[T],
        batch: &Batch<'_, T>,
    ) -> Result<(), Error> {
        let directions = if self.has_jacobian { 0 } else { batch.len().min(batch.width) };
        // For as long as the duals at the anchor are huge, the θ at which their sum keeps its
        // digits.
        let mut balanced = self.point.balanced_theta(terms, batch);
        let (mut theta, mut best) = (balanced.unwrap_or(1.0), 0.0_f64);
        let (mut failures, mut error) = (0, Error::NotConverged);
        self.point.set_anchor();
        for _ in (0..MOST_ROUNDS).take_while(|_| !terms.is_spent(batch.len())) {
            let steps = (ROUND_STEPS + STEPS_PER_DIRECTION * directions) * (2 + failures) / 2;
            let forcing_term = if theta < 1.0 && balanced.is_none() { ROUND_RESIDUAL } else { 0.0 };
            let posed = self.point.pose(theta, oracle, x, batch);
            match posed.and_then(|()| self.run(terms, oracle, steps, forcing_term)) {
                Ok(true) if theta == 1.0 => return Ok(()),
                Ok(true) => {
                    // After a failure, θ may be so small that any anchor seems to rest.
                    let has_settled = balanced.is_some_and(|least| least <= theta)
                        && self.point.has_settled::<T>();
                    best = best.max(balanced.unwrap_or(0.0));
                    balanced = balanced.and_then(|_| self.point.balanced_theta(terms, batch));
                    // Duals that stay huge never let θ reach 1, but the anchor comes to rest. As θ
                    // is a power of two, rounding alone may double it.
                    if balanced.is_some_and(|theta| theta <= 2.0 * best) && has_settled {
                        return Ok(());
                    }
                    self.point.set_anchor();
                    let grown = match balanced {
                        Some(least) => (GROWTH * theta).clamp(least, MOST_IMBALANCE * least),
                        None => theta * GROWTH.max(self.point.headroom()),
                    };
                    theta = grown.min(1.0);
                }
                Err(Error::Infeasible) => return Err(Error::Infeasible),
                failed => {
                    // The input shrinks with θ, so this brings it down to the length of the output.
                    let excess = norm(&self.point.input) / norm(&self.point.output);
                    theta /=
                        GROWTH.powf(GROWTH.max(excess).min(MOST_SHRINKING).log(GROWTH).floor());
                    match failed {
                        Ok(_) if balanced.is_none() => self.point.set_anchor(),
                        _ => self.point.restore_duals(),
                    }
                    (failures, error) = (failures + 1, failed.err().unwrap_or(error));
                    if failures > MOST_FAILURES || T::of(theta) * batch.eta < T::MIN_POSITIVE {
                        break;
                    }
                }
            }
        }
        Err(error)
    }
}
