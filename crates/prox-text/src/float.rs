//! Floats as programs write them.

/// A mantissa of this many digits and its power of ten are both exact floats, so their quotient
/// is correctly rounded.
const EXACT_DIGITS: usize = 15;

const POWERS_OF_TEN: [f64; EXACT_DIGITS + 1] =
    [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];

/// Appends the digits at `bytes[*at..]` to `value`, wrapping, and moves `at` past them.
#[inline(always)]
pub fn take_digits(bytes: &[u8], at: &mut usize, mut value: u64) -> u64 {
    while let Some(&byte) = bytes.get(*at) {
        let digit = byte.wrapping_sub(b'0');
        if digit > 9 {
            break;
        }
        value = value.wrapping_mul(10).wrapping_add(u64::from(digit));
        *at += 1;
    }
    value
}

/// Adding 0x46 sets the top bit of a byte above `9`, and subtracting 0x30 that of one below `0`.
#[inline(always)]
fn are_digits(bytes: [u8; 8]) -> bool {
    const EACH: u64 = u64::MAX / 0xff;
    let word = u64::from_le_bytes(bytes);
    (word.wrapping_add(0x46 * EACH) | word.wrapping_sub(0x30 * EACH)) & (0x80 * EACH) == 0
}

/// The decimal number at the start of `bytes`, and its length.
#[inline(always)]
pub fn parse_prefix(bytes: &[u8]) -> Option<(f64, usize)> {
    let negative = bytes.first() == Some(&b'-');
    let mut at = usize::from(negative);
    let mut mantissa = take_digits(bytes, &mut at, 0);
    let whole = at - usize::from(negative);
    let mut fraction = 0;
    if bytes.get(at) == Some(&b'.') {
        at += 1;
        // A long fraction goes to the general parser at once, which takes eight digits at a time.
        if bytes[at..].first_chunk().is_some_and(|&eight| are_digits(eight)) {
            return fast_float2::parse_partial(bytes).ok();
        }
        let start = at;
        mantissa = take_digits(bytes, &mut at, mantissa);
        fraction = at - start;
    }
    let has_exponent = matches!(bytes.get(at), Some(b'e' | b'E'));
    if has_exponent || !(1..=EXACT_DIGITS).contains(&(whole + fraction)) {
        return fast_float2::parse_partial(bytes).ok();
    }
    let magnitude = mantissa as i64 as f64 / POWERS_OF_TEN[fraction];
    Some((f64::from_bits(magnitude.to_bits() | u64::from(negative) << 63), at))
}

/// The decimal number that is all of `text`. It may be infinite or NaN.
#[inline]
pub fn parse(text: &str) -> Option<f64> {
    parse_prefix(text.as_bytes())
        .filter(|&(_, length)| length == text.len())
        .map(|(value, _)| value)
}

/// The number that is all of `text`, also as Fortran (`1D5`) or C (`0x1p5`) writes it.
pub fn parse_any(text: &str) -> Option<f64> {
    let fortran = || parse(&text.replacen(['d', 'D'], "e", 1));
    parse(text).or_else(|| hexadecimal(text)).or_else(fortran)
}

fn hexadecimal(text: &str) -> Option<f64> {
    let sign = if text.starts_with('-') { -1.0 } else { 1.0 };
    let text = text.strip_prefix(['-', '+']).unwrap_or(text);
    let text = text.strip_prefix("0x").or_else(|| text.strip_prefix("0X"))?;
    let (digits, exponent) = text.split_once(['p', 'P']).unwrap_or((text, "0"));
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let digits = [whole, fraction].concat();
    if digits.starts_with('+') {
        return None;
    }
    let mantissa = u128::from_str_radix(&digits, 16).ok()? as f64;
    let exponent = i32::from(exponent.parse::<i16>().ok()?)
        - 4 * i32::from(u8::try_from(fraction.len()).ok()?);
    // In two factors, as the power alone can leave the range of floats while the product does not.
    Some(sign * mantissa * 2f64.powi(exponent / 2) * 2f64.powi(exponent - exponent / 2))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn every_spelling_is_read() {
        for text in ["2.5", "+2.5", "25e-1", ".25E+1", "25.e-1", "0.25D1", "0x1.4p1", "0X.Ap+2"] {
            assert_eq!(parse_any(text), Some(2.5), "{text}");
        }
        assert_eq!(parse_any("-0x1p-1074"), Some(-5e-324));
        for text in ["", "-", ".", "1e", "1.2.3", "0x", "0x+1", "nan", "-inf", "1e999", "1 "] {
            assert!(!parse_any(text).is_some_and(f64::is_finite), "{text}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 5000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default()
        })]

        #[test]
        fn agrees_with_the_standard_library(text in "[-+]?[0-9]{0,12}\\.?[0-9]{0,12}(e-?[0-9]{0,3})?") {
            prop_assert_eq!(parse(&text).map(f64::to_bits), text.parse().ok().map(f64::to_bits));
        }
    }
}
