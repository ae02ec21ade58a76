use std::f64::consts::LN_2;

use prox_kernels::{exp, ln};

use crate::graph::Point;
use crate::loss::{each, untilt};
use crate::omega::{MOST_ITERATIONS, rough_margin};
use crate::tangent::BOUNDARY_FRACTION;
use crate::{Float, Loss, Tangent};

/// The exponential loss: `eᶻ`.
///
/// Its conjugate is `s·ln s − s` on `[0, ∞)`. Less a term `yz` it is the loss of Poisson
/// regression.
///
/// ```
/// use prox_conjugates::{Exponential, Loss};
///
/// // z = 0 solves z + 3eᶻ = 3.
/// assert!((Exponential.solve_dual(3.0, 3.0) - 1.0_f64).abs() < 1e-15);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Exponential;

impl<T: Float> Loss<T> for Exponential {
    #[inline]
    fn value(&self, z: T) -> T {
        z.exp()
    }

    #[inline]
    fn subgradient(&self, z: T) -> T {
        z.exp()
    }

    #[inline]
    fn conjugate(&self, s: T) -> T {
        if s >= T::ZERO { x_ln_x(s) - s } else { T::INFINITY }
    }

    #[inline]
    fn conjugate_domain(&self) -> (T, T) {
        (T::ZERO, T::INFINITY)
    }

    #[inline]
    fn solve_dual(&self, alpha: T, beta: T) -> T {
        T::of(solve(alpha.widen(), beta.widen()).dual)
    }

    #[inline]
    fn prox(&self, alpha: T, beta: T) -> T {
        T::of(solve(alpha.widen(), beta.widen()).margin)
    }

    #[inline]
    fn solve_tilted_dual(&self, alpha: T, beta: T, y: T) -> T {
        let (alpha, beta, y) = (alpha.widen(), beta.widen(), y.widen());
        let point = solve(alpha, beta + alpha * y);
        T::of(untilt(alpha, beta, y, point.margin, || point.dual))
    }

    #[inline]
    fn derivatives(&self, z: T) -> Option<(T, T)> {
        let s = z.exp();
        Some((s, s))
    }

    fn value_each(&self, margins: &mut [T]) {
        each(margins, exp);
    }

    fn conjugate_each(&self, duals: &mut [T]) {
        each(
            duals,
            #[inline(always)]
            |s| {
                let own = if s == 0.0 { 0.0 } else { s * ln(s) - s };
                if s >= 0.0 { own } else { f64::INFINITY }
            },
        );
    }

    fn derivatives_each(&self, margins: &mut [T], second: &mut [T]) {
        each(margins, exp);
        second.iter_mut().zip(margins).for_each(|(second, first)| *second = *first);
    }

    #[inline]
    fn tangent(&self, s: T, z: T) -> Tangent<T> {
        let normal = s.max(T::MIN_POSITIVE);
        let margin = normal.ln();
        if s < normal && z <= margin {
            return Tangent::fixed(s, z);
        }
        Tangent::new(margin, normal.recip(), (s * T::of(BOUNDARY_FRACTION), T::INFINITY))
    }
}

/// `s·ln s`, continued to 0 at `s = 0`.
pub(crate) fn x_ln_x<T: Float>(s: T) -> T {
    if s == T::ZERO { s } else { s * s.ln() }
}

/// After a Halley step this short, the error is below its cube, and so below rounding.
const LAST_STEP: f64 = 4e-6;

/// Solves `z + αeᶻ = β` by Halley's method.
fn solve(alpha: f64, beta: f64) -> Point<f64> {
    if alpha == 0.0 {
        return Point { margin: beta, dual: beta.exp() };
    }
    let mut z = rough_margin(alpha, beta);
    for _ in 0..MOST_ITERATIONS {
        let s = z.exp();
        // Half of αeᶻ, which stays finite where eᶻ or a guess at αeᶻ ≈ β does not.
        let half_move =
            if s.is_finite() { alpha * (0.5 * s) } else { (z + alpha.ln() - LN_2).exp() };
        let newton = (0.5 * (beta - z) - half_move) / (0.5 + half_move);
        let step = newton / (1.0 + 0.5 * newton * (half_move / (0.5 + half_move)));
        z += step;
        if step.abs() <= LAST_STEP {
            return Point { margin: z, dual: s * (1.0 + step * (1.0 + 0.5 * step)) };
        }
    }
    Point { margin: f64::NAN, dual: f64::NAN }
}
