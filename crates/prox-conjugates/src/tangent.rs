//! The local shape of a conjugate.

use crate::Float;

/// The line that `h*′` follows near a point `s`: `h*′(s + δ) ≈ margin + curvature·δ`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tangent<T> {
    margin: T,
    curvature: T,
    lower: T,
    upper: T,
}

impl<T: Float> Tangent<T> {
    /// A line with a finite `curvature`, which a Newton step may follow from `lower` to `upper`.
    ///
    /// The range ends at the nearest kinks of `h*`, and short of any point where `h*′` is infinite.
    #[inline]
    pub fn new(margin: T, curvature: T, (lower, upper): (T, T)) -> Self {
        Self { margin, curvature, lower, upper }
    }

    /// `s` is at a kink of `h*` or an end of its domain, and the margin `z` holds it there.
    #[inline]
    pub fn fixed(s: T, z: T) -> Self {
        Self::new(z, T::INFINITY, (s, s))
    }

    /// The tangent of `h*(s) = slope·s + curvature·s²/2`, restricted to `[lower, upper]`.
    #[inline]
    pub fn of_quadratic(slope: T, curvature: T, (lower, upper): (T, T), s: T, z: T) -> Self {
        let margin = slope + curvature * s;
        if s <= lower && z <= margin {
            Self::fixed(lower, z)
        } else if s >= upper && z >= margin {
            Self::fixed(upper, z)
        } else {
            Self::new(margin, curvature, (lower, upper))
        }
    }

    /// The tangent of `h*(s) = max(left·s, right·s)`, restricted to `[−reach, reach]`.
    #[inline]
    pub(crate) fn of_corner((left, right): (T, T), reach: T, s: T, z: T) -> Self {
        if left == right {
            Self::of_quadratic(left, T::ZERO, (-reach, reach), s, z)
        } else if s > T::ZERO || (s == T::ZERO && z > right) {
            Self::of_quadratic(right, T::ZERO, (T::ZERO, reach), s, z)
        } else {
            Self::of_quadratic(left, T::ZERO, (-reach, T::ZERO), s, z)
        }
    }

    /// `h*′(s)`: the margin at which `h` has the subgradient `s`.
    #[inline]
    pub fn margin(&self) -> T {
        self.margin
    }

    /// `h*″(s)`, which is `1/h″` at the margin, and +∞ for a [`fixed`](Self::fixed) point.
    #[inline]
    pub fn curvature(&self) -> T {
        self.curvature
    }

    /// The least and the greatest `s` for which the line may be used.
    #[inline]
    pub fn range(&self) -> (T, T) {
        (self.lower, self.upper)
    }
}

/// The fraction-to-the-boundary rule of interior-point methods: a Newton step leaves this much of
/// the way to a point where `h*′` is infinite.
///
/// A smaller fraction takes fewer steps to get close, but the line is a poor guide that far out.
pub(crate) const BOUNDARY_FRACTION: f64 = 1.0 / 16.0;
