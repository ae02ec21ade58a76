//! The provided methods of a loss, found from its subgradient alone.
//!
//! The graph of `∂h` is a rising curve in the `(z, s)` plane, with a vertical piece at each kink.
//! Searching along it in `z`, down to adjacent floats, is exact to rounding at kinks and on smooth
//! pieces alike. Maximizing the dual by its values would lose half the digits.

use prox_scalar::crossing;

use crate::{Float, Tangent};

/// A point of the graph.
pub(crate) struct Point<T> {
    pub(crate) margin: T,
    pub(crate) dual: T,
}

/// Where the graph meets the line `z + αs = β`.
pub(crate) fn meet_line<T: Float>(subgradient: impl Fn(T) -> T, alpha: T, beta: T) -> Point<T> {
    let first = subgradient(beta);
    if alpha == T::ZERO || alpha * first == T::ZERO {
        return Point { margin: beta, dual: first };
    }
    // The point lies between β and the gradient step β − αh′(β). Go further, for rounding's sake.
    let reach = T::of(2.0) * ((alpha * first).abs() + T::EPSILON * beta.abs());
    let far = (beta - reach.copysign(first)).max(-T::MAX).min(T::MAX);
    let excess = |z: T| (z - beta) + alpha * subgradient(z);
    let Ok((lower, upper)) = crossing(excess, beta.min(far), beta.max(far)) else {
        return Point { margin: T::nan(), dual: T::nan() };
    };
    let margin = if excess(lower).abs() <= excess(upper).abs() { lower } else { upper };
    Point {
        margin,
        dual: ((beta - margin) / alpha).max(subgradient(lower)).min(subgradient(upper)),
    }
}

/// A rise of this many roundings of `s` is real, and not the staircase of a rounded `h′`.
const REAL_RISE: f64 = 1024.0;

/// The factor by which a search widens its window. It spans f64's digits in thirteen steps.
const WIDENING: f64 = 16.0;

/// The tangent of `h*` at `s`, on the side where `z` lies.
pub(crate) fn tangent<T: Float>(
    subgradient: impl Fn(T) -> T,
    domain: (T, T),
    s: T,
    z: T,
) -> Tangent<T> {
    let s = s.max(domain.0).min(domain.1);
    let at_z = subgradient(z);
    // Subgradients that have underflowed have no digits left to take differences of.
    if (at_z.is_subnormal() || s.is_subnormal()) && at_z.abs().max(s.abs()) < T::MIN_POSITIVE {
        return Tangent::fixed(s, z);
    }
    let noise = T::of(REAL_RISE) * T::EPSILON * s.abs() + T::MIN_POSITIVE;
    let (lower, upper) =
        if at_z == s { (z, z) } else { nearest_margin(&subgradient, s, z, at_z < s) };
    let margin = if subgradient(lower).is_finite() { lower } else { upper };

    let rounding_width = T::of(4.0) * T::EPSILON * margin.abs() + T::MIN_POSITIVE;
    let (below, above) = (subgradient(lower - rounding_width), subgradient(upper + rounding_width));
    let sides = |width: T| {
        (
            below - subgradient(lower - rounding_width - width),
            subgradient(upper + rounding_width + width) - above,
        )
    };
    let rise = |width: T| {
        let (down, up) = sides(width);
        if at_z < s {
            down
        } else if at_z > s {
            up
        } else {
            down.min(up)
        }
    };
    // Half the digits go to the window's width, and half to the rise over it.
    let mut width = T::EPSILON.sqrt() * margin.abs().max(T::EPSILON);
    let mut risen = rise(width);
    let jump = above - below;
    let enters_jump = if at_z < s { below < s } else { s < above || at_z == s };
    if jump > noise && !(jump < risen) && enters_jump {
        return Tangent::new(margin, T::ZERO, (below, above));
    }

    // Where h′ runs straight into the end of its range, only the other side has room to measure it.
    let (down, up) = sides(width);
    let is_cut = down >= below - domain.0 || up >= domain.1 - above;
    if is_cut && domain.0 < s && s < domain.1 && down.max(up) > noise {
        return Tangent::new(margin, width / down.max(up), domain);
    }

    let widest = margin.abs().max(T::ONE);
    // Near an end of the domain, h′ has less than |s| left to rise.
    let room = s.abs().min(s - domain.0).min(domain.1 - s);
    let rounding = T::EPSILON * s.abs();
    let enough = (rounding.sqrt() * room.sqrt()).max(T::of(4.0) * rounding);
    while !(risen > enough) && width < widest {
        width *= T::of(WIDENING);
        let before = std::mem::replace(&mut risen, rise(width));
        if before == T::ZERO && risen > noise {
            // h is straight here, and the window has run into its next piece.
            risen = T::ZERO;
            break;
        }
    }
    if risen > T::ZERO {
        // A rise that has all but underflowed, as that of eᶻ from 0, gives the greatest curvature.
        let curvature = (width / risen).min(T::MIN_POSITIVE.recip());
        // If h′ stayed short of s as far as the search went, the line goes on from there to s.
        let shortfall = s - s.max(below).min(above);
        Tangent::new((margin + curvature * shortfall).max(-T::MAX).min(T::MAX), curvature, domain)
    } else if (at_z - s).abs() <= T::of(4.0) * T::EPSILON * s.abs() {
        Tangent::fixed(s, z)
    } else {
        // h′ has saturated at s, so only the chord to z says how it leaves.
        Tangent::new(margin, ((z - margin) / (at_z - s)).abs().min(T::MAX), domain)
    }
}

/// Adjacent floats between which `h′` first reaches `s`, on the way from `z`.
///
/// If it never does, both are the farthest point tried.
fn nearest_margin<T: Float>(subgradient: impl Fn(T) -> T, s: T, z: T, rightwards: bool) -> (T, T) {
    let sign = if rightwards { T::ONE } else { -T::ONE };
    // Counting a tie as beyond finds the near end of a straight piece.
    let excess = |t: T| match subgradient(t) - s {
        tie if tie == T::ZERO => sign * (T::EPSILON * s.abs()).max(T::MIN_POSITIVE),
        excess => excess,
    };
    // Textbook formulas square their argument, and must not overflow.
    let farthest = T::MAX.sqrt() / T::of(WIDENING);
    let (mut near, mut width) = (z, T::EPSILON.sqrt() * z.abs().max(T::ONE));
    while width < farthest {
        let far = z + sign * width;
        if sign * excess(far) > T::ZERO {
            return crossing(excess, near.min(far), near.max(far)).unwrap_or((far, far));
        }
        near = far;
        width *= T::of(WIDENING);
    }
    (near, near)
}
