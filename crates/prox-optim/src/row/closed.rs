//! One row with no regularizer or a squared norm: two passes, and no search.
//!
//! The prox of `l2·‖x‖²/2` multiplies by `γ = 1/(1 + η·l2)`, which only rescales `α` and `β`.

use prox_conjugates::Loss;
use prox_kernels::{axpy, axpy_scale, dot_and_square, dot_and_squares};
use prox_regularizers::Shrinkage;

use super::extreme;
use super::float_range::{is_normal, ridge_penalty, safe_move};
use super::unpenalized::{axpy_outside, sums_outside};
use crate::term::Term;
use crate::{Error, Float, Step};

#[inline(always)]
pub(super) fn step<T: Float, L: Loss<T>>(
    term: &Term<'_, T, L>,
    shrinkage: Shrinkage<T>,
    x: &mut [T],
    eta: T,
    a: &[T],
) -> Result<Step<T>, Error> {
    let (l2, range) = (shrinkage.l2(), shrinkage.range(x.len()));
    let sample = &term.sample;
    let (factor, margin, squared, alpha, beta, penalty);
    if l2 == T::ZERO {
        let [ax, aa] = dot_and_square(a, x);
        (factor, margin, squared, penalty) = (T::ONE, sample.margin(ax), aa, T::ZERO);
        (alpha, beta) = (eta * aa, margin);
    } else {
        factor = (T::ONE + eta * l2).recip();
        let [ax, aa, xx] = dot_and_squares(&a[range.clone()], &x[range.clone()]);
        let [free_ax, free_aa] = sums_outside(a, x, &range);
        (margin, squared) = (sample.margin(ax + free_ax), aa + free_aa);
        (alpha, beta) = (eta * factor * aa + eta * free_aa, sample.margin(factor * ax + free_ax));
        penalty = ridge_penalty(l2, xx, &x[range.clone()]);
    }

    let loss = term.report(margin)?;
    if let Some(Move { c, dual }) = Move::find(term, eta, factor, [margin, squared, alpha, beta]) {
        if l2 != T::ZERO {
            axpy_scale(c, &a[range.clone()], factor, &mut x[range.clone()]);
            axpy_outside(c, a, x, &range);
        } else if c != T::ZERO {
            axpy(c, a, x);
        }
        return Ok(Step { loss, penalty, dual });
    }
    let row = extreme::Row { a, eta, factor, range, margin, beta };
    let dual = row.step(&term.erased(), x)?;
    Ok(Step { loss, penalty, dual })
}

/// The move `x ← γ·(x + c·a)`, and its dual.
pub(crate) struct Move<T> {
    pub(crate) c: T,
    pub(crate) dual: T,
}

impl<T: Float> Move<T> {
    /// The move for the `factor` γ, a margin, `‖a‖²`, α and β, if all is well inside the float
    /// range.
    #[inline(always)]
    pub(crate) fn find<L: Loss<T>>(
        term: &Term<'_, T, L>,
        eta: T,
        factor: T,
        [margin, squared, alpha, beta]: [T; 4],
    ) -> Option<Self> {
        // Any NaN or infinity in x or a fails these tests, and so does a sum that has lost digits.
        let in_range = squared >= T::EPSILON * T::EPSILON && is_normal(alpha) && is_normal(factor);
        if !(in_range && margin.abs() <= T::MAX) {
            return None;
        }
        let dual = term.solve(alpha, beta);
        let c = -term.sample.sign * eta * dual;
        let length = if squared > T::ONE { squared } else { T::ONE };
        // What underflows in s or c must not be magnified into a normal number.
        let kept = (c.abs() >= T::MIN_POSITIVE && dual.abs() >= T::MIN_POSITIVE)
            || eta.max(T::ONE) * length <= T::EPSILON.recip();
        (c.abs() * length <= safe_move() && kept).then_some(Self { c, dual })
    }
}
