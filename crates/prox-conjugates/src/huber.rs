use crate::error::require;
use crate::{Float, Loss, ParameterError, Tangent};

/// The Huber loss: `z²/2` for `|z| ≤ δ`, and `δ(|z| − δ/2)` further out.
///
/// Its conjugate is `s²/2` on `[−δ, δ]`.
///
/// ```
/// use prox_conjugates::{Huber, Loss};
///
/// assert_eq!(Huber::new(2.0)?.value(5.0), 8.0);
/// # Ok::<(), prox_conjugates::ParameterError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Huber<T> {
    delta: T,
}

impl<T: Float> Huber<T> {
    /// The loss that turns from a parabola into a line at `|z| = delta`.
    ///
    /// # Errors
    /// If `delta` is not positive and finite.
    pub fn new(delta: T) -> Result<Self, ParameterError> {
        let valid = delta > T::ZERO && delta.is_finite();
        Ok(Self { delta: require("delta", delta, valid, "positive and finite")? })
    }
}

impl<T: Float> Loss<T> for Huber<T> {
    #[inline]
    fn value(&self, z: T) -> T {
        let s = self.subgradient(z);
        s * (z - T::of(0.5) * s)
    }

    #[inline]
    fn subgradient(&self, z: T) -> T {
        z.max(-self.delta).min(self.delta)
    }

    #[inline]
    fn conjugate(&self, s: T) -> T {
        if s.abs() <= self.delta { T::of(0.5) * s * s } else { T::INFINITY }
    }

    #[inline]
    fn conjugate_domain(&self) -> (T, T) {
        (-self.delta, self.delta)
    }

    #[inline]
    fn solve_dual(&self, alpha: T, beta: T) -> T {
        self.subgradient(beta / (T::ONE + alpha))
    }

    #[inline]
    fn tangent(&self, s: T, z: T) -> Tangent<T> {
        Tangent::of_quadratic(T::ZERO, T::ONE, self.conjugate_domain(), s, z)
    }
}
