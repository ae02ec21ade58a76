use prox_kernels::Float;

use crate::error::weight;
use crate::jacobian::{each_row, stretch};
use crate::length::Length;
use crate::sets::{indicator, slack};
use crate::{ParameterError, Regularizer, Scratch};

/// The constraint `‖x‖₂ ≤ radius`.
///
/// Its prox is `min(1, radius/‖x‖)·x`.
///
/// ```
/// use prox_regularizers::{L2Ball, Regularizer, Scratch};
///
/// let mut x = [3.0, 4.0];
/// L2Ball::new(2.5)?.prox(1.0, &mut x, &mut Scratch::new());
/// assert_eq!(x, [1.5, 2.0]);
/// # Ok::<(), prox_regularizers::ParameterError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct L2Ball<T> {
    radius: T,
}

impl<T: Float> L2Ball<T> {
    /// The ball of this radius around 0.
    ///
    /// # Errors
    /// If `radius` is negative or not finite.
    pub fn new(radius: T) -> Result<Self, ParameterError> {
        Ok(Self { radius: weight("radius", radius)? })
    }
}

impl<T: Float> Regularizer<T> for L2Ball<T> {
    fn value(&self, x: &[T], _: &mut Scratch<T>) -> T {
        let limit = self.radius + slack(self.radius, x.len());
        indicator(x.is_empty() || Length::of(x).ratio_of(limit) >= T::ONE)
    }

    fn prox(&self, _: T, x: &mut [T], _: &mut Scratch<T>) {
        let length = Length::of(x);
        let kept = length.ratio_of(self.radius);
        if self.radius == T::ZERO {
            x.fill(T::ZERO);
        } else if kept < T::MIN_POSITIVE {
            x.iter_mut().for_each(|x| *x = length.normalize(*x) * self.radius);
        } else if kept < T::ONE {
            prox_kernels::scale(kept, x);
        }
    }

    fn jacobian_factor(
        &self,
        _: T,
        input: &[T],
        _: &[T],
        rows: &mut [T],
        scratch: &mut Scratch<T>,
    ) -> bool {
        scratch.with_floats(input.len(), |space, _| {
            let length = Length::of(input);
            let kept = length.ratio_of(self.radius);
            if kept == T::ZERO {
                rows.fill(T::ZERO);
            } else if kept < T::ONE {
                stretch(input, length, (T::ZERO, kept.sqrt()), space, each_row(rows, input.len()));
            }
        });
        true
    }

    fn conjugate(&self, v: &[T], _: &mut Scratch<T>) -> Option<T> {
        Some(Length::of(v).times(self.radius))
    }

    fn conjugate_gauge(&self, _: &[T], _: &mut Scratch<T>) -> Option<T> {
        Some(T::ZERO)
    }
}
