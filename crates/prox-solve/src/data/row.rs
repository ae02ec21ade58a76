//! One row of the matrix, in the one form that the solver computes with.

use prox_kernels::{axpy, dot};

#[derive(Clone, Copy)]
pub(crate) enum Row<'a> {
    Dense(&'a [f64]),
    Sparse(&'a [u32], &'a [f64]),
}

/// Room for a row that is stored in another form.
#[derive(Default)]
pub(crate) struct Buffer {
    pub(super) indices: Vec<u32>,
    pub(super) values: Vec<f64>,
}

impl Row<'_> {
    #[inline(always)]
    pub(crate) fn dot(self, x: &[f64]) -> f64 {
        match self {
            Self::Dense(values) => dot(values, x),
            Self::Sparse(indices, values) => {
                // Two sums halve the chain of dependent additions.
                let (pairs, last) = indices.as_chunks::<2>();
                let (mut even, mut odd) = (0.0, 0.0);
                for ([j, k], [a, b]) in pairs.iter().zip(values.as_chunks::<2>().0) {
                    even += a * x[*j as usize];
                    odd += b * x[*k as usize];
                }
                if let [j] = last {
                    even += values[values.len() - 1] * x[*j as usize];
                }
                even + odd
            }
        }
    }

    /// `x ← x + factor·row`.
    #[inline(always)]
    pub(crate) fn add_to(self, factor: f64, x: &mut [f64]) {
        match self {
            Self::Dense(values) => axpy(factor, values, x),
            Self::Sparse(indices, values) => {
                // The indices differ, so four loads need not wait for each other's stores.
                let ((fours, rest), (values, last)) =
                    (indices.as_chunks::<4>(), values.as_chunks::<4>());
                for (&four, values) in fours.iter().zip(values) {
                    let sums: [f64; 4] =
                        std::array::from_fn(|k| x[four[k] as usize] + factor * values[k]);
                    (0..4).for_each(|k| x[four[k] as usize] = sums[k]);
                }
                rest.iter().zip(last).for_each(|(&j, a)| x[j as usize] += factor * a);
            }
        }
    }

    /// Visits each stored entry with its column.
    #[inline(always)]
    pub(crate) fn for_each(self, mut visit: impl FnMut(usize, f64)) {
        match self {
            Self::Dense(values) => values.iter().enumerate().for_each(|(j, &a)| visit(j, a)),
            Self::Sparse(indices, values) => {
                indices.iter().zip(values).for_each(|(&j, &a)| visit(j as usize, a));
            }
        }
    }
}
