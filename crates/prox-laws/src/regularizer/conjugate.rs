//! The conjugate of a regularizer, and the gauge of its domain, where they are offered.

use prox_conjugates::Float;

use super::probe::{Probe, rounded};
use crate::rounding::{allowance, dot, minus, narrow, norm};
use crate::violation::{Verdict, require};

/// A subgradient `(x − p)/η` has nearly all its digits if p, and parameters near 1, are within this
/// multiple of `‖x − p‖`.
const CANCELLATION: f64 = 4.0;

impl<T: Float> Probe<'_, T> {
    fn conjugate(&self, v: &[f64]) -> Option<f64> {
        self.r.conjugate(&narrow(v), &mut self.scratch.borrow_mut()).map(T::widen)
    }

    fn gauge(&self, v: &[f64]) -> Option<f64> {
        self.r.conjugate_gauge(&narrow(v), &mut self.scratch.borrow_mut()).map(T::widen)
    }
}

fn divided<T: Float>(v: &[f64], t: f64) -> Vec<f64> {
    rounded::<T>(&Vec::from_iter(v.iter().map(|v| v / t)))
}

/// The subgradient at the prox of x, as the prox gives it.
fn subgradient_at<T: Float>(r: &Probe<T>, x: &[f64]) -> Vec<f64> {
    divided::<T>(&minus(x, &r.prox(x)), r.eta)
}

/// Fenchel–Young: `r*(v) ≥ vᵀy − r(y)` for every y, with equality where v is a subgradient at y.
pub(super) fn value<T: Float>(r: &Probe<T>, x: &[f64], w: &[f64]) -> Verdict {
    let (p, subgradient) = (r.prox(x), subgradient_at(r, x));
    for v in [w, &subgradient, &divided::<T>(&subgradient, 0.9)] {
        let Some(found) = r.conjugate(v) else { return Ok(()) };
        // A long proximal step on r(y) − vᵀy comes near the supremum, or shows that there is none.
        let long = [1.0, 1e3].map(|eta| r.prox_with(eta, &divided::<T>(v, 1.0 / eta)));
        for y in long.iter().chain([&p]) {
            let least = dot(v, y) - r.value(y);
            let slack = r.error(&[y]) * norm(v) + r.value_error(y, r.error(&[y]));
            require!(
                found >= least - slack,
                "r*({v:?}) is {found:?}, but vᵀy − r(y) is {least:?} at y = {y:?}"
            );
        }
    }

    let error = r.error(&[x, &p]);
    let inwards = 1.0 + allowance::<T>(CANCELLATION);
    let finite = [1.0, inwards].into_iter().find_map(|t| {
        r.conjugate(&divided::<T>(&subgradient, t)).filter(|conjugate| conjugate.is_finite())
    });
    let Some(found) = finite else {
        let cancels = |p: f64, v: f64| p.abs() > CANCELLATION * r.eta * v.abs();
        let is_inexact = cancels(1.0 + norm(&p), norm(&subgradient))
            || p.iter().zip(&subgradient).any(|(&p, &v)| v != 0.0 && cancels(p, v));
        require!(is_inexact, "r* is infinite at {subgradient:?}, which is a subgradient at {p:?}");
        return Ok(());
    };
    let expected = dot(&subgradient, &p) - r.value(&p);
    let slack = (error / r.eta + allowance::<T>(CANCELLATION * norm(&subgradient)))
        * (1.0 + norm(&p) + norm(x))
        + r.value_error(&p, error);
    require!(
        expected.is_infinite() || (found - expected).abs() <= slack,
        "{subgradient:?} is a subgradient at {p:?}, so r* is {expected:?} there, not {found:?}"
    );
    Ok(())
}

/// `v/t` is in the conjugate's domain for t at the gauge or above, and for no t below.
pub(super) fn gauge<T: Float>(r: &Probe<T>, x: &[f64], w: &[f64]) -> Verdict {
    for v in [w, &subgradient_at(r, x)] {
        let Some(gauge) = r.gauge(v) else { return Ok(()) };
        require!(gauge >= 0.0, "the gauge of {v:?} is {gauge:?}");
        let at = |t: f64| r.conjugate(&divided::<T>(v, t));
        if gauge.is_finite() {
            for t in [gauge.max(1e-3), gauge.max(1.0)] {
                require!(
                    at(t).is_some_and(f64::is_finite),
                    "the gauge of {v:?} is {gauge:?}, but r* is {:?} at v/{t:?}",
                    at(t)
                );
            }
        }
        // Rounding puts a subgradient near the edge of a domain that has no interior, and the gauge
        // may err upwards there.
        if gauge > 0.0 && v == w && v != subgradient_at(r, x) {
            let t = (0.99 * gauge).min(1e3);
            require!(
                !at(t).is_some_and(f64::is_finite),
                "the gauge of {v:?} is {gauge:?}, but r* is finite at v/{t:?} already"
            );
        }
    }
    Ok(())
}
