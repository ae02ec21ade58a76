use prox_kernels::Float;

use super::by_block::ByBlock;
use crate::error::{each, exactly};
use crate::length::Length;
use crate::sets::slack;
use crate::summation::sum;
use crate::term::is_zero;
use crate::{DimensionError, ParameterError, Regularizer, Scratch};

/// A regularizer around another centre: `r(x − c)`.
///
/// Its prox is `c + prox(x − c)`. It shrinks x towards an earlier model, or moves a ball.
///
/// ```
/// use prox_regularizers::{L1, Regularizer, Scratch, Shifted};
///
/// let mut x = [10.5, 7.0];
/// Shifted::new(L1::new(1.0)?, &[10.0, 10.0])?.prox(1.0, &mut x, &mut Scratch::new());
/// assert_eq!(x, [10.0, 8.0]);
/// # Ok::<(), prox_regularizers::ParameterError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Shifted<T, R> {
    inner: R,
    centre: Vec<T>,
    by_block: ByBlock<T>,
}

impl<T: Float, R: Regularizer<T>> Shifted<T, R> {
    /// Moves `inner` from the origin to `centre`.
    ///
    /// # Errors
    /// If a coordinate of `centre` is not finite.
    pub fn new(inner: R, centre: &[T]) -> Result<Self, ParameterError> {
        each("centre", centre, "finite", |j| centre[j].is_finite())?;
        Ok(Self { by_block: ByBlock::new(&inner, centre), inner, centre: centre.to_vec() })
    }

    fn whole(&self) -> Term<'_, T> {
        Term { inner: &self.inner, centre: &self.centre }
    }
}

impl<T: Float, R: Regularizer<T>> Regularizer<T> for Shifted<T, R> {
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
        let centre = self.by_block.part(self.block_of(j));
        self.inner.with_block(j, &mut |inner| {
            let is_unmoved = is_zero(inner) || centre.iter().all(|&c| c == T::ZERO);
            if is_unmoved { visit(inner) } else { visit(&Term { inner, centre }) }
        });
    }

    fn conjugate(&self, v: &[T], scratch: &mut Scratch<T>) -> Option<T> {
        self.whole().conjugate(v, scratch)
    }

    fn conjugate_gauge(&self, v: &[T], scratch: &mut Scratch<T>) -> Option<T> {
        self.whole().conjugate_gauge(v, scratch)
    }
}

/// `inner(x − centre)` from borrowed parts: all of a [`Shifted`], or one block of it.
struct Term<'a, T> {
    inner: &'a dyn Regularizer<T>,
    centre: &'a [T],
}

impl<T: Float> Term<'_, T> {
    /// Writes `x − c` to both halves of `space`.
    fn offsets<'a>(&self, x: &[T], space: &'a mut [T]) -> (&'a [T], &'a mut [T]) {
        let (offset, copy) = space.split_at_mut(x.len());
        offset.copy_from_slice(x);
        offset.iter_mut().zip(self.centre).for_each(|(z, &c)| *z -= c);
        copy.copy_from_slice(offset);
        (offset, copy)
    }
}

// Every method borrows alike, so `prox` warms the scratch for the prox that `value` sometimes
// needs.
impl<T: Float> Regularizer<T> for Term<'_, T> {
    fn value(&self, x: &[T], scratch: &mut Scratch<T>) -> T {
        scratch.with_floats(2 * x.len(), |space, scratch| {
            let (offset, nearest) = self.offsets(x, space);
            let value = self.inner.value(offset, scratch);
            if value != T::INFINITY {
                return value;
            }
            // x is rounded to its own size, which may be far above that of the inner set. As η
            // vanishes the prox becomes the projection on that set.
            self.inner.prox(T::MIN_POSITIVE, nearest, scratch);
            let value = self.inner.value(nearest, scratch);
            nearest.iter_mut().zip(offset).for_each(|(y, &z)| *y -= z);
            let rounding = slack(Length::of(x).times(T::ONE).min(T::MAX), x.len());
            if Length::of(nearest).times(T::ONE) <= rounding { value } else { T::INFINITY }
        })
    }

    fn prox(&self, eta: T, x: &mut [T], scratch: &mut Scratch<T>) {
        scratch.with_floats(2 * x.len(), |space, scratch| {
            let (offset, moved) = self.offsets(x, space);
            self.inner.prox(eta, moved, scratch);
            for (((x, &z), &y), &c) in x.iter_mut().zip(offset).zip(&*moved).zip(self.centre) {
                // Start from the nearer of x and c: going by way of a far centre would round away
                // the low digits of x.
                *x = if (y - z).abs() < y.abs() { *x + (y - z) } else { c + y };
            }
        });
    }

    fn check_dimension(&self, dimension: usize) -> Result<(), DimensionError> {
        exactly(self.centre.len(), dimension)?;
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
        scratch.with_floats(2 * input.len(), |space, scratch| {
            let (offset, output) = self.offsets(input, space);
            // Taking c off the output again would round away the ties that mark the piece.
            self.inner.prox(eta, output, scratch);
            self.inner.jacobian_factor(eta, offset, output, rows, scratch)
        })
    }

    fn is_separable(&self) -> bool {
        self.inner.is_separable() || self.inner.shrinkage().is_some()
    }

    fn conjugate(&self, v: &[T], scratch: &mut Scratch<T>) -> Option<T> {
        let unmoved = self.inner.conjugate(v, scratch)?;
        let tilt = sum(v.iter().zip(self.centre).map(|(&v, &c)| v * c));
        Some(if unmoved == T::INFINITY { unmoved } else { unmoved + tilt })
    }

    fn conjugate_gauge(&self, v: &[T], scratch: &mut Scratch<T>) -> Option<T> {
        self.inner.conjugate_gauge(v, scratch)
    }
}
