use crate::corner;
use crate::{Float, Loss, Tangent};

/// The absolute loss: `|z|`.
///
/// Its conjugate is 0 on `[−1, 1]`.
///
/// ```
/// use prox_conjugates::{Absolute, Loss};
///
/// assert_eq!(Absolute.solve_dual(2.0, -5.0), -1.0);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Absolute;

impl<T: Float> Loss<T> for Absolute {
    #[inline]
    fn value(&self, z: T) -> T {
        z.abs()
    }

    #[inline]
    fn subgradient(&self, z: T) -> T {
        corner::subgradient(self.conjugate_domain(), z)
    }

    #[inline]
    fn conjugate(&self, s: T) -> T {
        corner::conjugate(self.conjugate_domain(), s)
    }

    #[inline]
    fn conjugate_domain(&self) -> (T, T) {
        (-T::ONE, T::ONE)
    }

    #[inline]
    fn solve_dual(&self, alpha: T, beta: T) -> T {
        corner::solve_dual(self.conjugate_domain(), alpha, beta)
    }

    #[inline]
    fn tangent(&self, s: T, z: T) -> Tangent<T> {
        Tangent::of_quadratic(T::ZERO, T::ZERO, self.conjugate_domain(), s, z)
    }
}
