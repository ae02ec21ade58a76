//! Closed-form steps on consecutive rows, with one pass for each.
//!
//! After the step `xₜ₊₁ = γ·(xₜ + c·aₜ)`, the next margin is `γ·(aₜ₊₁ᵀxₜ + c·aₜ₊₁ᵀaₜ)`. Neither
//! sum needs `c`. So one pass makes the move of row t − 1 and takes the sums of row t + 1, while
//! the processor solves the dual of row t.

use prox_conjugates::Loss;
use prox_kernels::{axpy_scale, axpy_scale_and_dots, dot_and_square};

use super::Schedule;
use crate::row::closed::Move;
use crate::term::Term;
use crate::{Float, check};

/// The longest row, in bytes, for which one pass is the faster. On a longer one the scalar work is
/// a small part, and a pass over three adjacent rows reads memory more slowly than two plain ones.
pub(super) const LONGEST_ROW: usize = 2048;

/// Takes the steps from row `first` on, under the penalty `l2·‖x‖²/2`, up to the first row that
/// needs more care or is at fault. It returns that row, and its steps' part of the epoch's loss.
pub(super) fn run<T: Float, L: Loss<T>>(
    loss: &L,
    l2: T,
    x: &mut [T],
    rows: &[T],
    schedule: &Schedule<'_, T>,
    first: usize,
) -> (usize, f64) {
    let (width, last) = (x.len(), schedule.rows - 1);
    let row = |t: usize| &rows[t * width..][..width];
    let [mut product, mut squared] = dot_and_square(row(first), x);
    // The move that x still lacks is `x ← factor·(x + c·a)`.
    let (mut c, mut a, mut factor) = (T::ZERO, row(first), T::ONE);
    let (mut t, mut total) = (first, 0.0);
    while t <= last {
        let (eta, term) = (schedule.eta(t), Term { loss, sample: schedule.sample(t) });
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
        let [ax, aa, overlap] = axpy_scale_and_dots(c, a, factor, x, row(last.min(t + 1)), row(t));
        (c, a, factor) = (own.c, row(t), own_factor);
        (product, squared) = (factor * (ax + c * overlap), aa);
        total += schedule.part(1, term.value(margin));
        t += 1;
    }
    if t > first {
        axpy_scale(c, a, factor, x);
    }
    (t, total)
}
