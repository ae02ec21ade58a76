//! One row's cost as a function of its margin: a loss with its weight and count applied.

use std::cell::Cell;

use prox_conjugates::{Loss, Tangent};
use prox_scalar::crossing;

use crate::{Error, Float, Sample};

/// `g(z) = weight·(h(z) − count·z)`, whose conjugate is `weight·h*(u/weight + count)`.
pub(crate) struct Term<'a, T, L: ?Sized> {
    pub(crate) loss: &'a L,
    pub(crate) sample: Sample<T>,
    /// The margin at which a step reports the cost, if that is not the one that it starts from.
    reported_at: Option<T>,
}

impl<'a, T: Float, L: Loss<T>> Term<'a, T, L> {
    /// The same term behind a pointer, so that rare paths are compiled once for all losses.
    pub(crate) fn erased(&self) -> Term<'a, T, dyn Loss<T> + 'a> {
        Term { loss: self.loss, sample: self.sample, reported_at: self.reported_at }
    }
}

impl<'a, T: Float, L: Loss<T> + ?Sized> Term<'a, T, L> {
    #[inline(always)]
    pub(crate) fn new(loss: &'a L, sample: Sample<T>) -> Self {
        Self { loss, sample, reported_at: None }
    }

    #[inline(always)]
    pub(crate) fn reported_at(self, z: T) -> Self {
        Self { reported_at: Some(z), ..self }
    }

    #[inline]
    fn is_plain(&self) -> bool {
        self.sample.weight == T::ONE && self.sample.count == T::ZERO
    }

    /// The cost that a step from the margin `z` reports.
    #[inline(always)]
    pub(crate) fn report(&self, z: T) -> Result<T, Error> {
        let z = self.reported_at.unwrap_or(z);
        let value = self.value(z);
        if value.is_nan() && z.is_finite() {
            return Err(Error::Loss { method: "value", at: z.widen() });
        }
        Ok(value)
    }

    #[inline]
    fn value(&self, z: T) -> T {
        let Sample { weight, count, .. } = self.sample;
        let value = self.loss.value(z);
        if weight == T::ZERO {
            T::ZERO
        } else if self.is_plain() || value == T::INFINITY {
            value
        } else {
            weight * (value - count * z)
        }
    }

    /// A subgradient of `h`, as the subgradient of `g` that goes with it.
    #[inline]
    fn scaled(&self, s: T) -> f64 {
        let (weight, count) = (self.sample.weight.widen(), self.sample.count.widen());
        if weight == 0.0 { 0.0 } else { weight * (s.widen() - count) }
    }

    #[inline]
    pub(crate) fn subgradient(&self, z: T) -> f64 {
        self.scaled(self.loss.subgradient(z))
    }

    /// The least and the greatest subgradient.
    #[inline]
    pub(crate) fn dual_range(&self) -> (T, T) {
        let (lower, upper) = self.loss.conjugate_domain();
        (T::of(self.scaled(lower)), T::of(self.scaled(upper)))
    }

    /// The `u` with `u ∈ ∂g(β − αu)`. It is not finite if there is none in range.
    #[inline]
    pub(crate) fn solve(&self, alpha: T, beta: T) -> T {
        let Sample { weight, count, .. } = self.sample;
        let alpha = weight * alpha;
        if weight == T::ZERO {
            T::ZERO
        } else if !((beta + alpha * count).abs() <= T::MAX) {
            T::nan()
        } else if count == T::ZERO {
            weight * self.loss.solve_dual(alpha, beta)
        } else {
            weight * self.loss.solve_tilted_dual(alpha, beta, count)
        }
    }

    /// The tangent of `g*` at a `u` that may have more digits than `T`, and that lies in the
    /// [range](Self::dual_range), to rounding.
    #[inline(always)]
    pub(crate) fn tangent(&self, u: f64, z: f64) -> Tangent<f64> {
        if !self.is_plain() {
            return Self { ..*self }.scaled_tangent(u, z);
        }
        let tangent = self.loss.tangent(T::of(u), T::of(z));
        let (curvature, (lower, upper)) = (tangent.curvature().widen(), tangent.range());
        if curvature == f64::INFINITY {
            return Tangent::fixed(u, z);
        }
        let mut margin = tangent.margin().widen();
        if T::EPSILON.widen() > f64::EPSILON {
            margin += curvature * (u - T::of(u).widen());
        }
        let (lower, upper) = (lower.widen(), upper.widen());
        let range = (if lower < u { lower } else { u }, if upper > u { upper } else { u });
        Tangent::new(margin, curvature, range)
    }

