use std::ops::Range;

use prox_kernels::Float;

use crate::conjugate::{greatest, total};
use crate::error::exactly;
use crate::jacobian::each_row;
use crate::sets::indicator;
use crate::term::{is_zero, splits_fully, with_term};
use crate::{Bounds, DimensionError, ParameterError, Regularizer, Scratch};

/// A bound per feature: a separable `r(x)` under the constraint `lowerⱼ ≤ xⱼ ≤ upperⱼ`.
///
/// Its prox clamps that of `r`. Use [`Zero`](crate::Zero) for the bounds alone, and
/// [`L1`](crate::L1) with lower bounds of 0 for the non-negative lasso.
///
/// ```
/// use prox_regularizers::{Bounded, L1, Regularizer, Scratch};
///
/// let mut x = [3.0, -3.0, 3.0];
/// Bounded::new(L1::new(1.0)?, &[0.0; 3], &[1.5, 9.0, f64::INFINITY])?.prox(1.0, &mut x, &mut Scratch::new());
/// assert_eq!(x, [1.5, 0.0, 2.0]);
/// # Ok::<(), prox_regularizers::ParameterError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Bounded<T, R> {
    inner: R,
    bounds: Vec<Bounds<T>>,
    /// Whether `inner` lends a term for each coordinate, which a separable one need not.
    is_split: bool,
}

impl<T: Float, R: Regularizer<T>> Bounded<T, R> {
    /// Bounds each coordinate of `inner`. A bound may be infinite.
    ///
    /// # Errors
    /// If the lists differ in length, no real number lies between a pair of bounds, `inner` is
    /// infinite everywhere within them, or `inner` neither is
    /// [separable](Regularizer::is_separable) nor has [blocks](Regularizer::block_of) of one
    /// coordinate each.
    pub fn new(inner: R, lower: &[T], upper: &[T]) -> Result<Self, ParameterError> {
        let is_split = splits_fully(&inner, lower.len());
        if !is_split && !inner.is_separable() {
            return Err(ParameterError::NotSeparable);
        }
        if lower.len() != upper.len() {
            return Err(ParameterError::UnpairedBounds { lower: lower.len(), upper: upper.len() });
        }
        let bounds = (0..lower.len()).map(|j| Bounds::of_coordinate(Some(j), lower[j], upper[j]));
        let bounded = Self { inner, bounds: bounds.collect::<Result<_, _>>()?, is_split };
        if bounded.is_infeasible() { Err(ParameterError::InfeasibleBounds) } else { Ok(bounded) }
    }

    /// The coordinates of `v`, if each has a term.
    fn coordinates(&self, v: &[T]) -> Option<Range<usize>> {
        self.is_split.then(|| 0..v.len().min(self.bounds.len()))
    }

    /// The clamped prox is in the domain of `inner` if any point within the bounds is.
    fn is_infeasible(&self) -> bool {
        // A shrinkage is finite everywhere, and a length that does not fit is for a step to report.
        if self.inner.shrinkage().is_some() || self.check_dimension(self.bounds.len()).is_err() {
            return false;
        }
        let (mut x, mut scratch) = (vec![T::ZERO; self.bounds.len()], Scratch::new());
        self.prox(T::ONE, &mut x, &mut scratch);
        self.inner.value(&x, &mut scratch) == T::INFINITY
    }
}

impl<T: Float, R: Regularizer<T>> Regularizer<T> for Bounded<T, R> {
    fn value(&self, x: &[T], scratch: &mut Scratch<T>) -> T {
        let is_inside = x.iter().zip(&self.bounds).all(|(&x, bounds)| bounds.admits(x));
        self.inner.value(x, scratch) + indicator(is_inside)
    }

    fn prox(&self, eta: T, x: &mut [T], scratch: &mut Scratch<T>) {
        self.inner.prox(eta, x, scratch);
        x.iter_mut().zip(&self.bounds).for_each(|(x, bounds)| *x = bounds.clamp(*x));
    }

    fn check_dimension(&self, dimension: usize) -> Result<(), DimensionError> {
        exactly(self.bounds.len(), dimension)?;
        self.inner.check_dimension(dimension)
    }

    fn jacobian_factor(
        &self,
        eta: T,
        input: &[T],
        _: &[T],
        rows: &mut [T],
        scratch: &mut Scratch<T>,
    ) -> bool {
        clamped_factor(&self.inner, &self.bounds, eta, input, rows, scratch)
    }

    fn is_separable(&self) -> bool {
        true
    }

    fn block_of(&self, j: usize) -> usize {
        if self.is_split { j } else { 0 }
    }

    fn with_block(&self, j: usize, visit: &mut dyn FnMut(&dyn Regularizer<T>)) {
        match self.bounds.get(j).filter(|_| self.is_split) {
            Some(&bounds) => {
                self.inner.with_block(j, &mut |inner| lend_within(inner, bounds, visit));
            }
            None => visit(self),
        }
    }

