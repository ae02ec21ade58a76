use crate::{Float, Loss, Tangent};

/// The squared hinge loss: `max(0, z)²/2`.
///
/// Its conjugate is `s²/2` on `[0, ∞)`.
///
/// ```
/// use prox_conjugates::{Loss, SquaredHinge};
///
/// assert_eq!((SquaredHinge.value(-3.0), SquaredHinge.value(3.0)), (0.0, 4.5));
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SquaredHinge;

impl<T: Float> Loss<T> for SquaredHinge {
    #[inline]
    fn value(&self, z: T) -> T {
        self.conjugate(self.subgradient(z))
    }

    #[inline]
    fn subgradient(&self, z: T) -> T {
        z.max(T::ZERO)
    }

    #[inline]
    fn conjugate(&self, s: T) -> T {
        if s >= T::ZERO { T::of(0.5) * s * s } else { T::INFINITY }
    }

    #[inline]
    fn conjugate_domain(&self) -> (T, T) {
        (T::ZERO, T::INFINITY)
    }

    #[inline]
    fn solve_dual(&self, alpha: T, beta: T) -> T {
        self.subgradient(beta) / (T::ONE + alpha)
    }

    #[inline]
    fn tangent(&self, s: T, z: T) -> Tangent<T> {
        Tangent::of_quadratic(T::ZERO, T::ONE, self.conjugate_domain(), s, z)
    }
}
