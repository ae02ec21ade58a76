//! One row with a step size for each coordinate: the proximal step in a diagonal metric, as
//! AdaGrad has (Duchi, Hazan and Singer, 2011).
//!
//! The proximity term is `Σ (yⱼ − xⱼ)²/(2ηⱼ)`. The dual is that of one step size, with
//! `α = Σ ηⱼaⱼ²`, and `x⁺ⱼ = prox_ηⱼ(xⱼ − ηⱼsaⱼ)` for a separable regularizer.

use std::slice;

use prox_conjugates::Loss;
use prox_kernels::{diagonal_axpy, diagonal_shrink_line, diagonal_sums, dot};
use prox_regularizers::{Regularizer, Scratch, Shrinkage};

use super::float_range::{is_normal, safe_move};
use super::search::{Line, Search};
use crate::term::Term;
use crate::{Error, Float, Step, check};

/// Checks the arguments and takes the step, in two passes if there is no penalty.
#[inline(always)]
pub(crate) fn step<T: Float, L: Loss<T>, R: Regularizer<T>>(
    term: &Term<'_, T, L>,
    regularizer: &R,
    x: &mut [T],
    etas: &[T],
    a: &[T],
    scratch: &mut Scratch<T>,
) -> Result<Step<T>, Error> {
    check::length("a", a.len(), x.len())?;
    check::length("etas", etas.len(), x.len())?;
    term.sample.check(0)?;
    regularizer.check_dimension(x.len())?;
    let [ax, alpha, length, positive] = diagonal_sums(etas, a, x);
    if !are_positive(x.len(), positive, alpha) {
        check::step_sizes(etas)?;
    }

    let margin = term.sample.margin(ax);
    let is_free = regularizer.shrinkage().is_some_and(|s| s.l1() + s.l2() == T::ZERO);
    // With both sums this far from underflow, what their terms lost to it is below rounding.
    let in_range = alpha.min(length) >= T::MIN_POSITIVE.sqrt() && is_normal(alpha);
    if is_free && in_range && margin.abs() <= T::MAX {
        let dual = term.solve(alpha, margin);
        // What underflows in s must not be magnified into a normal number.
        let kept = dual.abs() >= T::MIN_POSITIVE || length <= T::EPSILON.recip();
        if dual.abs() * length <= safe_move() && kept {
            let loss = term.report(margin)?;
            if dual != T::ZERO {
                diagonal_axpy(-term.sample.sign * dual, etas, a, x);
            }
            scratch.with_floats(x.len(), |_, _| ());
            return Ok(Step { loss, penalty: T::ZERO, dual });
        }
    }
    search(&term.erased(), regularizer, x, etas, a, [ax, alpha, length], scratch)
}

/// Whether the [`diagonal_sums`] show that all `count` step sizes are positive and finite.
#[inline(always)]
pub(crate) fn are_positive<T: Float>(count: usize, positive: T, alpha: T) -> bool {
    // A count beyond 1/ε is not exact, and a step size that is NaN or infinite shows in α.
    positive.widen() == count as f64 && positive * T::EPSILON < T::ONE && alpha <= T::MAX
}

/// The step by a search for its dual, given the first three [`diagonal_sums`]. A coordinate whose
/// step size is 0 stays where it is.
#[inline(never)]
pub(crate) fn search<T: Float>(
    term: &Term<'_, T, dyn Loss<T> + '_>,
    regularizer: &dyn Regularizer<T>,
    x: &mut [T],
    etas: &[T],
    a: &[T],
    [ax, alpha, length]: [T; 3],
    scratch: &mut Scratch<T>,
) -> Result<Step<T>, Error> {
    let prox = Prox::of(regularizer, etas)?;
    let margin = term.sample.margin(ax);
    let search = Search::diagonal(term, x, a, margin, alpha, length)?;
    let (loss, penalty) = (term.report(margin)?, check::penalty(regularizer.value(x, scratch))?);
    let mut has_failed = false;
    scratch.with_floats(x.len(), |y, scratch| {
        let guess = search.meet(T::ZERO, Line { z: margin, curvature: None });
        let solution = search.run(guess, |s| {
            let Some((product, curvature)) =
                prox.line(search.coefficient(s), etas, a, x, y, scratch)
            else {
                return Line { z: T::nan(), curvature: None };
            };
            let is_own = !matches!(prox, Prox::Shrinkage(_));
            has_failed |= is_own && product.is_nan() && y.iter().any(|y| y.is_nan());
            Line { z: term.sample.margin(product), curvature }
        });
        let solution = solution.map_err(|error| check::unless_prox(has_failed, error))?;
        check::commit(y, x)?;
        Ok(Step { loss, penalty, dual: solution.dual })
    })
}

