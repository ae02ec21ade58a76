//! The duality gap: a proof of how near a point is to the optimum.
//!
//! For any slopes `s` in the domain of `h*`, and `g = −Aᵀ(share·u)`, the gap is a sum of terms that
//! are never negative: `h(t) + h*(s) − st` for each row, and `r(x) + r*(g) − gx` for each unknown.
//! The last is infinite unless `g = 0` for an unknown with no penalty, and unless `|g| ≤ l1` for one
//! with no L2 penalty. Those conditions are taken as met when they hold to rounding.

use prox_conjugates::Loss as _;

use super::problem::{Point, Problem};

/// Large unknowns excuse rounding only up to this size, lest a point that has run away excuse any
/// gap.
pub(super) const LARGEST_EXCUSED_SIZE: f64 = 1e3;

/// Beyond that size, the error in `g` times the unknown counts against the proof. This is the share
/// of the bound on that error that is to be expected.
const LIKELY_NOISE: f64 = 1.0 / 16.0;

impl Problem<'_> {
    /// A bound on the rounding error in each entry of `Aᵀ(share·u)`, as columns have norm 1.
    pub(super) fn gradient_noise(&self, slopes: &[f64]) -> f64 {
        let square = |(i, share): (usize, f64)| share * self.term(i).score_slope(slopes[i]).powi(2);
        let count = |(i, share): (usize, f64)| share * self.term(i).count;
        let size = self.shares().map(square).sum::<f64>().sqrt();
        self.relative_noise() * size + 4.0 * f64::EPSILON * self.shares().map(count).sum::<f64>()
    }

    /// The rounding error of a sum over the rows, whose errors add up like a random walk, and that
    /// which the values came with.
    pub(super) fn relative_noise(&self) -> f64 {
        f64::EPSILON * (64.0 + 4.0 * (self.len() as f64).sqrt()) + self.grain
    }

    /// A lower bound on the objective, from slopes in the domain of `h*`, which it may shrink.
    ///
    /// An entry of the gradient counts as known to within `slack`.
    pub(super) fn lower_bound(&self, point: &Point, slopes: &mut [f64], slack: f64) -> f64 {
        if self.design.has_intercept() {
            self.balance(slopes);
        }
        let gradient = self.loss_gradient(slopes);
        let weights = &gradient[..gradient.len() - 1];
        // Shrinking every slope by this factor brings each `|g|` down to its `l1`.
        let room = |(g, l1): (&f64, &f64)| (l1 + 0.999 * slack) / g.abs();
        let shrink = weights.iter().zip(&self.l1).map(room).fold(1.0, f64::min);
        let gap = |factor: f64| {
            let gap = |(j, g): (usize, &f64)| self.penalty_gap(j, point.x[j], -factor * g, slack);
            let penalties: f64 = weights.iter().enumerate().map(gap).sum();
            if penalties.is_finite() {
                penalties + self.loss_gap(point, slopes, factor)
            } else {
                penalties
            }
        };
        let shrunk = if shrink < 1.0 && shrink > 0.5 { gap(shrink) } else { f64::INFINITY };
        let excess: f64 = point.x.iter().map(|x| (x.abs() - LARGEST_EXCUSED_SIZE).max(0.0)).sum();
        let doubt =
            if excess > 0.0 { LIKELY_NOISE * self.gradient_noise(slopes) * excess } else { 0.0 };
        let gap = gap(1.0).min(shrunk) + doubt;
        if gradient.iter().all(|g| g.is_finite()) {
            self.floor.max(point.objective - gap)
        } else {
            self.floor
        }
    }

    /// Shrinks the slopes of one sign until they cancel the others, as a free intercept demands.
    /// A slope of 0 in the score is allowed for every loss, so they stay in their domain.
    fn balance(&self, slopes: &mut [f64]) {
        let (mut up, mut down) = (0.0, 0.0);
        for (i, share) in self.shares() {
            let u = share * self.term(i).score_slope(slopes[i]);
            up += u.max(0.0);
            down -= u.min(0.0);
        }
        let factors = [(up / down).min(1.0), (down / up).min(1.0)];
        for (i, _) in self.shares() {
            let term = self.term(i);
            let factor = factors[usize::from(term.score_slope(slopes[i]) > 0.0)];
            slopes[i] = term.shrunk(slopes[i], factor);
        }
    }

    fn loss_gap(&self, point: &Point, slopes: &[f64], factor: f64) -> f64 {
        let h = &self.cost.h;
        let (lower, upper) = h.conjugate_domain();
        let gap = |(i, share): (usize, f64)| {
            let term = self.term(i);
            let t = term.argument(point.z[i]);
            let s = term.shrunk(slopes[i], factor).clamp(lower, upper);
            share * (h.value(t) + h.conjugate(s) - s * t).abs()
        };
        self.shares().map(gap).sum()
    }

    fn penalty_gap(&self, j: usize, x: f64, g: f64, slack: f64) -> f64 {
        let (l1, l2) = (self.l1[j], self.l2[j]);
        let g = g + (l1.copysign(x) + l2 * x - g).clamp(-slack, slack);
        let excess = g.abs() - l1 * (1.0 + 4.0 * f64::EPSILON) - 4.0 * f64::EPSILON * slack;
        let conjugate = if excess > 0.0 { excess * excess / (2.0 * l2) } else { 0.0 };
        (self.penalty(j, x) + conjugate - g * x).abs()
    }
}
