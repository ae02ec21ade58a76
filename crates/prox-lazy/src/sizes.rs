//! Each coordinate's own step size, and the shrinkage that it owes from steps of that size.
//!
//! Every prox of one elastic net contracts `|x|` towards the same point, `−l1/l2`, and stops at 0.
//! So they commute, and this shrinkage can be applied after that of the [`Clock`](super::clock).

/// A coordinate's step size, and the number of steps that had been taken when it was written.
#[derive(Clone, Copy, Debug, Default)]
struct Size {
    eta: f64,
    written: u64,
}

/// It is empty until the first step with a size for each coordinate.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sizes {
    sizes: Vec<Size>,
    steps: u64,
}

impl Sizes {
    /// Makes room for all coordinates. A new one has the size 0.
    #[inline]
    pub(crate) fn prepare(&mut self, dimension: usize) {
        self.sizes.resize(dimension, Size::default());
    }

    pub(crate) fn eta(&self, j: usize) -> f64 {
        self.sizes.get(j).map_or(0.0, |size| size.eta)
    }

    /// Call this only when coordinate `j` has just been written.
    #[inline]
    pub(crate) fn set_eta(&mut self, j: usize, eta: f64) {
        self.sizes[j].eta = eta;
    }

    #[inline]
    pub(crate) fn tick(&mut self) {
        self.steps += 1;
    }

    #[inline(always)]
    pub(crate) fn mark_written(&mut self, j: usize) {
        if let Some(size) = self.sizes.get_mut(j) {
            size.written = self.steps;
        }
    }

    /// Coordinate `j`, given its value `x` without the steps since it was written.
    #[inline(always)]
    pub(crate) fn catch_up(&self, j: usize, x: f64, net: [f64; 2]) -> f64 {
        match self.sizes.get(j) {
            Some(size) if x != 0.0 && size.written < self.steps => {
                repeated_prox(x, size.eta, net, (self.steps - size.written) as f64)
            }
            _ => x,
        }
    }
}

/// `x ← soft(x, η·l1)/(1 + η·l2)`, `n` times: `soft(γⁿx, l1·(1 − γⁿ)/l2)` for `γ = 1/(1 + η·l2)`.
fn repeated_prox(x: f64, eta: f64, [l1, l2]: [f64; 2], n: f64) -> f64 {
    let rate = eta * l2;
    let left = if n * rate < f64::EPSILON {
        x.abs() - n * (eta * l1)
    } else {
        let exponent = -n * rate.ln_1p();
        let threshold = if l1 > 0.0 { l1 * -exponent.exp_m1() / l2 } else { 0.0 };
        x.abs() * exponent.exp() - threshold
    };
    if left > 0.0 { left.copysign(x) } else { 0.0 }
}
