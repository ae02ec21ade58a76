//! The Hessian of a datafit in its scores.

use std::fmt;

/// The Hessian of a datafit in its `n × k` scores, in the cheapest form that holds it.
#[non_exhaustive]
pub enum Curvature {
    /// One second derivative for each score.
    Diagonal(Vec<f64>),
    /// The block `diag(q) − qqᵀ/Σq` for each row, given by its `k` numbers `q ≥ 0`, as for softmax.
    Covariance(Vec<f64>),
    /// Any other Hessian `H`.
    Operator {
        /// For each score, such that `diag(bound) − H` is positive semidefinite.
        bound: Vec<f64>,
        /// Replaces a vector by its product with `H`.
        product: Box<Product>,
    },
}

type Product = dyn Fn(&mut [f64]) + Send + Sync;

impl Curvature {
    /// A symmetric `k × k` block for each row in turn.
    pub fn blocks(k: usize, blocks: Vec<f64>) -> Self {
        let k = k.max(1);
        // Gershgorin's bound.
        let bound = blocks.chunks(k).map(|row| row.iter().map(|h| h.abs()).sum()).collect();
        let product = move |vector: &mut [f64]| {
            for (own, block) in vector.chunks_mut(k).zip(blocks.chunks(k * k)) {
                let old = own.to_vec();
                for (entry, row) in own.iter_mut().zip(block.chunks(k)) {
                    *entry = row.iter().zip(&old).map(|(h, t)| h * t).sum();
                }
            }
        };
        Self::Operator { bound, product: Box::new(product) }
    }

    /// The `n × k` numbers that it holds, which are a diagonal bound on it in every form.
    pub fn bound(&self) -> &[f64] {
        let (Self::Diagonal(bound) | Self::Covariance(bound) | Self::Operator { bound, .. }) = self;
        bound
    }

    /// The same numbers, to be written.
    pub fn bound_mut(&mut self) -> &mut Vec<f64> {
        let (Self::Diagonal(bound) | Self::Covariance(bound) | Self::Operator { bound, .. }) = self;
        bound
    }

    /// Replaces `vector`, which has `k` numbers for each row, by its product with the Hessian.
    pub fn apply(&self, k: usize, vector: &mut [f64]) {
        match self {
            Self::Operator { product, .. } => product(vector),
            _ => vector
                .chunks_exact_mut(k)
                .enumerate()
                .for_each(|(i, own)| self.apply_to_row(i, own)),
        }
    }

    /// The same for the numbers of row `i` alone. An [`Operator`](Self::Operator) applies its bound.
    #[inline]
    pub fn apply_to_row(&self, i: usize, vector: &mut [f64]) {
        let own = &self.bound()[i * vector.len()..][..vector.len()];
        let mut mean = 0.0;
        if let Self::Covariance(_) = self {
            // Measured from the largest, the differences keep their digits as its share nears 1.
            let top = vector[largest(own)];
            vector.iter_mut().for_each(|t| *t -= top);
            mean =
                own.iter().zip(&*vector).map(|(q, t)| q * t).sum::<f64>() / own.iter().sum::<f64>();
        }
        for (t, &q) in vector.iter_mut().zip(own) {
            *t = if q == 0.0 { 0.0 } else { q * (*t - mean) };
        }
    }

    /// For each row, the entry `(c, e)` of its `k × k` block. An operator gives that of its bound.
    pub fn entries(&self, k: usize, c: usize, e: usize) -> Vec<f64> {
        let entry = |q: &[f64]| match self {
            _ if q[c] == 0.0 => 0.0,
            Self::Covariance(_) => {
                let others: f64 = q[..c].iter().chain(&q[c + 1..]).sum();
                q[c] * (if c == e { others } else { -q[e] } / (q[c] + others))
            }
            _ if c == e => q[c],
            _ => 0.0,
        };
        self.bound().chunks_exact(k).map(entry).collect()
    }
}

/// The place of the largest number.
#[inline]
pub(crate) fn largest(values: &[f64]) -> usize {
    (1..values.len()).fold(0, |top, c| if values[c] > values[top] { c } else { top })
}

impl fmt::Debug for Curvature {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = match self {
            Self::Diagonal(_) => "Diagonal",
            Self::Covariance(_) => "Covariance",
            Self::Operator { .. } => "Operator",
        };
        f.debug_tuple(name).field(&self.bound()).finish()
    }
}
