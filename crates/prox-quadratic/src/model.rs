//! The trait that every quadratic model implements.

use std::ops::Range;

use crate::Float;

/// A function `g(x) = xᵀQx/2 + cᵀx + d`, where `Q` is symmetric and need not be definite.
///
/// No eigenvalue is asked for: the step finds what it needs by [`solve`](Self::solve).
///
/// ```
/// use prox_conjugates::Interval;
/// use prox_quadratic::{QuadraticModel, QuadraticProxPoint};
///
/// /// g(x) = x₀x₁ − 4.
/// struct Hyperbola;
///
/// impl QuadraticModel<f64> for Hyperbola {
///     fn dimension(&self) -> usize { 2 }
///     fn value(&self, x: &[f64]) -> f64 { x[0] * x[1] - 4.0 }
///     fn gradient(&self, x: &[f64], gradient: &mut [f64]) { gradient.copy_from_slice(&[x[1], x[0]]) }
///     fn solve(&self, t: f64, v: &mut [f64]) -> bool {
///         let (along, across) = ((v[0] + v[1]) / (1.0 + t), (v[0] - v[1]) / (1.0 - t));
///         v.copy_from_slice(&[(along + across) / 2.0, (along - across) / 2.0]);
///         t.abs() < 1.0
///     }
/// }
///
/// // The nearest point with g = 0.
/// let mut x = [1.0, 1.0];
/// QuadraticProxPoint::new(Interval::new(0.0, 0.0)?).step(&mut x, 1.0, &Hyperbola)?;
/// assert!((x[0] - 2.0).abs() < 1e-14 && (x[1] - 2.0).abs() < 1e-14);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait QuadraticModel<T: Float> {
    /// The length of x.
    fn dimension(&self) -> usize;

    /// `g(x)`.
    fn value(&self, x: &[T]) -> T;

    /// Writes `Qx + c`.
    fn gradient(&self, x: &[T], gradient: &mut [T]);

    /// If `I + tQ` is positive definite, replaces `v` by `(I + tQ)⁻¹v` and returns `true`.
    /// Otherwise it returns `false`, and may leave anything in `v`.
    ///
    /// The matrix may be as near to singular as rounding allows, so the method should be backward
    /// stable, as a Cholesky factorization is.
    fn solve(&self, t: T, v: &mut [T]) -> bool;

    /// Calls `visit` with disjoint ranges of x, outside which `g` depends on nothing.
    ///
    /// The vectors of the three methods above then hold only those coordinates, in the order of the
    /// visits, and a step reads no others. By default they hold all of x.
    fn support(&self, visit: &mut dyn FnMut(Range<usize>)) {
        visit(0..self.dimension());
    }
}
