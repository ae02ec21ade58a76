//! The inputs of a pair's laws: its rows, and which of its provided methods are hidden.

use std::fmt;

use proptest::prelude::*;
use prox_conjugates::{Float, Loss};
use prox_optim::Sample;
use prox_regularizers::Regularizer;

use crate::inputs::WIDEST_MARGIN;
use crate::required::Required;
use crate::rounding::{allowance, dot, norm, widen};

/// Which sides of the pair show only their required methods.
#[derive(Clone, Copy, Debug)]
pub(super) struct Bare {
    loss: bool,
    pub(super) regularizer: bool,
}

impl Bare {
    pub(super) fn any() -> impl Strategy<Value = Self> {
        any::<[bool; 2]>().prop_map(|[loss, regularizer]| Self { loss, regularizer })
    }

    pub(super) fn show<T: Float, V>(
        self,
        h: &dyn Loss<T>,
        r: &dyn Regularizer<T>,
        work: impl FnOnce(&dyn Loss<T>, &dyn Regularizer<T>) -> V,
    ) -> V {
        let (bare_h, bare_r) = (Required(h), Required(r));
        work(if self.loss { &bare_h } else { h }, if self.regularizer { &bare_r } else { r })
    }
}

/// The cost `weight·(h(z) − count·z)` of the margin `z = ±aᵀx + b`, with minus for `is_negated`.
#[derive(Clone)]
pub(super) struct Row<T> {
    pub(super) a: Vec<T>,
    pub(super) b: T,
    pub(super) weight: T,
    pub(super) count: T,
    pub(super) is_negated: bool,
}

/// It leaves out what is as in a plain row.
impl<T: fmt::Debug> fmt::Debug for Row<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Row");
        fields.field("a", &self.a).field("b", &self.b);
        let class: &dyn fmt::Debug = &u8::from(self.is_negated);
        for (name, value, plain) in [
            ("weight", &self.weight as _, "1.0"),
            ("count", &self.count as _, "0.0"),
            ("class", class, "0"),
        ] {
            if format!("{value:?}") != plain {
                fields.field(name, value);
            }
        }
        fields.finish()
    }
}

impl<T: Float> Row<T> {
    pub(super) fn sample(&self) -> Sample<T> {
        let sample = Sample::new(self.b).with_weight(self.weight).with_count(self.count);
        if self.is_negated { sample.with_class(T::ONE) } else { sample }
    }

    pub(super) fn sign(&self) -> f64 {
        if self.is_negated { -1.0 } else { 1.0 }
    }

    /// `±a`.
    pub(super) fn normal(&self) -> Vec<f64> {
        widen(&self.a).iter().map(|a| self.sign() * a).collect()
    }

    pub(super) fn cost(&self, h: &dyn Loss<T>, z: f64) -> f64 {
        let tilted = || h.value(T::of(z)).widen() - self.count.widen() * z;
        if self.weight == T::ZERO { 0.0 } else { self.weight.widen() * tilted() }
    }

    /// The subgradient of h that goes with this subgradient of the cost, for a positive weight.
    pub(super) fn subgradient(&self, dual: f64) -> f64 {
        dual / self.weight.widen() + self.count.widen()
    }
}

/// For a loss that is not finite everywhere, sets the offsets so that each margin of `anchor` is
/// inside its domain. Returns whether they are there by more than rounding.
pub(super) fn make_feasible<T: Float>(
    h: &dyn Loss<T>,
    anchor: &[f64],
    rows: &mut [Row<T>],
) -> bool {
    let far = T::EPSILON.recip();
    if h.subgradient(-far).is_finite() && h.subgradient(far).is_finite() {
        return true;
    }
    let [lower, upper] = [-WIDEST_MARGIN, WIDEST_MARGIN].map(|z| h.prox(T::ONE, T::of(z)).widen());
    let mut is_clear = true;
    for row in rows {
        let margin = lower + (0.5 + 0.4 * row.b.widen().sin()) * (upper - lower);
        row.b = T::of(margin - dot(&row.normal(), anchor));
        is_clear &= allowance::<T>(norm(&row.normal()) * norm(anchor)) < 0.1 * (upper - lower);
    }
    is_clear
}
