//! Numbers as a reader wants to see them.

/// `value` to this many significant digits, without trailing zeros, and with an exponent only if
/// it is very large or small.
pub(crate) fn significant(value: f64, digits: usize) -> String {
    let rounded = format!("{value:.0$e}", digits - 1).parse().unwrap_or(value);
    // Adding 0 turns −0 into 0.
    if rounded == 0.0 || (1e-4..1e7).contains(&f64::abs(rounded)) {
        (rounded + 0.0).to_string()
    } else {
        format!("{rounded:e}")
    }
}

/// `count` with the noun in the right number.
pub(crate) fn counted(count: impl TryInto<u64>, noun: &str) -> String {
    match count.try_into().unwrap_or(u64::MAX) {
        1 => format!("1 {noun}"),
        count if noun.ends_with('s') => format!("{count} {noun}es"),
        count => format!("{count} {noun}s"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_rounded_and_short() {
        let cases = [
            (0.123_456, "0.1235"),
            (-0.0, "0"),
            (1500.0, "1500"),
            (2.360_34e9, "2.36e9"),
            (-9.999_9e-6, "-1e-5"),
        ];
        for (value, expected) in cases {
            assert_eq!(significant(value, 4), expected);
        }
    }
}
