//! The elastic net on every coordinate but the first, which is the intercept.

use prox_regularizers::{AnyRegularizer, Blocks, ElasticNet, Regularizer, Scratch, Zero};

/// The same penalty for each weight, which lets sparse steps postpone it. `l1` and `l2` are valid.
pub(crate) fn uniform_net(l1: f64, l2: f64) -> AnyRegularizer<f64> {
    if l1 == 0.0 && l2 == 0.0 {
        return Zero.into();
    }
    let blocks = ElasticNet::new(l1, l2).and_then(|net| Blocks::new().with(1.., net));
    blocks.expect("the options were validated").into()
}

/// The penalty of the weights `xⱼ/scaleⱼ`.
pub(super) struct ScaledNet {
    /// The factors of `|xⱼ|` and `xⱼ²/2`.
    factors: Vec<(f64, f64)>,
}

impl ScaledNet {
    pub(super) fn new(l1: f64, l2: f64, scales: impl Iterator<Item = f64>) -> Self {
        let factors = |scale: f64| ((l1 / scale).min(f64::MAX), (l2 / scale / scale).min(f64::MAX));
        Self { factors: [(0.0, 0.0)].into_iter().chain(scales.map(factors)).collect() }
    }
}

impl Regularizer<f64> for ScaledNet {
    fn value(&self, x: &[f64], _: &mut Scratch<f64>) -> f64 {
        x.iter().zip(&self.factors).map(|(x, (l1, l2))| x.abs() * (l1 + 0.5 * l2 * x.abs())).sum()
    }

    fn prox(&self, eta: f64, x: &mut [f64], _: &mut Scratch<f64>) {
        for (x, (l1, l2)) in x.iter_mut().zip(&self.factors) {
            *x = (*x - x.max(-eta * l1).min(eta * l1)) / (1.0 + eta * l2);
        }
    }

    fn jacobian_factor(
        &self,
        eta: f64,
        input: &[f64],
        _: &[f64],
        rows: &mut [f64],
        scratch: &mut Scratch<f64>,
    ) -> bool {
        scratch.with_floats(input.len(), |roots, _| {
            for ((root, x), (l1, l2)) in roots.iter_mut().zip(input).zip(&self.factors) {
                *root = if x.abs() < eta * l1 { 0.0 } else { (1.0 + eta * l2).sqrt().recip() };
            }
            for row in rows.chunks_exact_mut(roots.len()) {
                row.iter_mut().zip(&*roots).for_each(|(value, root)| *value *= root);
            }
        });
        true
    }
}
