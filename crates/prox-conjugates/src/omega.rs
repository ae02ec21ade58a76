//! A cheap first guess for the duals of the exponential and the logistic loss.

use std::f64::consts::{LN_2, LOG2_E};

/// A bound on the iterations that follow the guess. Three are enough for any finite input.
pub(crate) const MOST_ITERATIONS: usize = 12;

/// The range of `L` on which [`OMEGA`] holds. Below it ω(L) < 0.05, and above it ω(L) ≈ L − ln L.
const FITTED: (f64, f64) = (-3.0, 7.0);

/// The least-squares quartic through Wright's ω on [`FITTED`], lowest power first.
const OMEGA: [f64; 5] = [0.578, 0.3689, 0.06366, -0.00173, -0.0001581];

/// The solution of `z + αeᶻ = β`, to within about 0.1, with no call of `exp` or `ln`.
///
/// `w = αeᶻ` solves `w + ln w = L` for `L = β + ln α`, which defines Wright's function `ω(L)`
/// (Corless and Jeffrey, 2002).
#[inline]
pub(crate) fn rough_margin(alpha: f64, beta: f64) -> f64 {
    let ln_alpha = rough_ln(alpha);
    let level = beta + ln_alpha;
    if level > FITTED.1 {
        return rough_ln(level - rough_ln(level)) - ln_alpha;
    }
    let l = if level > FITTED.0 { level } else { FITTED.0 };
    let [c0, c1, c2, c3, c4] = OMEGA;
    let square = l * l;
    let omega = (c0 + c1 * l) + square * ((c2 + c3 * l) + c4 * square);
    // Far to the left the fit's constant would be the whole error.
    if level > FITTED.0 - 1.0 { beta - omega } else { beta }
}

/// `ln x` to within 0.03, from the bits of `x`: the exponent, plus the mantissa taken as linear.
#[inline]
fn rough_ln(x: f64) -> f64 {
    const PER_BINADE: f64 = (1_u64 << 52) as f64;
    /// Half the largest gap between `log₂(1 + m)` and `m`.
    const CENTRING: f64 = 0.043;
    if x < f64::MIN_POSITIVE {
        return x.ln();
    }
    x.to_bits().cast_signed() as f64 * (LN_2 / PER_BINADE) + (CENTRING - 1023.0) * LN_2
}

/// `eᶻ` to within 0.01%, in half the time of `exp`, if it is well inside the float range.
#[inline]
pub(crate) fn rough_exp(z: f64) -> Option<f64> {
    /// Adding this rounds to an integer, which the lowest bits then hold with the exponent's bias.
    const ROUNDER: f64 = (3_u64 << 51) as f64 + 1023.0;
    let shifted = z * LOG2_E + ROUNDER;
    let power = f64::from_bits(shifted.to_bits() << 52);
    let rest = z - (shifted - ROUNDER) * LN_2;
    let square = rest * rest;
    let series = (1.0 + rest) + square * ((0.5 + rest * (1.0 / 6.0)) + square * (1.0 / 24.0));
    (z.abs() < 700.0).then_some(power * series)
}
