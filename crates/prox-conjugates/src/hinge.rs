use crate::corner;
use crate::{Float, Loss, Tangent};

/// The hinge loss: `max(0, z)`.
///
/// Its conjugate is 0 on `[0, 1]`. A support vector machine has `z = 1 − y·aᵀx`.
///
/// ```
/// use prox_conjugates::{Hinge, Loss};
///
/// assert_eq!(Hinge.solve_dual(4.0, 1.0), 0.25);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Hinge;

impl<T: Float> Loss<T> for Hinge {
    #[inline]
    fn value(&self, z: T) -> T {
        z.max(T::ZERO)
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
        (T::ZERO, T::ONE)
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