/// How a separable regularizer's prox is taken with a step size for each coordinate.
enum Prox<'a, T> {
    Shrinkage(Shrinkage<T>),
    /// By the term that the regularizer lends for each coordinate.
    Terms(&'a dyn Regularizer<T>),
    /// It lends none, so each coordinate takes a prox of the whole vector.
    Whole(&'a dyn Regularizer<T>),
}

impl<'a, T: Float> Prox<'a, T> {
    fn of(regularizer: &'a dyn Regularizer<T>, etas: &[T]) -> Result<Self, Error> {
        if let Some(shrinkage) = regularizer.shrinkage() {
            check::ridge_in_range(shrinkage, etas)?;
            Ok(Self::Shrinkage(shrinkage))
        } else if (0..etas.len()).all(|j| regularizer.block_of(j) == j) {
            Ok(Self::Terms(regularizer))
        } else if regularizer.is_separable() {
            Ok(Self::Whole(regularizer))
        } else {
            Err(Error::NotSeparable)
        }
    }

    /// Writes `yⱼ = prox_ηⱼ(xⱼ + c·ηⱼaⱼ)`, and returns `aᵀy` and, if known, its derivative in `c`.
    /// It is `None` if the input overflows.
    fn line(
        &self,
        c: T,
        etas: &[T],
        a: &[T],
        x: &[T],
        y: &mut [T],
        scratch: &mut Scratch<T>,
    ) -> Option<(T, Option<T>)> {
        let regularizer = match *self {
            Self::Shrinkage(shrinkage) => {
                let [product, slope] = shrink_line(shrinkage, c, etas, a, x, y);
                return Some((product, Some(slope)));
            }
            Self::Terms(regularizer) | Self::Whole(regularizer) => regularizer,
        };
        y.copy_from_slice(x);
        diagonal_axpy(c, etas, a, y);
        check::finite("y", y).ok()?;
        let moving = (0..x.len()).filter(|&j| etas[j] > T::ZERO);
        if let Self::Whole(_) = self {
            scratch.with_floats(x.len(), |whole, scratch| {
                for j in moving {
                    whole.copy_from_slice(y);
                    regularizer.prox(etas[j], whole, scratch);
                    y[j] = whole[j];
                }
            });
            return Some((dot(a, y), None));
        }
        let mut slope = Some(0.0);
        for j in moving {
            regularizer.with_block(j, &mut |term| {
                let (input, output, mut entry) = ([y[j]], &mut y[j..=j], a[j]);
                term.prox(etas[j], output, scratch);
                let row = slice::from_mut(&mut entry);
                let offered = term.jacobian_factor(etas[j], &input, output, row, scratch);
                slope =
                    slope.filter(|_| offered).map(|sum| sum + (etas[j] * entry * entry).widen());
            });
        }
        Some((dot(a, y), slope.map(T::of)))
    }
}

/// [`diagonal_shrink_line`] with a penalty on the range of `shrinkage` alone.
pub(crate) fn shrink_line<T: Float>(
    shrinkage: Shrinkage<T>,
    c: T,
    etas: &[T],
    a: &[T],
    x: &[T],
    y: &mut [T],
) -> [T; 2] {
    let (range, free) = (shrinkage.range(x.len()), [T::ZERO; 2]);
    let parts = [
        (0..range.start, free),
        (range.end..x.len(), free),
        (range, [shrinkage.l1(), shrinkage.l2()]),
    ];
    let mut sums = [T::ZERO; 2];
    for (part, net) in parts.into_iter().filter(|(part, _)| !part.is_empty()) {
        let [etas, a, x] = [etas, a, x].map(|values| &values[part.clone()]);
        let [product, slope] = diagonal_shrink_line(c, etas, a, x, net, &mut y[part]);
        sums = [sums[0] + product, sums[1] + slope];
    }
    sums
}
