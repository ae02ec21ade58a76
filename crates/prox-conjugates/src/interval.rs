use crate::corner;
use crate::error::require;
use crate::{Float, Loss, ParameterError, Tangent};

/// The constraint `lower ≤ z ≤ upper`: 0 inside, and +∞ outside.
///
/// Its conjugate is `max(lower·s, upper·s)`. A step on it is a projection, whatever the step size:
/// with both ends 0, that is Kaczmarz's method for `Ax + b = 0`.
///
/// ```
/// use prox_conjugates::{Interval, Loss};
///
/// assert_eq!(Interval::new(-1.0, 1.0)?.prox(0.1, 7.0), 1.0);
/// # Ok::<(), prox_conjugates::ParameterError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval<T> {
    lower: T,
    upper: T,
}

impl<T: Float> Interval<T> {
    /// The interval between two ends, which may be equal or infinite.
    ///
    /// # Errors
    /// If the interval holds no finite number, or an end is NaN.
    pub fn new(lower: T, upper: T) -> Result<Self, ParameterError> {
        let lower = require("lower", lower, lower < T::INFINITY, "a number or −∞")?;
        let valid = upper >= lower && upper > -T::INFINITY;
        Ok(Self {
            lower, upper: require("upper", upper, valid, "at least lower, and above −∞")?
        })
    }
}

impl<T: Float> Loss<T> for Interval<T> {
    #[inline]
    fn value(&self, z: T) -> T {
        self.subgradient(z).abs()
    }

    #[inline]
    fn subgradient(&self, z: T) -> T {
        self.solve_dual(T::ZERO, z)
    }

    #[inline]
    fn conjugate(&self, s: T) -> T {
        if s == T::ZERO { T::ZERO } else { (self.lower * s).max(self.upper * s) }
    }

    #[inline]
    fn conjugate_domain(&self) -> (T, T) {
        let reach = |end: T| if end.is_finite() { T::INFINITY } else { T::ZERO };
        (-reach(self.lower), reach(self.upper))
    }

    #[inline]
    fn solve_dual(&self, alpha: T, beta: T) -> T {
        corner::solve_dual(self.conjugate_domain(), alpha, beta - self.prox(alpha, beta))
    }

    #[inline]
    fn prox(&self, _: T, beta: T) -> T {
        beta.max(self.lower).min(self.upper)
    }

    #[inline]
    fn tangent(&self, s: T, z: T) -> Tangent<T> {
        Tangent::of_corner((self.lower, self.upper), T::INFINITY, s, z)
    }
}
