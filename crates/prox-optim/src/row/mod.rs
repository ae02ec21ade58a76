//! The step on one row, by its one-dimensional dual (Shtoff, 2024).

pub(crate) mod closed;
pub(crate) mod diagonal;
mod extreme;
mod probe;
mod search;

use std::ops::Range;

use prox_conjugates::Loss;
use prox_regularizers::{Regularizer, Scratch};

pub(crate) use self::search::MOST_LEVERAGE;
use crate::term::Term;
use crate::{Error, Float, Step, check};

/// Checks the arguments, and takes the step by the cheapest method that the regularizer allows.
///
/// On a short row the scalar work is half of the step. Inlined, it loses all that concerns a
/// weight, a label or a penalty that the caller does not have. Only the closed form is compiled for
/// each pair; the searches take theirs behind pointers, and are compiled once for each float type.
#[inline(always)]
pub(crate) fn step<T: Float, L: Loss<T>, R: Regularizer<T>>(
    term: &Term<'_, T, L>,
    regularizer: &R,
    x: &mut [T],
    eta: T,
    a: &[T],
    scratch: &mut Scratch<T>,
) -> Result<Step<T>, Error> {
    check::length("a", a.len(), x.len())?;
    check::step_size(eta)?;
    term.sample.check(0)?;
    regularizer.check_dimension(x.len())?;
    match regularizer.shrinkage() {
        Some(shrinkage) if shrinkage.l1() == T::ZERO => closed::step(term, shrinkage, x, eta, a),
        Some(shrinkage) => probe::step_shrinking(&term.erased(), shrinkage, x, eta, a, scratch),
        None => probe::step_by_prox(&term.erased(), regularizer, x, eta, a, scratch),
    }
}

/// The parts of `values` before, in and after `range`.
#[inline(always)]
fn split<'a, T>(values: &'a [T], range: &Range<usize>) -> [&'a [T]; 3] {
    [&values[..range.start], &values[range.clone()], &values[range.end..]]
}

/// `[aᵀx, ‖a‖²]` over the coordinates outside `range`.
#[inline(always)]
pub(crate) fn sums_outside<T: Float>(a: &[T], x: &[T], range: &Range<usize>) -> [T; 2] {
    if range.len() == x.len() {
        return [T::ZERO; 2];
    }
    let ([a_before, _, a_after], [x_before, _, x_after]) = (split(a, range), split(x, range));
    let before = prox_kernels::dot_and_square(a_before, x_before);
    let after = prox_kernels::dot_and_square(a_after, x_after);
    [before[0] + after[0], before[1] + after[1]]
}

/// `x ← x + c·a` on the coordinates outside `range`.
#[inline(always)]
pub(crate) fn axpy_outside<T: Float>(c: T, a: &[T], x: &mut [T], range: &Range<usize>) {
    if range.len() < x.len() {
        prox_kernels::axpy(c, &a[..range.start], &mut x[..range.start]);
        prox_kernels::axpy(c, &a[range.end..], &mut x[range.end..]);
    }
}

/// `l2·‖x‖²/2`, given a `‖x‖²` that may have left the float range.
#[inline(always)]
fn ridge_penalty<T: Float>(l2: T, squared: T, x: &[T]) -> T {
    if l2 == T::ZERO {
        T::ZERO
    } else if squared >= T::MIN_POSITIVE / T::EPSILON && squared <= T::MAX {
        T::of(0.5) * l2 * squared
    } else {
        let length = prox_kernels::norm(x);
        T::of(0.5) * l2 * length * length
    }
}

/// A move shorter than this cannot overflow a finite x: it is below half a unit in the last place
/// of the greatest number.
#[inline(always)]
pub(crate) fn safe_move<T: Float>() -> T {
    T::MAX * T::EPSILON * T::of(0.25)
}

#[inline]
fn is_normal<T: Float>(positive: T) -> bool {
    positive >= T::MIN_POSITIVE && positive <= T::MAX
}
