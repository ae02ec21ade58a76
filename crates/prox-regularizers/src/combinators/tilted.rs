use prox_kernels::Float;

use super::by_block::ByBlock;
use crate::conjugate::gauge;
use crate::error::{each, exactly};
use crate::sets::slack;
use crate::summation::sum;
use crate::{DimensionError, ParameterError, Regularizer, Scratch};

/// A regularizer plus a linear term: `r(x) + cᵀx`.
///
/// Its prox is that of `r` at `x − ηc`, and its conjugate is `r*(v − c)`. It need not be bounded
/// below: a fit then has a minimizer only if the loss grows faster than it falls.
///
/// ```
/// use prox_regularizers::{L1, Regularizer, Scratch, Tilted};
///
/// // A positive weight costs 1.5 for each unit, and a negative one 0.5.
/// let mut x = [2.0, -2.0];
/// Tilted::new(L1::new(1.0)?, &[0.5, 0.5])?.prox(1.0, &mut x, &mut Scratch::new());
/// assert_eq!(x, [0.5, -1.5]);
/// # Ok::<(), prox_regularizers::ParameterError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Tilted<T, R> {
    inner: R,
    c: Vec<T>,
    by_block: ByBlock<T>,
}

impl<T: Float, R: Regularizer<T>> Tilted<T, R> {
    /// Adds `cᵀx` to `inner`.
    ///
    /// # Errors
    /// If a coordinate of `c` is not finite.
    pub fn new(inner: R, c: &[T]) -> Result<Self, ParameterError> {
        each("c", c, "finite", |j| c[j].is_finite())?;
        Ok(Self { by_block: ByBlock::new(&inner, c), inner, c: c.to_vec() })
    }

    fn whole(&self) -> Term<'_, T> {
        Term { inner: &self.inner, c: &self.c }
    }
}

impl<T: Float, R: Regularizer<T>> Regularizer<T> for Tilted<T, R> {
    fn value(&self, x: &[T], scratch: &mut Scratch<T>) -> T {
        self.whole().value(x, scratch)
    }

    fn prox(&self, eta: T, x: &mut [T], scratch: &mut Scratch<T>) {
        self.whole().prox(eta, x, scratch);
    }

    fn check_dimension(&self, dimension: usize) -> Result<(), DimensionError> {
        self.whole().check_dimension(dimension)
    }

    fn jacobian_factor(
        &self,
        eta: T,
        input: &[T],
        output: &[T],
        rows: &mut [T],
        scratch: &mut Scratch<T>,
    ) -> bool {
        self.whole().jacobian_factor(eta, input, output, rows, scratch)
    }

    fn is_separable(&self) -> bool {
        self.whole().is_separable()
    }

    fn block_of(&self, j: usize) -> usize {
        self.inner.block_of(j)
    }

    fn with_block(&self, j: usize, visit: &mut dyn FnMut(&dyn Regularizer<T>)) {
        let c = self.by_block.part(self.block_of(j));
        self.inner.with_block(j, &mut |inner| {
            if c.iter().all(|&c| c == T::ZERO) { visit(inner) } else { visit(&Term { inner, c }) }
        });
    }

    fn conjugate(&self, v: &[T], scratch: &mut Scratch<T>) -> Option<T> {
        self.whole().conjugate(v, scratch)
    }

    fn conjugate_gauge(&self, v: &[T], scratch: &mut Scratch<T>) -> Option<T> {
        self.whole().conjugate_gauge(v, scratch)
    }
}

/// `inner(x) + cᵀx` from borrowed parts: all of a [`Tilted`], or one block of it.
struct Term<'a, T> {
    inner: &'a dyn Regularizer<T>,
    c: &'a [T],
}

impl<T: Float> Term<'_, T> {
    /// `x ← x − ηc`, kept finite as the input of a prox must be.
    fn descend(&self, eta: T, x: &mut [T]) {
        x.iter_mut().zip(self.c).for_each(|(x, &c)| *x = (*x - eta * c).max(-T::MAX).min(T::MAX));
    }

    /// The conjugate at `v/t`.
    fn conjugate_at(&self, v: &[T], t: T, scratch: &mut Scratch<T>) -> Option<T> {
        scratch.with_floats(v.len(), |moved, scratch| {
            moved.iter_mut().zip(v).for_each(|(moved, &v)| *moved = v / t);
            self.descend(T::ONE, moved);
            // The inner domain allows for rounding at its own size, which may be 0, and not at c's.
            let rounded = moved.iter_mut().zip(self.c).filter(|(v, c)| v.abs() <= slack(**c, 1));
            rounded.for_each(|(v, _)| *v = T::ZERO);
            self.inner.conjugate(moved, scratch)
        })
    }
}

impl<T: Float> Regularizer<T> for Term<'_, T> {
    fn value(&self, x: &[T], scratch: &mut Scratch<T>) -> T {
        let untilted = self.inner.value(x, scratch);
        let tilt = sum(x.iter().zip(self.c).map(|(&x, &c)| x * c));
        if untilted == T::INFINITY { untilted } else { untilted + tilt }
    }

    fn prox(&self, eta: T, x: &mut [T], scratch: &mut Scratch<T>) {
        self.descend(eta, x);
        self.inner.prox(eta, x, scratch);
    }

    fn check_dimension(&self, dimension: usize) -> Result<(), DimensionError> {
        exactly(self.c.len(), dimension)?;
        self.inner.check_dimension(dimension)
    }

    fn jacobian_factor(
        &self,
        eta: T,
        input: &[T],
        output: &[T],
        rows: &mut [T],
        scratch: &mut Scratch<T>,
    ) -> bool {
        scratch.with_floats(input.len(), |moved, scratch| {
            moved.copy_from_slice(input);
            self.descend(eta, moved);
            self.inner.jacobian_factor(eta, moved, output, rows, scratch)
        })
    }

    fn is_separable(&self) -> bool {
        self.inner.is_separable() || self.inner.shrinkage().is_some()
    }

    fn conjugate(&self, v: &[T], scratch: &mut Scratch<T>) -> Option<T> {
        self.conjugate_at(v, T::ONE, scratch)
    }

    /// The domain is the inner one moved by c, so no formula gives its gauge. It is convex, and
    /// bisection finds where the ray leaves it. That needs `v` or 0 inside.
    fn conjugate_gauge(&self, v: &[T], scratch: &mut Scratch<T>) -> Option<T> {
        let never_leaves = self.inner.conjugate_gauge(v, scratch)? == T::ZERO;
        let mut is_inside = |t| self.conjugate_at(v, t, scratch).is_some_and(T::is_finite);
        let (mut outside, mut inside, most) = if is_inside(T::ONE) {
            if never_leaves {
                return Some(T::ZERO);
            }
            (T::MIN_POSITIVE, T::ONE, T::ONE)
        } else if is_inside(T::INFINITY) {
            (T::ONE, T::MAX, T::INFINITY)
        } else {
            return None;
        };
        loop {
            let middle = outside.sqrt() * inside.sqrt();
            if !(outside < middle && middle < inside) {
                // Rounding frays the edge, so a t just beyond it is tried too.
                let beyond = gauge(inside, T::ONE).min(most);
                return Some(if is_inside(beyond) { beyond } else { inside });
            }
            *(if is_inside(middle) { &mut inside } else { &mut outside }) = middle;
        }
    }
}
