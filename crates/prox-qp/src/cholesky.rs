//! The Newton system of a dense matrix, by faer's Cholesky factorization.

use std::mem::MaybeUninit;

use faer::dyn_stack::MemStack;
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::{MatMut, Par};
use prox_kernels::{axpy, dot};

/// faer's matrix product allocates a buffer once for each thread, at some size below this.
const WARMING_SIZE: usize = 256;

/// The factor `L` of `K + diag(extra)` on a subset of the unknowns.
#[derive(Clone, Debug, Default)]
pub(crate) struct Cholesky {
    /// Column-major, `size` by `size`; only the lower triangle counts.
    factor: Vec<f64>,
    size: usize,
    stack: Vec<MaybeUninit<u8>>,
}

impl Cholesky {
    /// Allocates all that a later factorization of up to `size` unknowns will need.
    pub(crate) fn reserve(&mut self, size: usize) {
        if self.factor.len() >= size * size {
            return;
        }
        self.factor = vec![0.0; size * size];
        let need = cholesky_in_place_scratch::<f64>(size, Par::Seq, Default::default());
        self.stack.resize(need.unaligned_bytes_required(), MaybeUninit::new(0));
        self.size = size.min(WARMING_SIZE);
        for k in 0..self.size {
            self.factor[k * self.size + k] = 1.0;
        }
        self.factor_in_place();
    }

    /// Factors the rows and columns `free` of `entries`, plus `extra`. Fails on a pivot ≤ 0.
    pub(crate) fn factor(&mut self, entries: &[f64], free: &[usize], extra: &[f64]) -> bool {
        let (order, size) = (entries.len().isqrt(), free.len());
        self.size = size;
        for (k, &i) in free.iter().enumerate() {
            let source = &entries[i * order..][..order];
            let column = &mut self.factor[k * size + k..(k + 1) * size];
            if size == order {
                column.copy_from_slice(&source[k..]);
            } else {
                column.iter_mut().zip(&free[k..]).for_each(|(entry, &j)| *entry = source[j]);
            }
            column[0] += extra[k];
        }
        self.factor_in_place()
    }

    fn factor_in_place(&mut self) -> bool {
        let size = self.size;
        if size == 0 {
            return true;
        }
        let matrix =
            MatMut::from_column_major_slice_mut(&mut self.factor[..size * size], size, size);
        let stack = MemStack::new(&mut self.stack);
        cholesky_in_place(matrix, Default::default(), Par::Seq, stack, Default::default()).is_ok()
    }

    /// Column `k`, from the diagonal down.
    fn column(&self, k: usize) -> &[f64] {
        &self.factor[k * self.size + k..(k + 1) * self.size]
    }

    pub(crate) fn pivot(&self, k: usize) -> f64 {
        self.column(k)[0].powi(2)
    }

    /// `v ← (LLᵀ)⁻¹v`. A removed unknown gets 0.
    pub(crate) fn solve(&self, v: &mut [f64]) {
        for k in 0..self.size {
            let column = self.column(k);
            v[k] /= column[0];
            axpy(-v[k], &column[1..], &mut v[k + 1..]);
        }
        for k in (0..self.size).rev() {
            let column = self.column(k);
            v[k] = (v[k] - dot(&column[1..], &v[k + 1..])) / column[0];
        }
    }

    /// Fixes unknown `k`, in O(size²), by making its diagonal entry infinite.
    ///
    /// Its column then no longer cancels against the later ones, so rotations add it to them.
    pub(crate) fn remove(&mut self, k: usize) {
        let size = self.size;
        let (removed, later) = self.factor[k * size..size * size].split_at_mut(size);
        removed[k] = f64::INFINITY;
        for (column, j) in later.chunks_exact_mut(size).zip(k + 1..) {
            if removed[j] == 0.0 || column[j] == f64::INFINITY {
                continue;
            }
            let length = column[j].hypot(removed[j]);
            let (cosine, sine) = (column[j] / length, removed[j] / length);
            for (kept, lost) in column[j..].iter_mut().zip(&mut removed[j..]) {
                (*kept, *lost) = (cosine * *kept + sine * *lost, cosine * *lost - sine * *kept);
            }
        }
        removed[k + 1..].fill(0.0);
    }
}
