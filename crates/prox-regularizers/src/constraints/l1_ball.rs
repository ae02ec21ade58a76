use prox_kernels::Float;

use crate::error::weight;
use crate::jacobian::keep_to_face;
use crate::length::{l1_times, largest};
use crate::level::Level;
use crate::sets::{indicator, slack};
use crate::{ParameterError, Regularizer, Scratch};

/// The constraint `‖x‖₁ ≤ radius`.
///
/// Its prox moves every coordinate towards zero by the least amount that reaches the ball. It costs
/// O(d).
///
/// ```
/// use prox_regularizers::{L1Ball, Regularizer, Scratch};
///
/// let mut x = [2.0, -1.5, 0.5];
/// L1Ball::new(1.0)?.prox(1.0, &mut x, &mut Scratch::new());
/// assert_eq!(x, [0.75, -0.25, 0.0]);
/// # Ok::<(), prox_regularizers::ParameterError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct L1Ball<T> {
    radius: T,
}

impl<T: Float> L1Ball<T> {
    /// The ball of this radius around 0.
    ///
    /// # Errors
    /// If `radius` is negative or not finite.
    pub fn new(radius: T) -> Result<Self, ParameterError> {
        Ok(Self { radius: weight("radius", radius)? })
    }
}

impl<T: Float> Regularizer<T> for L1Ball<T> {
    fn value(&self, x: &[T], _: &mut Scratch<T>) -> T {
        indicator(l1_times(T::ONE, x) <= self.radius + slack(self.radius, x.len()))
    }

    fn prox(&self, _: T, x: &mut [T], scratch: &mut Scratch<T>) {
        // A later call may need the buffer that this one does not.
        scratch.with_floats(x.len(), |_, _| ());
        if l1_times(T::ONE, x) <= self.radius {
            return;
        }
        let level = Level::of(x, T::abs, self.radius, scratch);
        // The norm may have exceeded the radius by its rounding alone.
        if level.height() >= T::ZERO {
            // Adding 0 turns −0 into 0.
            x.iter_mut().for_each(|x| *x = level.excess(x.abs()).copysign(*x) + T::ZERO);
        }
    }

    fn jacobian_factor(
        &self,
        _: T,
        input: &[T],
        output: &[T],
        rows: &mut [T],
        scratch: &mut Scratch<T>,
    ) -> bool {
        scratch.with_indices(output.len(), |space, _| {
            if input != output || self.radius == T::ZERO {
                keep_to_face(output, space, rows);
            }
        });
        true
    }

    fn is_absolutely_symmetric(&self) -> bool {
        true
    }

    fn conjugate(&self, v: &[T], _: &mut Scratch<T>) -> Option<T> {
        Some(self.radius * largest(v))
    }

    fn conjugate_gauge(&self, _: &[T], _: &mut Scratch<T>) -> Option<T> {
        Some(T::ZERO)
    }
}
