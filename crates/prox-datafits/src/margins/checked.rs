//! A loss in `f64`, whose NaN is an error, and what can be learnt of it from its methods.

use std::marker::PhantomData;

use prox_conjugates::{Float, Loss};

use crate::error::{Error, Result};
use crate::shape::Smoothness;
use crate::tuning::{DOMAIN_ROUNDINGS, VALUE_ROUNDINGS};

/// A loss `h`. With a count it is the cost `g(m) = h(m) − count·m` of a row of weight 1.
pub(super) struct Checked<'a, T, L> {
    loss: &'a L,
    /// The domain of `h*`, which is the range of the subgradients.
    pub(super) domain: [f64; 2],
    float: PhantomData<T>,
}

#[inline(always)]
fn checked<T: Float>(method: &'static str, at: f64, result: T) -> Result<f64> {
    // Far beyond any margin of interest, a formula may well meet ∞ − ∞.
    if result.is_nan() && T::of(at * at).is_finite() {
        return Err(Error::NotANumber { method, at });
    }
    Ok(result.widen())
}

impl<'a, T: Float, L: Loss<T>> Checked<'a, T, L> {
    #[inline(always)]
    pub(super) fn new(loss: &'a L, domain: [f64; 2]) -> Self {
        Self { loss, domain, float: PhantomData }
    }

    pub(super) fn domain_of(loss: &L) -> Result<[f64; 2]> {
        match loss.conjugate_domain() {
            (lower, upper) if lower <= upper => Ok([lower.widen(), upper.widen()]),
            _ => Err(Error::NotANumber { method: "conjugate_domain", at: f64::NAN }),
        }
    }

    /// `h(m)`, where a margin within rounding of the domain is first moved into it.
    #[inline(always)]
    pub(super) fn value(&self, m: f64, unit: f64) -> Result<f64> {
        let value = checked("value", m, self.loss.value(T::of(m)))?;
        if value < f64::INFINITY { Ok(value) } else { self.value_at_edge(m, unit) }
    }

    #[cold]
    fn value_at_edge(&self, m: f64, unit: f64) -> Result<f64> {
        let inside = if m.is_finite() { self.prox(0.0, m) } else { f64::NAN };
        let error = (DOMAIN_ROUNDINGS * f64::EPSILON).max(VALUE_ROUNDINGS * T::EPSILON.widen());
        let width = error * (m.abs() + unit);
        if !((inside - m).abs() <= width) {
            return Ok(f64::INFINITY);
        }
        // The edge of an open domain is no place to move to: there a rounding changes the value.
        let value = checked("value", inside, self.loss.value(T::of(inside)))?;
        let is_closed = width * self.subgradient(inside)?.abs() <= 1.0 + value.abs();
        Ok(if is_closed { value } else { f64::INFINITY })
    }

    #[inline(always)]
    pub(super) fn subgradient(&self, m: f64) -> Result<f64> {
        checked("subgradient", m, self.loss.subgradient(T::of(m)))
    }

    /// `h*(s)`, where `s` is first moved into its domain.
    #[inline(always)]
    pub(super) fn conjugate(&self, s: f64) -> Result<f64> {
        let s = s.max(self.domain[0]).min(self.domain[1]);
        checked("conjugate", s, self.loss.conjugate(T::of(s)))
    }

    fn prox(&self, alpha: f64, beta: f64) -> f64 {
        self.loss.prox(T::of(alpha).max(T::MIN_POSITIVE), T::of(beta)).widen()
    }

    /// The derivative at `beta` of the Moreau envelope `M_σ g`, which for `σ = 0` is `g` itself.
    #[inline(always)]
    pub(super) fn dual(&self, sigma: f64, beta: f64, count: f64) -> Result<f64> {
        if sigma == 0.0 {
            return Ok(self.subgradient(beta)? - count);
        }
        let (alpha, margin) = (T::of(sigma), T::of(beta));
        if !margin.is_finite() {
            return Ok(f64::NAN);
        }
        let u = match count {
            0.0 => self.loss.solve_dual(alpha, margin),
            _ => self.loss.solve_tilted_dual(alpha, margin, T::of(count)),
        };
        checked("subgradient` or `solve_dual", beta, u)
    }

    /// That dual variable `u`, and its derivative `1/(σ + g*″(u))`.
    #[inline(always)]
    pub(super) fn derivatives(&self, sigma: f64, beta: f64, count: f64) -> Result<[f64; 2]> {
        if sigma == 0.0
            && let Some((s, curvature)) = self.loss.derivatives(T::of(beta))
        {
            return Ok([
                checked("derivatives", beta, s)? - count,
                checked("derivatives", beta, curvature)?,
            ]);
        }
        let u = self.dual(sigma, beta, count)?;
        if !u.is_finite() {
            return Ok([u, 0.0]);
        }
        // u + count could miss an end of the domain by a rounding.
        let s = if count == 0.0 { u } else { self.dual(sigma, beta + sigma * count, 0.0)? };
        let tangent = self.loss.tangent(T::of(s), T::of(beta - sigma * u));
        let curvature = (sigma + checked("tangent", s, tangent.curvature())?.max(0.0)).recip();
        Ok([u, if curvature.is_finite() { curvature } else { 0.0 }])
    }

    pub(super) fn has_derivatives(&self) -> bool {
        self.loss.derivatives(T::ZERO).is_some()
    }

    /// For a loss without `derivatives`. A kink of `h` is a linear piece of `h*`. This looks for one on either side of the domain, and
    /// a wrong answer only costs a solver some time.
    pub(super) fn smoothness(&self) -> Smoothness {
        let alpha = T::EPSILON.widen().sqrt().recip();
        let is_curved = |end: f64| {
            let beta = 0.5 * alpha * end.clamp(-1.0, 1.0);
            let Ok(s) = self.dual(alpha, beta, 0.0) else { return false };
            let tangent = self.loss.tangent(T::of(s), T::of(self.prox(alpha, beta)));
            end == 0.0 || tangent.curvature().widen() * alpha > 1.0
        };
        if self.domain.into_iter().all(is_curved) { Smoothness::Once } else { Smoothness::Kinked }
    }

    /// Whether `h″` is the same at margins of very different size.
    pub(super) fn is_quadratic(&self) -> bool {
        let curvature = |m: f64| self.loss.derivatives(T::of(m)).map(|pair| pair.1);
        let far = T::EPSILON.widen().recip();
        let at_zero = curvature(0.0);
        at_zero.is_some() && [1.0, -1.0, far, -far].into_iter().all(|m| curvature(m) == at_zero)
    }

    /// A prox of no step projects on the domain. It barely moves a margin that only overflows.
    pub(super) fn has_domain(&self) -> bool {
        let far = T::MAX.widen().sqrt();
        self.domain
            .iter()
            .zip([-far, far])
            .any(|(end, m)| end.is_infinite() && self.prox(0.0, m) / m < 0.5)
    }

    /// Whether `h`, tilted by this end of its subgradients, has no minimizer. A prox of ever larger
    /// step settles at one, if there is one.
    pub(super) fn is_open_at(&self, end: f64) -> bool {
        let epsilon = T::EPSILON.widen();
        let at = |power: f64| self.prox(epsilon.powf(-power), epsilon.powf(-power) * end);
        let [near, middle, far] = [0.25, 0.5, 0.75].map(at);
        (far - middle).abs() > 0.5 * (middle - near).abs() + epsilon.sqrt()
    }
}
