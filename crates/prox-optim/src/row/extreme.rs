//! The closed-form step towards the ends of the float range, where it is right or an error.
//!
//! It works with the length of the row and its direction, where the fast path has `‖a‖²` and `ηs`.

use std::ops::Range;

use prox_conjugates::Loss;
use prox_kernels::norm;

use super::unpenalized::split;
use crate::term::Term;
use crate::{Error, Float, check};

/// What the fast path knew when it gave up.
pub(super) struct Row<'a, T> {
    pub(super) a: &'a [T],
    pub(super) eta: T,
    /// The prox multiplies the coordinates in `range` by this.
    pub(super) factor: T,
    pub(super) range: Range<usize>,
    /// The margin of x, and of its prox.
    pub(super) margin: T,
    pub(super) beta: T,
}

impl<T: Float> Row<'_, T> {
    /// Takes the step, and returns its dual.
    #[cold]
    pub(super) fn step(
        &self,
        term: &Term<'_, T, dyn Loss<T> + '_>,
        x: &mut [T],
    ) -> Result<T, Error> {
        let Self { a, eta, factor, beta, .. } = *self;
        let [before, inside, after] = split(a, &self.range).map(norm);
        let length = before.hypot(after).hypot(factor.sqrt() * inside);
        let alpha = product([eta, length, length]);
        if !(self.margin.is_finite() && alpha.is_finite() && factor >= T::MIN_POSITIVE) {
            return Err(check::blame(x, "a", a));
        }
        let x_length = norm(x);
        check::margin_in_range::<T>(length.widen(), x_length.widen(), term.sample.offset.widen())?;

        let dual = term.solve(alpha, beta);
        if !dual.is_finite() {
            let otherwise = || if length == T::ZERO { term.failure(beta) } else { Error::Overflow };
            return Err(term.fault(alpha, beta).unwrap_or_else(otherwise));
        }
        if length > T::ZERO && alpha < T::MIN_POSITIVE {
            let other = term.solve(alpha + T::MIN_POSITIVE * T::EPSILON, beta);
            if (other - dual).abs() > T::of(4.0) * T::EPSILON * dual.abs() {
                return Err(Error::Underflow);
            }
        }
        let distance = if alpha * T::MIN_POSITIVE > beta.abs() && dual.abs() < T::MIN_POSITIVE {
            // s has underflowed, but αs, the decrease of the margin, has not.
            let weighted = term.sample.weight * alpha;
            (beta - term.loss.prox(weighted, beta + weighted * term.sample.count)) / length
        } else {
            product([eta, length, dual])
        };

        let moved = |j: usize, x: T| {
            let direction = if a[j] == T::ZERO { T::ZERO } else { a[j] / length };
            let factor = if self.range.contains(&j) { factor } else { T::ONE };
            factor * x - term.sample.sign * distance * (factor * direction)
        };
        if x.iter().enumerate().any(|(j, &x)| !moved(j, x).is_finite()) {
            return Err(Error::Overflow);
        }
        x.iter_mut().enumerate().for_each(|(j, x)| *x = moved(j, *x));
        Ok(dual)
    }
}

/// A product that leaves the float range only if its result does: the extremes meet first.
fn product<T: Float>(mut factors: [T; 3]) -> T {
    factors.sort_unstable_by(|a, b| a.abs().widen().total_cmp(&b.abs().widen()));
    factors[0] * factors[2] * factors[1]
}