    /// The same for a row with a weight or a count.
    fn scaled_tangent(self, u: f64, z: f64) -> Tangent<f64> {
        let (weight, count) = (self.sample.weight.widen(), self.sample.count.widen());
        if weight == 0.0 {
            return Tangent::fixed(0.0, z);
        }
        let (least, greatest) = self.loss.conjugate_domain();
        let exact = (u / weight + count).max(least.widen()).min(greatest.widen());
        let mut s = T::of(exact);
        let mut tangent = self.loss.tangent(s, T::of(z));
        // The division can miss an end of the range that u is at, by a rounding.
        let (lower, upper) = tangent.range();
        let ahead = if z < tangent.margin().widen() { lower } else { upper };
        if ahead != s && (u - self.scaled(ahead)).abs() <= f64::EPSILON * u.abs() {
            s = ahead;
            tangent = self.loss.tangent(s, T::of(z));
        }
        let curvature = tangent.curvature().widen();
        if curvature == f64::INFINITY {
            return Tangent::fixed(u, z);
        }
        // s is rounded at the size of the count, and this puts back what that took from u.
        let rest = if count == 0.0 { exact - s.widen() } else { u / weight - (s.widen() - count) };
        let margin = tangent.margin().widen() + curvature * rest;
        let (lower, upper) = tangent.range();
        let range = (self.scaled(lower).min(u), self.scaled(upper).max(u));
        Tangent::new(margin, (curvature / weight).min(f64::MAX), range)
    }

    /// Whether `u` is, to rounding, a subgradient at some margin within `noise` of `z`.
    pub(crate) fn has_subgradient(&self, u: f64, z: f64, noise: f64) -> bool {
        let Sample { weight, count, .. } = self.sample;
        let size = u.abs() + (weight * count).widen();
        let rounding = SUBGRADIENT_ROUNDINGS * T::EPSILON.widen() * size
            + (T::MIN_POSITIVE * (T::ONE + weight)).widen();
        let noise = noise + T::EPSILON.widen() * z.abs();
        self.subgradient(T::of(z - noise)) - rounding <= u
            && u <= self.subgradient(T::of(z + noise)) + rounding
    }

    /// The method of the loss that makes [`solve`](Self::solve) NaN here, if one does.
    #[cold]
    pub(crate) fn fault(&self, alpha: T, beta: T) -> Option<Error> {
        let alpha = self.sample.weight * alpha;
        let beta = beta + alpha * self.sample.count;
        if !(beta.is_finite()
            && self.sample.weight > T::ZERO
            && self.loss.solve_dual(alpha, beta).is_nan())
        {
            return None;
        }
        let watched = Watched { loss: self.loss, lost_at: Cell::new(None) };
        let is_solvable = watched.solve_dual(alpha, beta).is_finite();
        match watched.lost_at.get() {
            Some(z) => Some(Error::Loss { method: "subgradient", at: z.widen() }),
            None => is_solvable.then(|| Error::Loss { method: "solve_dual", at: beta.widen() }),
        }
    }

    /// Why no subgradient was found, when `z` is the best margin that could be reached.
    #[cold]
    pub(crate) fn failure(&self, z: T) -> Error {
        if !z.is_finite() || self.subgradient(z).is_finite() {
            return Error::Overflow;
        }
        // An infinite loss is either outside its domain or has overflowed. Only in the second case
        // are its last finite values enormous.
        let inside = self.loss.prox(T::ONE, z);
        let side = (z - inside).signum();
        let beyond = |t: T| if self.loss.value(t).is_finite() { -side } else { side };
        let last = match crossing(beyond, z.min(inside), z.max(inside)) {
            Ok((lower, upper)) => self.loss.value(lower).min(self.loss.value(upper)),
            Err(_) => T::ZERO,
        };
        if last > T::MAX.sqrt() { Error::Overflow } else { Error::Infeasible }
    }
}

/// The required methods of a loss, with a note of where its subgradient was first NaN.
struct Watched<'a, T, L: ?Sized> {
    loss: &'a L,
    lost_at: Cell<Option<T>>,
}

impl<T: Float, L: Loss<T> + ?Sized> Loss<T> for Watched<'_, T, L> {
    fn value(&self, z: T) -> T {
        self.loss.value(z)
    }

    fn subgradient(&self, z: T) -> T {
        let s = self.loss.subgradient(z);
        self.lost_at.set(self.lost_at.get().or(s.is_nan().then_some(z)));
        s
    }
}

/// The roundings by which a computed subgradient, such as `1/(1 + e⁻ᶻ)`, may differ from a dual.
const SUBGRADIENT_ROUNDINGS: f64 = 4.0;
