//! The loss in `f64`, behind a pointer, so that the solver is compiled once for all losses.

use std::cell::Cell;
use std::marker::PhantomData;

use prox_conjugates::Loss;
use prox_kernels::Float;

use crate::error::{Error, Result};

/// The cost `g(m) = h(m) − count·m` of a row of weight 1.
pub(crate) trait Cost {
    /// `h(m)`.
    fn value(&self, m: f64) -> f64;
    /// A subgradient of `h`.
    fn subgradient(&self, m: f64) -> f64;
    /// `h*(s)`, where `s` is first moved into its domain.
    fn conjugate(&self, s: f64) -> f64;
    /// The domain of `h*`, which is the range of the subgradients.
    fn conjugate_domain(&self) -> (f64, f64);
    /// The prox of `h`.
    fn prox(&self, alpha: f64, beta: f64) -> f64;
    /// Whether the loss offers its two derivatives.
    fn is_smooth(&self) -> bool;
    /// The derivative at `beta` of the Moreau envelope `M_σ g`, which for `σ = 0` is `g` itself.
    fn dual(&self, sigma: f64, beta: f64, count: f64) -> f64;
    /// That dual variable `u`, and its derivative `1/(σ + g*″(u))`.
    fn derivatives(&self, sigma: f64, beta: f64, count: f64) -> (f64, f64);
    /// The precision of the loss's float type.
    fn epsilon(&self) -> f64;
    /// Reports the first NaN that the loss has returned for finite arguments.
    fn check(&self) -> Result<()>;
}

pub(crate) struct Widened<'a, T, L> {
    loss: &'a L,
    domain: (f64, f64),
    fault: Cell<Option<(&'static str, f64)>>,
    float: PhantomData<T>,
}

impl<'a, T: Float, L: Loss<T>> Widened<'a, T, L> {
    pub(crate) fn new(loss: &'a L) -> Self {
        let (lower, upper) = loss.conjugate_domain();
        let fault = Cell::new((!(lower <= upper)).then_some(("conjugate_domain", f64::NAN)));
        Self { loss, domain: (lower.widen(), upper.widen()), fault, float: PhantomData }
    }

    #[inline(always)]
    fn checked(&self, method: &'static str, at: f64, result: T) -> f64 {
        // Far beyond any margin of interest, a formula may well meet ∞ − ∞.
        if result.is_nan() && T::of(at * at).is_finite() && self.fault.get().is_none() {
            self.fault.set(Some((method, at)));
        }
        result.widen()
    }
}

impl<T: Float, L: Loss<T>> Cost for Widened<'_, T, L> {
    fn value(&self, m: f64) -> f64 {
        self.checked("value", m, self.loss.value(T::of(m)))
    }

    fn subgradient(&self, m: f64) -> f64 {
        self.checked("subgradient", m, self.loss.subgradient(T::of(m)))
    }

    fn conjugate(&self, s: f64) -> f64 {
        let s = s.max(self.domain.0).min(self.domain.1);
        self.checked("conjugate", s, self.loss.conjugate(T::of(s)))
    }

    fn conjugate_domain(&self) -> (f64, f64) {
        self.domain
    }

    fn prox(&self, alpha: f64, beta: f64) -> f64 {
        self.loss.prox(T::of(alpha).max(T::MIN_POSITIVE), T::of(beta)).widen()
    }

    fn is_smooth(&self) -> bool {
        self.loss.derivatives(T::ZERO).is_some()
    }

    fn dual(&self, sigma: f64, beta: f64, count: f64) -> f64 {
        if sigma == 0.0 {
            return self.subgradient(beta) - count;
        }
        let (alpha, margin) = (T::of(sigma), T::of(beta));
        if !margin.is_finite() {
            return f64::NAN;
        }
        let u = match count {
            0.0 => self.loss.solve_dual(alpha, margin),
            _ => self.loss.solve_tilted_dual(alpha, margin, T::of(count)),
        };
        self.checked("subgradient` or `solve_dual", beta, u)
    }

    fn derivatives(&self, sigma: f64, beta: f64, count: f64) -> (f64, f64) {
        if sigma == 0.0 {
            let (s, curvature) = self.loss.derivatives(T::of(beta)).unwrap_or((T::nan(), T::nan()));
            let checked = |result| self.checked("derivatives", beta, result);
            return (checked(s) - count, checked(curvature));
        }
        let u = self.dual(sigma, beta, count);
        if !u.is_finite() {
            return (u, 0.0);
        }
        // u + count could miss an end of the domain by a rounding.
        let s = if count == 0.0 { u } else { self.dual(sigma, beta + sigma * count, 0.0) };
        let tangent = self.loss.tangent(T::of(s), T::of(beta - sigma * u));
        (u, (sigma + self.checked("tangent", s, tangent.curvature()).max(0.0)).recip())
    }

    fn epsilon(&self) -> f64 {
        T::EPSILON.widen()
    }

    fn check(&self) -> Result<()> {
        self.fault.get().map_or(Ok(()), |(method, at)| Err(Error::Loss { method, at }))
    }
}
