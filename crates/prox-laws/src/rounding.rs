//! The laws' own arithmetic, which is in `f64`, and what they put down to rounding.

use prox_conjugates::{Float, Loss};

/// Roundings that a law allows. A formula from a textbook may lose two digits, and a wrong one
/// still stands out by twelve in `f64`.
const ROUNDINGS: f64 = 256.0;

/// The error allowed in a result that comes from numbers of this size.
pub(crate) fn allowance<T: Float>(size: f64) -> f64 {
    ROUNDINGS * T::EPSILON.widen() * size + T::MIN_POSITIVE.widen()
}

/// The error allowed in a subgradient. Formulas such as `1 − σ(−z)` round to the size of 1.
pub(crate) fn dual_allowance<T: Float>(s: f64) -> f64 {
    allowance::<T>(s.abs().min(f64::MAX)) + 4.0 * T::EPSILON.widen()
}

/// Whether `found` is, give or take `slack`, a value of the rising `f` within `reach` of `at`.
pub(crate) fn is_reached<T: Float>(
    f: impl Fn(T) -> T,
    at: f64,
    reach: f64,
    found: f64,
    slack: f64,
) -> bool {
    f(T::of(at - reach)).widen() - slack <= found && found <= f(T::of(at + reach)).widen() + slack
}

/// Whether `s ∈ ∂h(z′)` for some `z′` within `reach` of `z`.
pub(crate) fn is_subgradient<T: Float>(h: &dyn Loss<T>, z: f64, reach: f64, s: f64) -> bool {
    is_reached(|z| h.subgradient(z), z, reach, s, dual_allowance::<T>(s))
}

pub(crate) fn widen<T: Float>(x: &[T]) -> Vec<f64> {
    x.iter().map(|x| x.widen()).collect()
}

pub(crate) fn narrow<T: Float>(x: &[f64]) -> Vec<T> {
    x.iter().map(|&x| T::of(x)).collect()
}

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub(crate) fn norm(x: &[f64]) -> f64 {
    dot(x, x).sqrt()
}

/// `x + c·a`.
pub(crate) fn along(x: &[f64], c: f64, a: &[f64]) -> Vec<f64> {
    x.iter().zip(a).map(|(x, a)| x + c * a).collect()
}

pub(crate) fn minus(a: &[f64], b: &[f64]) -> Vec<f64> {
    along(a, -1.0, b)
}

pub(crate) fn distance(a: &[f64], b: &[f64]) -> f64 {
    norm(&minus(a, b))
}
