//! The conjugate and its domain, from a loss's value and subgradient alone.
//!
//! `h*(s) = sz − h(z)` wherever `s ∈ ∂h(z)`, and the domain of `h*` is the range of `∂h`. Far out,
//! a textbook formula may meet `∞/∞` or cancel. Both searches stop where it does, and what lies
//! beyond counts as unbounded, so that a dual bound errs on the safe side.

use std::iter::successors;

use prox_scalar::crossing;

use crate::Float;

/// 1, 4, 16, 256, …, each the square of the last, up to where a square would overflow.
fn distances<T: Float>() -> impl Iterator<Item = T> {
    let farthest = T::MAX.sqrt() / T::of(16.0);
    successors(Some(T::ONE), move |&z| {
        (z < farthest).then(|| (z * z.max(T::of(4.0))).min(farthest))
    })
}

/// `h*(s)`.
pub(crate) fn conjugate<T: Float>(value: impl Fn(T) -> T, subgradient: impl Fn(T) -> T, s: T) -> T {
    let at_zero = subgradient(T::ZERO);
    if at_zero == s {
        return T::ZERO - value(T::ZERO);
    }
    let side = (s - at_zero).signum();
    if side.is_nan() || s.is_infinite() {
        return if s.is_infinite() { T::INFINITY } else { side };
    }
    // Along the way from 0 to the margin of s, this rises through 0.
    let excess = |t: T| side * (subgradient(side * t) - s);
    let minorant = |t: T| s * (side * t) - value(side * t);
    let (mut near, mut reached) = (T::ZERO, None);
    for far in distances() {
        let at_far = excess(far);
        if !(at_far < T::ZERO) {
            // h′ may equal s from some point on. `sz − h(z)` cancels least at that point.
            let tie =
                if at_far > T::ZERO { T::ZERO } else { T::EPSILON * s.abs() + T::MIN_POSITIVE };
            let ordered = |t: T| match excess(t) {
                lost if lost.is_nan() => T::INFINITY,
                zero if zero == T::ZERO => tie,
                excess => excess,
            };
            let Ok((lower, upper)) = crossing(ordered, near, far) else { return T::nan() };
            (near, reached) = (lower, (!excess(upper).is_nan()).then_some(upper));
            break;
        }
        near = far;
    }
    let supremum = match reached {
        Some(upper) => minorant(near).max(minorant(upper)),
        // h′ never reaches s, but comes so near that `sz − h(z)` has stopped rising.
        None if -excess(near) * near <= T::EPSILON => minorant(near),
        None => T::INFINITY,
    };
    // A value that has overflowed leaves −∞.
    if supremum == -T::INFINITY { T::INFINITY } else { supremum }
}

/// The limits of the subgradient at −∞ and +∞.
pub(crate) fn domain<T: Float>(subgradient: impl Fn(T) -> T) -> (T, T) {
    (T::ZERO - limit(|t: T| -subgradient(-t)), limit(&subgradient))
}

/// The limit at +∞ of a `slope` that never decreases, or a bound on it where it has not settled.
fn limit<T: Float>(slope: impl Fn(T) -> T) -> T {
    let noise = |s: T| T::EPSILON.sqrt() * s.abs().min(T::MAX);
    let follows = |last: T, next: T| next >= last - noise(last) - T::EPSILON;
    let (mut z, mut last) = (T::of(0.5), -T::INFINITY);
    for far in distances() {
        let next = slope(far);
        if next == T::INFINITY {
            return next;
        }
        if follows(last, next) {
            (z, last) = (far, next);
            continue;
        }
        // The formula breaks down before `far`. Go as near to that place as doubling gets.
        while let Some(next) = Some(slope(z + z)).filter(|&next| z < far && follows(last, next)) {
            (z, last) = (z + z, next);
        }
        break;
    }
    if (last - slope(T::of(0.25) * z)).abs() <= noise(last) {
        last
    } else if last <= T::ZERO {
        T::ZERO
    } else {
        T::INFINITY
    }
}
