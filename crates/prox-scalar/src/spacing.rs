//! How floats are spread over the line.

use num_traits::Float;

/// A literal in generic code.
pub(crate) fn of<T: Float>(value: f64) -> T {
    T::from(value).unwrap_or_else(T::nan)
}

/// The least positive number, which is subnormal.
pub(crate) fn tiniest<T: Float>() -> T {
    T::min_positive_value() * T::epsilon()
}

/// A step that leads from `x` to its neighbour, either way.
pub(crate) fn gap<T: Float>(x: T) -> T {
    // The spacing is between ε|x|/2 and ε|x|, so this is 0.6 to 1.2 spacings and rounds to one.
    (x.abs() * (T::epsilon() * of(0.6))).max(tiniest())
}

/// Whether `x` is strictly between `a` and `b`, which come in either order.
pub(crate) fn is_between<T: Float>(x: T, a: T, b: T) -> bool {
    (a < x && x < b) || (b < x && x < a)
}

/// Whether no float is strictly between `a` and `b`.
pub(crate) fn are_adjacent<T: Float>(a: T, b: T) -> bool {
    !is_between(T::zero(), a, b) && !is_between(a + (b - a) * of(0.5), a, b)
}

/// A float strictly between `a` and `b`, which are not adjacent, with about as many floats on
/// either side of it, but no nearer to zero than `floor` times the outer end.
///
/// `floor` is at most ½. At 0, any interval of `f64` closes in 66 splits: one for the sign, twelve
/// for the exponent, and the rest for the significand.
pub(crate) fn split<T: Float>(a: T, b: T, floor: T) -> T {
    if is_between(T::zero(), a, b) {
        return T::zero();
    }
    let (inner, outer) = (a.abs().min(b.abs()).max(tiniest()), a.abs().max(b.abs()));
    // Within two binades the floats are spread evenly enough.
    if outer * of(0.25) <= inner {
        return a + (b - a) * of(0.5);
    }
    (inner.sqrt() * outer.sqrt()).max(outer * floor).copysign(a + b)
}
