//! A regularizer as its laws call it.

use std::cell::RefCell;

use prox_conjugates::Float;
use prox_regularizers::{Regularizer, Scratch};

use crate::rounding::{allowance, along, narrow, norm, widen};
use crate::violation::Verdict;

/// Below this step size a textbook formula may cancel, as `(√(1 + 4ηx) − 1)/(2η)` does.
const SMALL_STEP: f64 = 1e-3;

/// A law's name, and its test at two points.
pub(super) type Law<T> = (&'static str, fn(&Probe<T>, &[f64], &[f64]) -> Verdict);

/// A regularizer and a step size, seen from `f64`.
pub(crate) struct Probe<'a, T> {
    pub(super) r: &'a dyn Regularizer<T>,
    pub(super) eta: f64,
    /// Kept between calls, so that a prox which trusts its contents goes wrong.
    pub(super) scratch: RefCell<Scratch<T>>,
}

impl<'a, T: Float> Probe<'a, T> {
    pub(crate) fn new(r: &'a dyn Regularizer<T>, eta: T) -> Self {
        Self { r, eta: eta.widen(), scratch: RefCell::default() }
    }

    pub(crate) fn regularizer(&self) -> &dyn Regularizer<T> {
        self.r
    }

    pub(crate) fn value(&self, x: &[f64]) -> f64 {
        self.r.value(&narrow(x), &mut self.scratch.borrow_mut()).widen()
    }

    pub(crate) fn prox(&self, x: &[f64]) -> Vec<f64> {
        self.prox_with(self.eta, x)
    }

    /// The projection on the domain, which is the prox as η vanishes.
    pub(crate) fn nearest(&self, x: &[f64]) -> Vec<f64> {
        self.prox_with(T::EPSILON.widen().powi(3), x)
    }

    pub(super) fn prox_with(&self, eta: f64, x: &[f64]) -> Vec<f64> {
        let mut y = narrow(x);
        self.r.prox(T::of(eta), &mut y, &mut self.scratch.borrow_mut());
        widen(&y)
    }

    pub(super) fn envelope(&self, x: &[f64]) -> f64 {
        self.r.envelope(T::of(self.eta), &narrow(x), &mut self.scratch.borrow_mut()).widen()
    }

    /// The error allowed in a prox among these points. Its parameters are taken to be near 1.
    pub(super) fn error(&self, points: &[&[f64]]) -> f64 {
        let cancelled = T::EPSILON.widen() * (points[0].len() as f64).sqrt() / self.eta;
        allowance::<T>(1.0 + self.eta + points.iter().map(|x| norm(x)).sum::<f64>())
            + if self.eta < SMALL_STEP { cancelled } else { 0.0 }
    }

    /// The error in `r(p)`, if `p` is off by `error`. At a kink the subgradients may be steep.
    pub(super) fn value_error(&self, p: &[f64], error: f64) -> f64 {
        let value = self.value(p);
        let zigzag: Vec<f64> = (0..p.len()).map(|j| if j % 2 == 0 { 1.0 } else { -1.0 }).collect();
        let changes =
            [error, -error].map(|step| (self.value(&along(p, step, &zigzag)) - value).abs());
        let change = changes.into_iter().filter(|change| change.is_finite()).fold(0.0, f64::max);
        change + allowance::<T>(p.len() as f64 + value.abs())
    }
}

/// The nearest point that `T` can hold.
pub(super) fn rounded<T: Float>(x: &[f64]) -> Vec<f64> {
    widen(&narrow::<T>(x))
}
