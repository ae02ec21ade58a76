use prox_kernels::Float;

use crate::conjugate::unit_ball;
use crate::error::weight;
use crate::jacobian::{each_row, stretch};
use crate::length::Length;
use crate::{ParameterError, Regularizer, Scratch, Shrinkage};

/// The Euclidean norm, `μ‖x‖₂`.
///
/// Its prox is `max(0, 1 − ημ/‖x‖)·x`, so all of x reaches zero at once.
///
/// ```
/// use prox_regularizers::{L2Norm, Regularizer, Scratch};
///
/// let mut x = [3.0, 4.0];
/// L2Norm::new(2.5)?.prox(1.0, &mut x, &mut Scratch::new());
/// assert_eq!(x, [1.5, 2.0]);
/// # Ok::<(), prox_regularizers::ParameterError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct L2Norm<T> {
    mu: T,
}

impl<T: Float> L2Norm<T> {
    /// The penalty with weight `mu`.
    ///
    /// # Errors
    /// If `mu` is negative or not finite.
    pub fn new(mu: T) -> Result<Self, ParameterError> {
        Ok(Self { mu: weight("mu", mu)? })
    }

    /// Applies the Jacobian factor at `input` to `rows`. `space` is as long as `input`.
    pub(super) fn factor_rows<'a>(
        &self,
        eta: T,
        input: &[T],
        space: &mut [T],
        rows: impl Iterator<Item = &'a mut [T]>,
    ) {
        let length = Length::of(input);
        let lost = length.ratio_of(eta * self.mu);
        if lost >= T::ONE {
            rows.for_each(|row| row.fill(T::ZERO));
        } else if lost > T::ZERO {
            stretch(input, length, (T::ONE, (T::ONE - lost).sqrt()), space, rows);
        }
    }
}

impl<T: Float> Regularizer<T> for L2Norm<T> {
    fn value(&self, x: &[T], _: &mut Scratch<T>) -> T {
        Length::of(x).times(self.mu)
    }

    fn euclidean_weight(&self) -> Option<T> {
        Some(self.mu)
    }

    fn prox(&self, eta: T, x: &mut [T], _: &mut Scratch<T>) {
        let lost = Length::of(x).ratio_of(eta * self.mu);
        if lost >= T::ONE { x.fill(T::ZERO) } else { prox_kernels::scale(T::ONE - lost, x) }
    }

    fn jacobian_factor(
        &self,
        eta: T,
        input: &[T],
        _: &[T],
        rows: &mut [T],
        scratch: &mut Scratch<T>,
    ) -> bool {
        scratch.with_floats(input.len(), |space, _| {
            self.factor_rows(eta, input, space, each_row(rows, input.len()));
        });
        true
    }

    fn shrinkage(&self) -> Option<Shrinkage<T>> {
        Shrinkage::if_zero(self.mu)
    }

    fn conjugate(&self, v: &[T], scratch: &mut Scratch<T>) -> Option<T> {
        self.conjugate_gauge(v, scratch).map(unit_ball)
    }

    fn conjugate_gauge(&self, v: &[T], _: &mut Scratch<T>) -> Option<T> {
        Some(Length::of_each(v.iter().copied()).gauge(self.mu))
    }
}
