use crate::tangent::BOUNDARY_FRACTION;
use crate::{Float, Loss, Tangent};

/// The negative logarithm: `−ln z`, and +∞ for `z ≤ 0`.
///
/// Its conjugate is `−1 − ln(−s)` for `s < 0`.
///
/// ```
/// use prox_conjugates::{Loss, NegLog};
///
/// // z = 2 solves z − 2/z = 1.
/// assert_eq!(NegLog.solve_dual(2.0, 1.0), -0.5);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct NegLog;

impl<T: Float> Loss<T> for NegLog {
    #[inline]
    fn value(&self, z: T) -> T {
        if z > T::ZERO { -z.ln() } else { T::INFINITY }
    }

    #[inline]
    fn subgradient(&self, z: T) -> T {
        if z > T::ZERO { -z.recip() } else { -T::INFINITY }
    }

    #[inline]
    fn conjugate(&self, s: T) -> T {
        self.value(-s) - T::ONE
    }

    #[inline]
    fn conjugate_domain(&self) -> (T, T) {
        (-T::INFINITY, T::ZERO)
    }

    #[inline]
    fn solve_dual(&self, alpha: T, beta: T) -> T {
        if beta > T::ZERO || alpha == T::ZERO {
            self.subgradient(self.prox(alpha, beta))
        } else {
            -larger_root(alpha, beta) / alpha
        }
    }

    #[inline]
    fn prox(&self, alpha: T, beta: T) -> T {
        let root = larger_root(alpha, beta);
        if beta >= T::ZERO { root } else { alpha / root }
    }

    #[inline]
    fn tangent(&self, s: T, z: T) -> Tangent<T> {
        // Below this the curvature 1/s² overflows.
        let size = (-s).max(T::MIN_POSITIVE.sqrt());
        let margin = size.recip();
        if size > -s && z >= margin {
            return Tangent::fixed(s, z);
        }
        Tangent::new(margin, margin * margin, (-T::INFINITY, s * T::of(BOUNDARY_FRACTION)))
    }
}

/// The size of the larger root of `z² − βz = α`. The other root, which cancels, is `α` over it.
#[inline]
fn larger_root<T: Float>(alpha: T, beta: T) -> T {
    let half = T::of(0.5) * beta.abs();
    half + half.hypot(alpha.sqrt())
}
