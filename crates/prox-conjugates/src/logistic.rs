use prox_kernels::{exp, ln, vectorized};

use crate::exponential::x_ln_x;
use crate::loss::each;
use crate::omega::{MOST_ITERATIONS, rough_exp, rough_margin};
use crate::tangent::BOUNDARY_FRACTION;
use crate::{Float, Loss, Tangent};

/// The logistic loss: `ln(1 + eᶻ)`.
///
/// Its conjugate is `s·ln s + (1 − s)·ln(1 − s)` on `[0, 1]`. Logistic regression has `z = −y·aᵀx`.
///
/// ```
/// use prox_conjugates::{Logistic, Loss};
///
/// // z = 0 solves z + 4σ(z) = 2.
/// assert_eq!(Logistic.solve_dual(4.0, 2.0), 0.5);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Logistic;

/// `ln(1 + x)` for `x` from −1/2 to 1, as the logarithm of the rounded sum plus what that has lost. It is as
/// accurate as the library's, and three times as fast.
#[inline(always)]
fn ln_1p<T: Float>(x: T, ln: impl Fn(T) -> T) -> T {
    let sum = T::ONE + x;
    ln(sum) + (x - (sum - T::ONE)) / sum
}

impl<T: Float> Loss<T> for Logistic {
    #[inline]
    fn value(&self, z: T) -> T {
        z.max(T::ZERO) + ln_1p((-z.abs()).exp(), T::ln)
    }

    #[inline]
    fn subgradient(&self, z: T) -> T {
        let odds = (-z.abs()).exp();
        (if z > T::ZERO { T::ONE } else { odds }) / (T::ONE + odds)
    }

    #[inline]
    fn conjugate(&self, s: T) -> T {
        if !(T::ZERO..=T::ONE).contains(&s) {
            return T::INFINITY;
        }
        let smaller = s.min(T::ONE - s);
        x_ln_x(smaller) + (T::ONE - smaller) * ln_1p(-smaller, T::ln)
    }

    #[inline]
    fn conjugate_domain(&self) -> (T, T) {
        (T::ZERO, T::ONE)
    }

    #[inline]
    fn solve_dual(&self, alpha: T, beta: T) -> T {
        let (alpha, beta) = (alpha.widen(), beta.widen());
        // (z, β, s) → (−z, α − β, 1 − s) maps solutions to solutions, so only z ≤ 0 needs solving.
        let mirrored = alpha - beta < beta;
        let s = solve_left::<T>(alpha, if mirrored { alpha - beta } else { beta });
        T::of(if mirrored { 1.0 - s } else { s })
    }

    #[inline]
    fn derivatives(&self, z: T) -> Option<(T, T)> {
        let odds = (-z.abs()).exp();
        let larger = (T::ONE + odds).recip();
        let smaller = odds * larger;
        Some((if z > T::ZERO { larger } else { smaller }, smaller * larger))
    }

    fn value_each(&self, margins: &mut [T]) {
        each(
            margins,
            #[inline(always)]
            |z| (if z > 0.0 { z } else { 0.0 }) + ln_1p(exp(-z.abs()), ln),
        );
    }

    fn conjugate_each(&self, duals: &mut [T]) {
        each(
            duals,
            #[inline(always)]
            |s| {
                let smaller = if s < 0.5 { s } else { 1.0 - s };
                let rest = (1.0 - smaller) * ln_1p(-smaller, ln);
                let entropy = if smaller == 0.0 { 0.0 } else { smaller * ln(smaller) + rest };
                if smaller >= 0.0 { entropy } else { f64::INFINITY }
            },
        );
    }

    fn derivatives_each(&self, margins: &mut [T], second: &mut [T]) {
        vectorized(
            #[inline(always)]
            || {
                for (z, second) in margins.iter_mut().zip(second) {
                    let odds = exp(-z.widen().abs());
                    let larger = (1.0 + odds).recip();
                    let smaller = odds * larger;
                    (*z, *second) = (
                        T::of(if *z > T::ZERO { larger } else { smaller }),
                        T::of(smaller * larger),
                    );
                }
            },
        );
    }

    #[inline]
    fn tangent(&self, s: T, z: T) -> Tangent<T> {
        let inner = s.clamp(T::MIN_POSITIVE, T::ONE - T::of(0.5) * T::EPSILON);
        let rest = T::ONE - inner;
        let margin = (inner / rest).ln();
        if (s < inner && z <= margin) || (s > inner && z >= margin) {
            return Tangent::fixed(s, z);
        }
        let fraction = T::of(BOUNDARY_FRACTION);
        Tangent::new(
            margin,
            (inner * rest).recip(),
            (s * fraction, T::ONE - (T::ONE - s) * fraction),
        )
    }
}

/// Right of this margin, the tangent of σ at 0 is a better guess at σ than `eᶻ` is.
const NEARLY_LINEAR: f64 = -1.25;

/// Solves `z + ασ(z) = β` for `β ≤ α/2`, and returns `σ(z)` to the precision of `T`.
///
/// Newton's method can cycle on this equation. Halley's does not, from a start this close.
fn solve_left<T: Float>(alpha: f64, beta: f64) -> f64 {
    // The closing series errs by about a fifth of the fifth power of the Newton step.
    let is_single = T::EPSILON.widen() > f64::EPSILON;
    let last_step = if is_single { 0.04 } else { 1e-3 };
    let linear = (beta - 0.5 * alpha) / (1.0 + 0.25 * alpha);
    let mut z = if linear > NEARLY_LINEAR { linear } else { rough_margin(alpha, beta) };
    if !is_single {
        z += rough_step(alpha, beta, z);
    }
    for _ in 0..MOST_ITERATIONS {
        let odds = z.exp();
        let (total, scaled) = (1.0 + odds, alpha * odds);
        let inverse = (total * total + scaled).recip();
        let newton = ((beta - z) * total - scaled) * inverse * total;
        let s = odds / total;
        // With p = σ′, the next derivatives of σ are p·q, p(1 − 6p) and p·q(1 − 12p).
        let (p, q) = (s * (1.0 - s), 1.0 - 2.0 * s);
        let r = scaled * inverse;
        if newton.abs() <= last_step {
            // Revert the Taylor series of the equation, and put the result into that of σ.
            let (c2, c3, c4) = (0.5 * q, 1.0 / 6.0 - p, q * (1.0 / 24.0 - 0.5 * p));
            let third = c3 - 2.0 * r * c2 * c2;
            let fourth = c4 + 5.0 * r * c2 * (r * c2 * c2 - c3);
            let square = newton * newton;
            let series = (c2 + third * newton) + fourth * square;
            return s + (p * newton + odds * inverse * square * series);
        }
        z += newton / (1.0 + 0.5 * q * r * newton);
    }
    f64::NAN
}

/// Halley's step from a guess `z`, to about four digits, or 0 where its terms leave the float
/// range.
#[inline]
fn rough_step(alpha: f64, beta: f64, z: f64) -> f64 {
    let Some(odds) = rough_exp(z) else { return 0.0 };
    let (total, scaled) = (1.0 + odds, alpha * odds);
    let (excess, slope) = ((beta - z) * total - scaled, total * total + scaled);
    let step = excess * (total * slope) / (slope * slope + excess * (scaled * (0.5 - 0.5 * odds)));
    if step.abs() < 1.0 { step } else { 0.0 }
}
