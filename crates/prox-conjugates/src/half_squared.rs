use crate::{Float, Loss, Tangent};

/// The least-squares loss: `z²/2`.
///
/// It is its own conjugate.
///
/// ```
/// use prox_conjugates::{HalfSquared, Loss};
///
/// assert_eq!(HalfSquared.solve_dual(3.0, 2.0), 0.5);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct HalfSquared;

impl<T: Float> Loss<T> for HalfSquared {
    #[inline]
    fn value(&self, z: T) -> T {
        T::of(0.5) * z * z
    }

    #[inline]
    fn subgradient(&self, z: T) -> T {
        z
    }

    #[inline]
    fn conjugate(&self, s: T) -> T {
        self.value(s)
    }

    #[inline]
    fn conjugate_domain(&self) -> (T, T) {
        (-T::INFINITY, T::INFINITY)
    }

    #[inline]
    fn solve_dual(&self, alpha: T, beta: T) -> T {
        beta / (T::ONE + alpha)
    }

    #[inline]
    fn prox(&self, alpha: T, beta: T) -> T {
        self.solve_dual(alpha, beta)
    }

    #[inline]
    fn derivatives(&self, z: T) -> Option<(T, T)> {
        Some((z, T::ONE))
    }

    #[inline]
    fn tangent(&self, s: T, z: T) -> Tangent<T> {
        Tangent::of_quadratic(T::ZERO, T::ONE, self.conjugate_domain(), s, z)
    }
}
