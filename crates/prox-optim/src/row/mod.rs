//! The step on one row, by its one-dimensional dual (Shtoff, 2024).

pub(crate) mod closed;
pub(crate) mod diagonal;
mod extreme;
mod float_range;
mod regularized;
mod search;
mod unpenalized;

use prox_conjugates::Loss;
use prox_regularizers::{Regularizer, Scratch};

pub(crate) use self::float_range::safe_move;
pub(crate) use self::search::MOST_LEVERAGE;
pub(crate) use self::unpenalized::{axpy_outside, sums_outside};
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
        Some(shrinkage) => {
            regularized::step_shrinking(&term.erased(), shrinkage, x, eta, a, scratch)
        }
        None => regularized::step_by_prox(&term.erased(), regularizer, x, eta, a, scratch),
    }
}
