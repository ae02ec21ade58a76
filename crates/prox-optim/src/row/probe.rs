//! One row with any regularizer: the two ways to evaluate `z(s) = aᵀprox(x − ηsa) + b`.

use prox_conjugates::Loss;
use prox_kernels::{
    axpy, dot, dot_and_squares, norm, norm_squared, scale, shrink_line, shrink_sums,
};
use prox_regularizers::{Regularizer, Scratch, Shrinkage};

use super::search::{Line, Search};
use super::{axpy_outside, ridge_penalty, safe_move, sums_outside};
use crate::term::Term;
use crate::{Error, Float, Step, check};

/// L1 or the elastic net: one fused pass for each evaluation.
#[inline]
pub(super) fn step_shrinking<T: Float, L: Loss<T>>(
    term: &Term<'_, T, L>,
    shrinkage: Shrinkage<T>,
    x: &mut [T],
    eta: T,
    a: &[T],
    scratch: &mut Scratch<T>,
) -> Result<Step<T>, Error> {
    let (sample, range) = (&term.sample, shrinkage.range(x.len()));
    let (threshold, factor) = (eta * shrinkage.l1(), (T::ONE + eta * shrinkage.l2()).recip());
    let (a_in, x_in) = (&a[range.clone()], &x[range.clone()]);
    let [ax, aa, xx, size] = shrink_sums(a_in, x_in);
    let [free_ax, free_aa] = sums_outside(a, x, &range);
    let margin = sample.margin(ax + free_ax);
    let penalty = shrinkage.l1() * size + ridge_penalty(shrinkage.l2(), xx, x_in);
    let search = Search::new(term, x, eta, a, margin, aa + free_aa, xx)?;
    if factor < T::MIN_POSITIVE {
        return Err(Error::Overflow);
    }

    scratch.with_floats(x.len(), |y, _| {
        let line = |s: T, height: T, slope: T| Line {
            z: sample.margin(factor * height + free_ax) - eta * free_aa * s,
            fall: Some(eta * factor * slope + eta * free_aa),
        };
        let (a_in, x_in, y_in) = (&a[range.clone()], &x[range.clone()], &mut y[range.clone()]);
        let solution = search.run(line(T::ZERO, ax, aa), |s| {
            let [height, slope] = shrink_line(search.coefficient(s), a_in, x_in, threshold, y_in);
            line(s, height, slope)
        })?;
        if factor != T::ONE {
            scale(factor, y_in);
        }
        let c = search.coefficient(solution.probed);
        if c.abs() * search.row_length > safe_move() {
            y[..range.start].copy_from_slice(&x[..range.start]);
            y[range.end..].copy_from_slice(&x[range.end..]);
            axpy_outside(c, a, y, &range);
            check::commit(y, x)?;
        } else {
            x[range.clone()].copy_from_slice(y_in);
            axpy_outside(c, a, x, &range);
        }
        Ok(Step { loss: term.value(margin), penalty, dual: solution.dual })
    })
}

/// Any regularizer: one prox for each evaluation, and its Jacobian if it offers one.
pub(super) fn step_by_prox<T: Float, L: Loss<T>>(
    term: &Term<'_, T, L>,
    regularizer: &dyn Regularizer<T>,
    x: &mut [T],
    eta: T,
    a: &[T],
    scratch: &mut Scratch<T>,
) -> Result<Step<T>, Error> {
    let [ax, aa, xx] = dot_and_squares(a, x);
    let margin = term.sample.margin(ax);
    let search = Search::new(term, x, eta, a, margin, aa, xx)?;
    let penalty = regularizer.value(x, scratch);

    scratch.with_floats(3 * x.len(), |buffers, scratch| {
        let (input, rest) = buffers.split_at_mut(x.len());
        let (y, row) = rest.split_at_mut(x.len());
        let solution = search.run(Line { z: margin, fall: Some(eta * aa) }, |s| {
            input.copy_from_slice(x);
            axpy(search.coefficient(s), a, input);
            if !norm(input).is_finite() {
                return Line { z: T::nan(), fall: None };
            }
            y.copy_from_slice(input);
            regularizer.prox(eta, y, scratch);
            row.copy_from_slice(a);
            let offered = regularizer.jacobian_factor(eta, input, y, row, scratch);
            Line {
                z: term.sample.margin(dot(a, y)),
                fall: offered.then(|| eta * norm_squared(row)),
            }
        })?;
        check::commit(y, x)?;
        Ok(Step { loss: term.value(margin), penalty, dual: solution.dual })
    })
}
