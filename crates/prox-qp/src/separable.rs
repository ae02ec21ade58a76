//! The part of the objective that is not quadratic.

use crate::Tangent;

/// A sum `Σ gᵢ(uᵢ)` of closed convex functions of one variable each.
///
/// The methods are those of a loss in `prox-conjugates`, with `gᵢ` in the place of its conjugate.
pub trait Separable {
    /// The `u` that minimizes `αu²/2 − βu + gᵢ(u)` for `α ≥ 0`, or an infinity if none does.
    fn solve(&self, i: usize, alpha: f64, beta: f64) -> f64;

    /// The line that `gᵢ′` follows near `u`. At a kink, `z` chooses the side.
    ///
    /// Its range must lie in the domain of `gᵢ`, which is how a start outside it is noticed.
    fn tangent(&self, i: usize, u: f64, z: f64) -> Tangent<f64>;

    /// The relative rounding error of the two methods above.
    fn precision(&self) -> f64 {
        f64::EPSILON
    }

    /// The size at which the methods above round `u`. It is more than `|u|` if they shift it first.
    fn size(&self, i: usize, u: f64) -> f64 {
        let _ = i;
        u.abs()
    }

    /// A mismatch between `zᵢ` and `gᵢ′(uᵢ)` that is only rounding in how `zᵢ` was formed.
    fn noise(&self, i: usize) -> f64 {
        let _ = i;
        0.0
    }
}
