use crate::corner;
use crate::error::require;
use crate::{Float, Loss, ParameterError, Tangent};

/// The pinball loss: `max((p − 1)z, pz)`.
///
/// Its conjugate is 0 on `[p − 1, p]`. With `z = y − prediction`, the best prediction leaves a
/// fraction `p` of the targets below it.
///
/// ```
/// use prox_conjugates::{Loss, Quantile};
///
/// let loss = Quantile::new(0.75)?;
/// assert_eq!((loss.value(4.0), loss.value(-4.0)), (3.0, 1.0));
/// # Ok::<(), prox_conjugates::ParameterError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Quantile<T> {
    p: T,
}

impl<T: Float> Quantile<T> {
    /// The loss for the quantile `p`.
    ///
    /// # Errors
    /// If `p` is not strictly between 0 and 1.
    pub fn new(p: T) -> Result<Self, ParameterError> {
        Ok(Self { p: require("p", p, p > T::ZERO && p < T::ONE, "strictly between 0 and 1")? })
    }
}

impl<T: Float> Loss<T> for Quantile<T> {
    #[inline]
    fn value(&self, z: T) -> T {
        ((self.p - T::ONE) * z).max(self.p * z)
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
        (self.p - T::ONE, self.p)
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
