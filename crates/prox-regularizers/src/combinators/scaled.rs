use prox_kernels::Float;

use crate::conjugate::gauge;
use crate::{DimensionError, ParameterError, Regularizer, Scratch, Shrinkage};

/// A positive multiple of any regularizer: `t·r(x)`.
///
/// Its prox is that of `r` with the step size `ηt`, so a constraint stays as it is. It keeps the
/// shrinkage, the blocks and the conjugate of `r`, and may borrow `r`, as along a path of
/// penalties.
///
/// ```
/// use prox_regularizers::{L2Norm, Regularizer, Scaled, Scratch};
///
/// let mut x = [3.0, 4.0];
/// Scaled::new(&L2Norm::new(1.0)?, 2.5)?.prox(1.0, &mut x, &mut Scratch::new());
/// assert_eq!(x, [1.5, 2.0]);
/// # Ok::<(), prox_regularizers::ParameterError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scaled<T, R> {
    pub(super) inner: R,
    pub(super) factor: T,
}

impl<T: Float, R: Regularizer<T>> Scaled<T, R> {
    /// Multiplies `inner` by `factor`.
    ///
    /// # Errors
    /// If `factor` is not positive and finite.
    pub fn new(inner: R, factor: T) -> Result<Self, ParameterError> {
        if factor > T::ZERO && factor.is_finite() {
            return Ok(Self { inner, factor });
        }
        let (value, requirement) = (factor.widen(), "positive and finite");
        Err(ParameterError::OutOfRange { name: "factor", index: None, value, requirement })
    }
}

/// `η·factor`, kept positive and finite as a step size must be.
pub(super) fn step_size<T: Float>(eta: T, factor: T) -> T {
    (eta * factor).max(T::MIN_POSITIVE * T::EPSILON).min(T::MAX)
}

impl<T: Float, R: Regularizer<T>> Regularizer<T> for Scaled<T, R> {
    fn value(&self, x: &[T], scratch: &mut Scratch<T>) -> T {
        self.factor * self.inner.value(x, scratch)
    }

    fn prox(&self, eta: T, x: &mut [T], scratch: &mut Scratch<T>) {
        self.inner.prox(step_size(eta, self.factor), x, scratch);
    }

    fn check_dimension(&self, dimension: usize) -> Result<(), DimensionError> {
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
        self.inner.jacobian_factor(step_size(eta, self.factor), input, output, rows, scratch)
    }

    #[inline]
    fn shrinkage(&self) -> Option<Shrinkage<T>> {
        self.inner.shrinkage().map(|shrinkage| shrinkage.times(self.factor))
    }

    fn is_separable(&self) -> bool {
        self.inner.is_separable()
    }

    fn is_absolutely_symmetric(&self) -> bool {
        self.inner.is_absolutely_symmetric()
    }

    fn block_of(&self, j: usize) -> usize {
        self.inner.block_of(j)
    }

    fn with_block(&self, j: usize, visit: &mut dyn FnMut(&dyn Regularizer<T>)) {
        self.inner.with_block(j, &mut |inner| visit(&Scaled { inner, factor: self.factor }));
    }

    fn conjugate(&self, v: &[T], scratch: &mut Scratch<T>) -> Option<T> {
        scratch.with_floats(v.len(), |divided, scratch| {
            divided.iter_mut().zip(v).for_each(|(divided, &v)| *divided = v / self.factor);
            Some(self.factor * self.inner.conjugate(divided, scratch)?)
        })
    }

    fn conjugate_gauge(&self, v: &[T], scratch: &mut Scratch<T>) -> Option<T> {
        Some(gauge(self.inner.conjugate_gauge(v, scratch)?, self.factor))
    }
}
