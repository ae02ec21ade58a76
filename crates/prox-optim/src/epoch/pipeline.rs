//! Closed-form steps on consecutive rows, with one pass for each.
//!
//! After the step `xₜ₊₁ = γ·(xₜ + c·aₜ)`, the next margin is `γ·(aₜ₊₁ᵀxₜ + c·aₜ₊₁ᵀaₜ)`. Neither
//! sum needs `c`. So one pass makes the move of row t − 1 and takes the sums of row t + 1, while
//! the processor solves the dual of row t.

use prox_conjugates::Loss;
use prox_kernels::{axpy_scale, axpy_scale_and_dots, dot_and_square, prefetch};

use super::Schedule;
use crate::row::closed::Move;
use crate::term::Term;
use crate::{Float, check};

/// The longest row, in bytes, for which one pass is the faster. On a longer one the scalar work is
/// a small part, and a pass over three adjacent rows reads memory more slowly than two plain ones.
pub(super) const LONGEST_ROW: usize = 2048;

/// Takes the steps from visit `first` on, under the penalty `l2·‖x‖²/2`, up to the first that
/// needs more care or is at fault. It returns that visit, and its steps' part of the epoch's loss.
pub(super) fn run<T: Float, L: Loss<T>>(
    loss: &L,
    l2: T,
    x: &mut [T],
    rows: &[T],
    schedule: &mut Schedule<'_, T, L>,
    first: usize,
) -> (usize, f64) {
    let width = x.len();
    let row = |i: usize| &rows[i * width..][..width];
    // The move that x still lacks is `x ← factor·(x + c·a)`.
    let (mut c, mut a, mut factor) = (T::ZERO, row(schedule.row(first)), T::ONE);
    let [mut product, mut squared] = dot_and_square(a, x);
    let (mut t, mut total) = (first, 0.0);
    while t < schedule.visits() {
        let term = Term::new(schedule.loss(t).unwrap_or(loss), schedule.sample(t));
        let eta = schedule.eta(t);
        if check::step_size(eta).is_err() || term.sample.check(0).is_err() {
            break;
        }
        let own_factor = if l2 == T::ZERO { T::ONE } else { (T::ONE + eta * l2).recip() };
        let (margin, beta) =
            (term.sample.margin(product), term.sample.margin(own_factor * product));
        let alpha = eta * own_factor * squared;
        let Some(own) = Move::find(&term, eta, own_factor, [margin, squared, alpha, beta]) else {
            break;
        };
        let Ok(value) = term.report(margin) else { break };
        let (this, next) = (row(schedule.row(t)), row(schedule.row(t + 1)));
        if schedule.order.is_some() {
            prefetch(row(schedule.row(t + 2)));
        }
        let [ax, aa, overlap] = axpy_scale_and_dots(c, a, factor, x, next, this);
        (c, a, factor) = (own.c, this, own_factor);
        (product, squared) = (factor * (ax + c * overlap), aa);
        total += schedule.record(t, &[own.dual], value);
        t += 1;
    }
    if t > first {
        axpy_scale(c, a, factor, x);
    }
    (t, total)
}
