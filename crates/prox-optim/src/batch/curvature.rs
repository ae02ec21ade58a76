//! The matrix `K = (η/m)·AJAᵀ` of a Newton step, where `J` is the Jacobian of the prox.

use prox_kernels::{axpy, dot, gram, row_dots, scale};
use prox_qp::Matrix;

use super::grow;

/// The least share of the curvature along a step that one secant may leave. A flat secant says
/// little about what lies beyond its end.
const LEAST_SECANT: f64 = 1e-4;

/// Where `K` comes from, and how it is held.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Kind {
    /// From the Jacobian, as an m × m matrix.
    #[default]
    Dense,
    /// From the Jacobian, as its m × d factor.
    LowRank,
    /// From `J = I` and the BFGS updates since, for a regularizer that offers no Jacobian.
    Secant,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Curvature {
    pub(super) kind: Kind,
    /// The rows, with the Jacobian's factor applied.
    factor: Vec<f64>,
    size: usize,
    scale: f64,
    /// The diagonal of a dense `K` without its damping.
    diagonal: Vec<f64>,
    ridge: Vec<f64>,
    product: Vec<f64>,
}

impl Curvature {
    pub(super) fn reserve(&mut self, count: usize, width: usize) {
        self.size = count * width;
        grow(&mut self.factor, self.size);
        for vector in [&mut self.diagonal, &mut self.ridge, &mut self.product] {
            vector.resize(count, 0.0);
        }
    }

    /// The rows to which the Jacobian's factor is to be applied, before [`form`](Self::form).
    pub(super) fn rows(&mut self) -> &mut [f64] {
        &mut self.factor[..self.size]
    }

    pub(super) fn form(&mut self, weight: f64, entries: &mut [f64]) {
        let count = self.diagonal.len();
        self.scale = weight;
        if self.kind != Kind::LowRank {
            let entries = &mut entries[..count * count];
            gram(&self.factor[..self.size], count, entries);
            scale(weight, entries);
            self.save_diagonal(entries);
        }
    }

    fn save_diagonal(&mut self, entries: &[f64]) {
        let step = self.diagonal.len() + 1;
        self.diagonal.iter_mut().zip(entries.iter().step_by(step)).for_each(|(to, &k)| *to = k);
    }

    /// `K + damping·diag(bounds)`.
    pub(super) fn damped<'a>(
        &'a mut self,
        damping: f64,
        bounds: &[f64],
        entries: &'a mut [f64],
    ) -> Matrix<'a> {
        let count = self.diagonal.len();
        self.ridge.iter_mut().zip(bounds).for_each(|(ridge, bound)| *ridge = damping * bound);
        if self.kind == Kind::LowRank {
            return Matrix::low_rank(&self.factor[..self.size], self.scale, &self.ridge);
        }
        for i in 0..count {
            entries[i * count + i] = self.diagonal[i].max(0.0) + self.ridge[i];
        }
        Matrix::dense(&entries[..count * count])
    }

    /// The BFGS update of the damped matrix, after a `step` of `u` made the margins fall by `fall`.
    pub(super) fn learn(&mut self, step: &[f64], fall: &[f64], noise: f64, entries: &mut [f64]) {
        let count = step.len();
        let entries = &mut entries[..count * count];
        row_dots(entries, step, &mut self.product);
        let (expected, found) = (dot(step, &self.product), dot(step, fall));
        if !(expected > 0.0 && expected.max(found) > noise) {
            return;
        }
        // Powell's remedy for a secant that is too flat: mix the old curvature back in.
        let trust = if found > noise { 1.0 } else { 0.0 };
        let kept = (LEAST_SECANT.max(noise / expected) - trust * found / expected).max(0.0);
        for (i, row) in entries.chunks_exact_mut(count).enumerate() {
            axpy((kept - 1.0) * (self.product[i] / expected), &self.product, row);
            if trust > 0.0 {
                axpy(fall[i] / found, fall, row);
            }
        }
        self.save_diagonal(entries);
    }
}
