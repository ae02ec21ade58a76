use crate::corner;
use crate::error::require;
use crate::{Float, Loss, ParameterError, Tangent};

/// The loss of support vector regression: `max(0, |z| − ε)`.
///
/// Its conjugate is `ε|s|` on `[−1, 1]`.
///
/// ```
/// use prox_conjugates::{EpsilonInsensitive, Loss};
///
/// let loss = EpsilonInsensitive::new(0.5)?;
/// assert_eq!((loss.value(0.25), loss.value(-2.0)), (0.0, 1.5));
/// # Ok::<(), prox_conjugates::ParameterError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct EpsilonInsensitive<T> {
    epsilon: T,
}

impl<T: Float> EpsilonInsensitive<T> {
    /// The loss that ignores margins up to `epsilon` in size.
    ///
    /// # Errors
    /// If `epsilon` is negative or not finite.
    pub fn new(epsilon: T) -> Result<Self, ParameterError> {
        let valid = epsilon >= T::ZERO && epsilon.is_finite();
        Ok(Self { epsilon: require("epsilon", epsilon, valid, "finite and not negative")? })
    }
}

impl<T: Float> Loss<T> for EpsilonInsensitive<T> {
    #[inline]
    fn value(&self, z: T) -> T {
        (z.abs() - self.epsilon).max(T::ZERO)
    }

    #[inline]
    fn subgradient(&self, z: T) -> T {
        if z.abs() > self.epsilon { z.signum() } else { T::ZERO }
    }

    #[inline]
    fn conjugate(&self, s: T) -> T {
        if s.abs() <= T::ONE { self.epsilon * s.abs() } else { T::INFINITY }
    }

    #[inline]
    fn conjugate_domain(&self) -> (T, T) {
        (-T::ONE, T::ONE)
    }

    #[inline]
    fn solve_dual(&self, alpha: T, beta: T) -> T {
        corner::solve_dual(self.conjugate_domain(), alpha, self.value(beta).copysign(beta))
    }

    #[inline]
    fn tangent(&self, s: T, z: T) -> Tangent<T> {
        Tangent::of_corner((-self.epsilon, self.epsilon), T::ONE, s, z)
    }
}
