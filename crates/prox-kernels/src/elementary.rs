//! The exponential and the logarithm without a branch or a table, so that a loop over them is
//! [`vectorized`](crate::vectorized). Each is within an ulp or two, and the same on every processor.

use std::f64::consts::{LN_2, LOG2_E, SQRT_2};

/// `ln 2` as a sum, of which the first part has 32 bits, and so exact multiples (Cody and Waite, 1980).
const LN_2_HIGH: f64 = f64::from_bits(LN_2.to_bits() >> 21 << 21);
const LN_2_LOW: f64 = 1.908_214_929_270_587_7e-10;

/// A number from 0 to this that is added to it is rounded to an integer, which then fills the low bits.
const SHIFTER: f64 = (1_u64 << 52) as f64;
const BIAS: f64 = 1023.0;

/// `1/2!, 1/3!, …, 1/13!`. The next term of the series is below `ε/50` for `|r| ≤ ln 2/2`.
const EXP_SERIES: [f64; 12] = {
    let (mut terms, mut k) = ([0.5; 12], 1);
    let mut factorial = 2.0;
    while k < terms.len() {
        factorial *= (k + 2) as f64;
        terms[k] = 1.0 / factorial;
        k += 1;
    }
    terms
};

/// `2/3, 2/5, …, 2/21`, of the series of `2·atanh(s)`. The next term is below `ε/50` for `|s| ≤ 0.172`.
const ATANH_SERIES: [f64; 10] = {
    let (mut terms, mut k) = ([0.0; 10], 0);
    while k < terms.len() {
        terms[k] = 2.0 / (2 * k + 3) as f64;
        k += 1;
    }
    terms
};

/// `Σ termₖ·xᵏ` for an even number of terms, in two chains of Horner's rule that overlap.
#[inline(always)]
fn polynomial<const N: usize>(terms: &[f64; N], x: f64) -> f64 {
    let (square, mut even, mut odd, mut k) = (x * x, terms[N - 2], terms[N - 1], N - 2);
    while k > 0 {
        k -= 2;
        (even, odd) = (even * square + terms[k], odd * square + terms[k + 1]);
    }
    even + x * odd
}

/// `eˣ`, for loops that are [`vectorized`](crate::vectorized).
#[inline(always)]
pub fn exp(x: f64) -> f64 {
    // Beyond these the result is 0 or +∞ as it is at them. A NaN stays one.
    let x = x.clamp(-746.0, 710.0);
    // x = k·ln 2 + r. The power 2ᵏ is applied in two halves, each of which is a normal number.
    let shifted = x * LOG2_E + (SHIFTER + 2.0 * BIAS);
    let (k, exponents) = (shifted - (SHIFTER + 2.0 * BIAS), shifted.to_bits() & 0xfff);
    let r = (x - k * LN_2_HIGH) - k * LN_2_LOW;
    let half = exponents >> 1;
    (1.0 + (r + r * r * polynomial(&EXP_SERIES, r)))
        * f64::from_bits(half << 52)
        * f64::from_bits((exponents - half) << 52)
}

/// `ln x`, for loops that are [`vectorized`](crate::vectorized).
#[inline(always)]
pub fn ln(x: f64) -> f64 {
    let (normal, scaling) = if x < f64::MIN_POSITIVE { (x * SHIFTER, 52.0) } else { (x, 0.0) };
    // x = 2ᵏ·(1 + f), with 1 + f from √½ to √2.
    let bits = normal.to_bits();
    let fraction = f64::from_bits(bits & (u64::MAX >> 12) | 1.0_f64.to_bits());
    let k = f64::from_bits(bits >> 52 | SHIFTER.to_bits()) - (SHIFTER + BIAS) - scaling;
    let (k, f) =
        if fraction > SQRT_2 { (k + 1.0, 0.5 * fraction - 1.0) } else { (k, fraction - 1.0) };
    // ln(1 + f) = 2·atanh(s), and 2s = f − sf.
    let s = f / (2.0 + f);
    let rest = s * (f - s * s * polynomial(&ATANH_SERIES, s * s));
    let log = k * LN_2_HIGH + (f - (rest - k * LN_2_LOW));
    let outside = if x == 0.0 { f64::NEG_INFINITY } else { f64::NAN };
    if x == f64::INFINITY {
        x
    } else if x > 0.0 {
        log
    } else {
        outside
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_near(found: f64, expected: f64, at: f64) {
        let is_same = found == expected || found.is_nan() && expected.is_nan();
        let ulps = found.to_bits().abs_diff(expected.to_bits());
        assert!(
            is_same || expected.is_finite() && ulps <= 2,
            "{found:e} for {expected:e} at {at:e}"
        );
    }

    #[test]
    fn both_agree_with_the_standard_library() {
        let spread = (1..200_000).map(|k| (f64::from(k) * SQRT_2).fract());
        let ends = [0.0, 5e-324, f64::MIN_POSITIVE, 1.0, 709.78, 709.79, 745.13, 745.14, f64::MAX];
        let sizes =
            spread.flat_map(|u| [u, 750.0 * u, 1.0 + u.powi(9), (1460.0 * u - 750.0).exp()]);
        for x in sizes.chain(ends).chain([f64::INFINITY, f64::NAN]).flat_map(|x| [x, -x]) {
            assert_near(exp(x), x.exp(), x);
            assert_near(ln(x), x.ln(), x);
        }
    }
}
