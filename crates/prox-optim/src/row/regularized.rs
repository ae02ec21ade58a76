//! One row with any regularizer: the two ways to evaluate `z(s) = aᵀprox(x − ηsa) + b`.

use prox_conjugates::Loss;
use prox_kernels::{
    axpy, dot, dot_and_square, dot_and_squares, norm, norm_squared, scale, shrink_dot, shrink_line,
    shrink_sums,
};
use prox_regularizers::{Regularizer, Scratch, Shrinkage};

use super::float_range::{ridge_penalty, safe_move};
use super::search::{Line, Search};
use super::unpenalized::{axpy_outside, sums_outside};
use crate::term::Term;
use crate::{Error, Float, Step, check};

/// On a row this long, the search starts from a few lines of the first coordinates alone, scaled
/// up. That costs a quarter of a pass, and saves more the further the penalty moves the dual.
const SAMPLED_FROM: usize = 512;
const SAMPLE_DIVISOR: usize = 8;
const SAMPLED_LINES: usize = 4;

/// After a relative move this short, the next would be below the sample's own error.
const SAMPLE_ERROR: f64 = 0.3;

/// L1 or the elastic net: one fused pass for each evaluation.
#[inline(never)]
pub(super) fn step_shrinking<T: Float>(
    term: &Term<'_, T, dyn Loss<T> + '_>,
    shrinkage: Shrinkage<T>,
    x: &mut [T],
    eta: T,
    a: &[T],
    scratch: &mut Scratch<T>,
) -> Result<Step<T>, Error> {
    let (sample, range) = (&term.sample, shrinkage.range(x.len()));
    let (threshold, factor) = (eta * shrinkage.l1(), (T::ONE + eta * shrinkage.l2()).recip());
    let a_in = &a[range.clone()];
    // The evaluations write into x and read a copy, which the first pass makes while it waits for
    // a.
    scratch.with_floats(
        range.len(),
        #[inline(always)]
        |old, _| {
            let [ax, aa, xx, size] = shrink_sums(a_in, &x[range.clone()], old);
            let [free_ax, free_aa] = sums_outside(a, x, &range);
            let margin = sample.margin(ax + free_ax);
            let penalty = shrinkage.l1() * size + ridge_penalty(shrinkage.l2(), xx, old);
            let search = Search::new(term, x, eta, a, margin, aa + free_aa, xx)?;
            let loss = term.report(margin)?;
            if factor < T::MIN_POSITIVE {
                return Err(Error::Overflow);
            }

            let line = |s: T, height: T, slope: T| Line {
                z: sample.margin(factor * height + free_ax) - eta * free_aa * s,
                curvature: Some(eta * factor * slope + eta * free_aa),
            };
            let new = &mut x[range.clone()];
            let mut guess = search.meet(T::ZERO, line(T::ZERO, ax, aa));
            if new.len() >= SAMPLED_FROM {
                let part = (new.len() / SAMPLE_DIVISOR).min(SAMPLED_FROM);
                let (a, old, new) = (&a_in[..part], &old[..part], &mut new[..part]);
                let [own_ax, own_aa] = dot_and_square(a, old);
                let ratio = aa / own_aa;
                for _ in 0..SAMPLED_LINES {
                    let [height, slope] =
                        shrink_line(search.coefficient(guess), a, old, threshold, new);
                    let next = search
                        .meet(guess, line(guess, ax + ratio * (height - own_ax), ratio * slope));
                    if !(slope > T::ZERO && next.is_finite()) {
                        break;
                    }
                    if (std::mem::replace(&mut guess, next) - next).abs()
                        < T::of(SAMPLE_ERROR) * next.abs()
                    {
                        break;
                    }
                }
            }
            // After a move that passes fewer than one kink on average, the slope is likely the
            // same.
            let near = T::of(0.5 / new.len() as f64);
            let mut last = None::<(T, T)>;
            let solution = search.run(
                guess,
                #[inline(always)]
                |s| {
                    let c = search.coefficient(s);
                    match last.take() {
                        Some((before, slope)) if (s - before).abs() <= near * s.abs() => {
                            line(s, shrink_dot(c, a_in, old, threshold, new), slope)
                        }
                        _ => {
                            let [height, slope] = shrink_line(c, a_in, old, threshold, new);
                            last = Some((s, slope));
                            line(s, height, slope)
                        }
                    }
                },
            );

            let overflows = |c: T| {
                let is_lost =
                    |j: usize| !if range.contains(&j) { x[j] } else { x[j] + c * a[j] }.is_finite();
                c.abs() * search.row_length > safe_move() && (0..x.len()).any(is_lost)
            };
            match solution.map(|solution| (search.coefficient(solution.probed), solution.dual)) {
                Ok((c, dual)) if !overflows(c) => {
                    if factor != T::ONE {
                        scale(factor, &mut x[range.clone()]);
                    }
                    axpy_outside(c, a, x, &range);
                    Ok(Step { loss, penalty, dual })
                }
                failed => {
                    x[range.clone()].copy_from_slice(old);
                    Err(failed.err().unwrap_or(Error::Overflow))
                }
            }
        },
    )
}

/// Any regularizer: one prox for each evaluation, and its Jacobian if it offers one.
#[inline(never)]
pub(super) fn step_by_prox<T: Float>(
    term: &Term<'_, T, dyn Loss<T> + '_>,
    regularizer: &dyn Regularizer<T>,
    x: &mut [T],
    eta: T,
    a: &[T],
    scratch: &mut Scratch<T>,
) -> Result<Step<T>, Error> {
    let [ax, aa, xx] = dot_and_squares(a, x);
    let margin = term.sample.margin(ax);
    let search = Search::new(term, x, eta, a, margin, aa, xx)?;
    let (loss, penalty) = (term.report(margin)?, check::penalty(regularizer.value(x, scratch))?);
    let mut has_failed = false;

    scratch.with_floats(3 * x.len(), |buffers, scratch| {
        let (input, rest) = buffers.split_at_mut(x.len());
        let (y, row) = rest.split_at_mut(x.len());
        let guess = search.meet(T::ZERO, Line { z: margin, curvature: None });
        let solution = search.run(guess, |s| {
            input.copy_from_slice(x);
            axpy(search.coefficient(s), a, input);
            if !norm(input).is_finite() {
                return Line { z: T::nan(), curvature: None };
            }
            y.copy_from_slice(input);
            regularizer.prox(eta, y, scratch);
            let product = dot(a, y);
            if product.is_nan() {
                has_failed |= y.iter().any(|y| y.is_nan());
                return Line { z: product, curvature: None };
            }
            row.copy_from_slice(a);
            let offered = regularizer.jacobian_factor(eta, input, y, row, scratch);
            Line {
                z: term.sample.margin(product),
                curvature: offered.then(|| eta * norm_squared(row)),
            }
        });
        let solution = solution.map_err(|error| check::unless_prox(has_failed, error))?;
        check::commit(y, x)?;
        Ok(Step { loss, penalty, dual: solution.dual })
    })
}