    fn conjugate(&self, v: &[T], scratch: &mut Scratch<T>) -> Option<T> {
        total(self.coordinates(v)?.map(|j| with_term(self, j, |r| r.conjugate(&v[j..=j], scratch))))
    }

    fn conjugate_gauge(&self, v: &[T], scratch: &mut Scratch<T>) -> Option<T> {
        greatest(
            self.coordinates(v)?
                .map(|j| with_term(self, j, |r| r.conjugate_gauge(&v[j..=j], scratch))),
        )
    }
}

fn clamped_factor<T: Float>(
    inner: &dyn Regularizer<T>,
    bounds: &[Bounds<T>],
    eta: T,
    input: &[T],
    rows: &mut [T],
    scratch: &mut Scratch<T>,
) -> bool {
    scratch.with_floats(input.len(), |unclamped, scratch| {
        unclamped.copy_from_slice(input);
        inner.prox(eta, unclamped, scratch);
        // The mask goes first, as a factor may mix coordinates. So ask, with no rows, whether
        // there is a factor before any row is changed.
        if !inner.jacobian_factor(eta, input, unclamped, &mut [], scratch) {
            return false;
        }
        for row in each_row(rows, input.len()) {
            for ((w, &x), bounds) in row.iter_mut().zip(&*unclamped).zip(bounds) {
                *w = bounds.pass(x, *w);
            }
        }
        inner.jacobian_factor(eta, input, unclamped, rows, scratch)
    })
}

/// Lends `inner`, a function of one coordinate, within `bounds`, in its plainest form.
pub(crate) fn lend_within<T: Float>(
    inner: &dyn Regularizer<T>,
    bounds: Bounds<T>,
    visit: &mut dyn FnMut(&dyn Regularizer<T>),
) {
    if bounds.is_free() {
        visit(inner);
    } else if is_zero(inner) {
        visit(&bounds);
    } else {
        visit(&Term { inner, bounds });
    }
}

/// A function of one coordinate, within bounds.
struct Term<'a, T> {
    inner: &'a dyn Regularizer<T>,
    bounds: Bounds<T>,
}

impl<T: Float> Term<'_, T> {
    /// Where a proximal step on `inner(x) − v·x` leads from `start`: towards the minimizers.
    fn step_from(&self, start: T, v: T, scratch: &mut Scratch<T>) -> T {
        // Any step size would do, but the move must not be lost in the rounding of `start`.
        let eta = ((T::ONE + start.abs()) / v.abs()).min(T::MAX.sqrt());
        let mut x = [start + eta * v];
        self.inner.prox(eta, &mut x, scratch);
        x[0]
    }
}

impl<T: Float> Regularizer<T> for Term<'_, T> {
    fn value(&self, x: &[T], scratch: &mut Scratch<T>) -> T {
        self.inner.value(x, scratch) + self.bounds.value(x, scratch)
    }

    fn prox(&self, eta: T, x: &mut [T], scratch: &mut Scratch<T>) {
        self.inner.prox(eta, x, scratch);
        self.bounds.prox(eta, x, scratch);
    }

    fn check_dimension(&self, dimension: usize) -> Result<(), DimensionError> {
        exactly(1, dimension)
    }

    fn jacobian_factor(
        &self,
        eta: T,
        input: &[T],
        _: &[T],
        rows: &mut [T],
        scratch: &mut Scratch<T>,
    ) -> bool {
        clamped_factor(self.inner, &[self.bounds], eta, input, rows, scratch)
    }

    fn is_separable(&self) -> bool {
        true
    }

    /// That of `inner`, unless `v·x − inner(x)` is greatest beyond a bound, and so at that bound.
    fn conjugate(&self, v: &[T], scratch: &mut Scratch<T>) -> Option<T> {
        let (unbounded, &v) = (self.inner.conjugate(v, scratch)?, v.first()?);
        let (lower, upper) = self.bounds.ends();
        let end =
            if unbounded == T::INFINITY && self.inner.conjugate(&[T::ZERO], scratch)?.is_finite() {
                // `inner` is bounded below, so it is in the direction of v that there is no
                // maximum.
                self.bounds.end_towards(v)
            } else if lower.is_finite() && self.step_from(lower, v, scratch) < lower {
                lower
            } else if upper.is_finite() && self.step_from(upper, v, scratch) > upper {
                upper
            } else {
                return Some(unbounded);
            };
        Some(if end.is_finite() { v * end - self.inner.value(&[end], scratch) } else { unbounded })
    }

    fn conjugate_gauge(&self, v: &[T], scratch: &mut Scratch<T>) -> Option<T> {
        Some(self.inner.conjugate_gauge(v, scratch)?.min(self.bounds.conjugate_gauge(v, scratch)?))
    }
}
