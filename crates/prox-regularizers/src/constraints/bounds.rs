use prox_kernels::Float;

use crate::jacobian::each_row;
use crate::sets::{indicator, slack};
use crate::summation::sum;
use crate::{ParameterError, Regularizer, Scratch, Shrinkage};

/// The constraint `lower ≤ xⱼ ≤ upper` on every coordinate.
///
/// An end may be infinite, so `Bounds::new(0.0, f64::INFINITY)` is non-negativity. For bounds that
/// differ by coordinate, or bounds with a penalty, see [`Bounded`](crate::Bounded).
///
/// ```
/// use prox_regularizers::{Bounds, Regularizer, Scratch};
///
/// let mut x = [3.0, -2.0];
/// Bounds::new(0.0, f64::INFINITY)?.prox(1.0, &mut x, &mut Scratch::new());
/// assert_eq!(x, [3.0, 0.0]);
/// # Ok::<(), prox_regularizers::ParameterError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds<T> {
    lower: T,
    upper: T,
}

impl<T: Float> Bounds<T> {
    pub(crate) const NONNEGATIVE: Self = Self { lower: T::ZERO, upper: T::INFINITY };

    /// The constraint with these ends.
    ///
    /// # Errors
    /// If no real number lies between them.
    pub fn new(lower: T, upper: T) -> Result<Self, ParameterError> {
        Self::of_coordinate(None, lower, upper)
    }

    pub(crate) fn of_coordinate(
        index: Option<usize>,
        lower: T,
        upper: T,
    ) -> Result<Self, ParameterError> {
        if lower <= upper && lower < T::INFINITY && upper > -T::INFINITY {
            return Ok(Self { lower, upper });
        }
        Err(ParameterError::EmptyBounds { index, lower: lower.widen(), upper: upper.widen() })
    }

    #[inline]
    pub(crate) fn admits(&self, x: T) -> bool {
        (x >= self.lower - slack(self.lower, 1)) & (x <= self.upper + slack(self.upper, 1))
    }

    #[inline]
    pub(crate) fn clamp(&self, x: T) -> T {
        let x = if x < self.lower { self.lower } else { x };
        if x > self.upper { self.upper } else { x }
    }

    pub(crate) fn ends(&self) -> (T, T) {
        (self.lower, self.upper)
    }

    pub(crate) fn is_free(&self) -> bool {
        self.lower == -T::INFINITY && self.upper == T::INFINITY
    }

    /// Where `v·x` is greatest.
    pub(crate) fn end_towards(&self, v: T) -> T {
        if v == T::ZERO {
            self.clamp(v)
        } else if v > T::ZERO {
            self.upper
        } else {
            self.lower
        }
    }

    /// `w` times the derivative of the clamp at `x`.
    #[inline]
    pub(crate) fn pass(&self, x: T, w: T) -> T {
        if (self.lower <= x) & (x <= self.upper) & (self.lower < self.upper) { w } else { T::ZERO }
    }
}

impl<T: Float> Regularizer<T> for Bounds<T> {
    fn value(&self, x: &[T], _: &mut Scratch<T>) -> T {
        indicator(x.iter().fold(true, |inside, &x| inside & self.admits(x)))
    }

    fn prox(&self, _: T, x: &mut [T], _: &mut Scratch<T>) {
        x.iter_mut().for_each(|x| *x = self.clamp(*x));
    }

    fn jacobian_factor(
        &self,
        _: T,
        input: &[T],
        _: &[T],
        rows: &mut [T],
        _: &mut Scratch<T>,
    ) -> bool {
        for row in each_row(rows, input.len()) {
            row.iter_mut().zip(input).for_each(|(w, &x)| *w = self.pass(x, *w));
        }
        true
    }

    fn is_separable(&self) -> bool {
        true
    }

    fn shrinkage(&self) -> Option<Shrinkage<T>> {
        self.is_free().then(|| Shrinkage::new(T::ZERO, T::ZERO))
    }

    fn conjugate(&self, v: &[T], _: &mut Scratch<T>) -> Option<T> {
        Some(sum(v.iter().map(|&v| v * self.end_towards(v))))
    }

    fn conjugate_gauge(&self, v: &[T], _: &mut Scratch<T>) -> Option<T> {
        Some(indicator(v.iter().all(|&v| self.end_towards(v).is_finite())))
    }
}
