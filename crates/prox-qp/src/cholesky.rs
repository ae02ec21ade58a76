//! The Newton system of a dense matrix, by a Cholesky factorization.

use std::array::from_fn;
use std::mem::MaybeUninit;

use faer::dyn_stack::MemStack;
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::{MatMut, Par};
use prox_kernels::small_cholesky;

/// faer's matrix product allocates a buffer once for each thread, at some size below this.
const WARMING_SIZE: usize = 256;

/// Up to this size the kernel for small matrices is faster than faer. It takes multiples of 8.
const SMALL_SIZE: usize = 96;

/// The columns that a triangular solve takes at a time.
const BLOCK: usize = 4;

/// The factor `L` of `K + diag(extra)` on a subset of the unknowns.
#[derive(Clone, Debug, Default)]
pub(crate) struct Cholesky {
    /// Column-major, `size` by `size` in the corner of `order` by `order`. Only the lower triangle
    /// counts.
    factor: Vec<f64>,
    size: usize,
    order: usize,
    stack: Vec<MaybeUninit<u8>>,
}

impl Cholesky {
    /// Allocates all that a later factorization of up to `size` unknowns will need.
    pub(crate) fn reserve(&mut self, size: usize) {
        let order = padded(size);
        if self.factor.len() >= order * order {
            return;
        }
        self.factor = vec![0.0; order * order];
        if size > SMALL_SIZE {
            let need = cholesky_in_place_scratch::<f64>(size, Par::Seq, Default::default());
            self.stack.resize(need.unaligned_bytes_required(), MaybeUninit::new(0));
            (self.size, self.order) = (0, size.min(WARMING_SIZE));
            self.factor_in_place();
        }
    }

    /// Factors the rows and columns `free` of `entries`, plus `extra`. Fails on a pivot ≤ 0.
    pub(crate) fn factor(&mut self, entries: &[f64], free: &[usize], extra: &[f64]) -> bool {
        let (full, size, order) = (entries.len().isqrt(), free.len(), padded(free.len()));
        (self.size, self.order) = (size, order);
        if size == full && order == full {
            self.factor[..entries.len()].copy_from_slice(entries);
        } else {
            for (k, &i) in free.iter().enumerate() {
                let source = &entries[i * full..][..full];
                let (column, padding) = self.factor[k * order..][..order].split_at_mut(size);
                column[k..].iter_mut().zip(&free[k..]).for_each(|(entry, &j)| *entry = source[j]);
                padding.fill(0.0);
            }
        }
        let diagonal = self.factor.iter_mut().step_by(order + 1);
        diagonal.zip(extra).for_each(|(entry, extra)| *entry += extra);
        self.factor_in_place()
    }

    /// Fills the columns beyond `size` with the identity, and factors the whole.
    fn factor_in_place(&mut self) -> bool {
        let (order, matrix) = (self.order, &mut self.factor[..self.order.pow(2)]);
        matrix[self.size * order..].fill(0.0);
        (self.size..order).for_each(|k| matrix[k * order + k] = 1.0);
        if order <= SMALL_SIZE {
            return small_cholesky(matrix, order);
        }
        let matrix = MatMut::from_column_major_slice_mut(matrix, order, order);
        let stack = MemStack::new(&mut self.stack);
        cholesky_in_place(matrix, Default::default(), Par::Seq, stack, Default::default()).is_ok()
    }

    #[inline]
    pub(crate) fn pivot(&self, k: usize) -> f64 {
        self.factor[k * self.order + k].powi(2)
    }

    /// `v ← (LLᵀ)⁻¹v`. A removed unknown gets 0.
    ///
    /// Columns are taken a few at a time, since each alone would wait for the one before it.
    pub(crate) fn solve(&self, v: &mut [f64]) {
        let single = self.size % BLOCK;
        (0..single).for_each(|k| self.forward::<1>(k, v));
        (single..self.size).step_by(BLOCK).for_each(|k| self.forward::<BLOCK>(k, v));
        (single..self.size).step_by(BLOCK).rev().for_each(|k| self.backward::<BLOCK>(k, v));
        (0..single).rev().for_each(|k| self.backward::<1>(k, v));
    }

    /// The `N` columns from `first`: their square on the diagonal, and what lies below it.
    #[inline(always)]
    fn block<const N: usize>(&self, first: usize) -> ([&[f64]; N], [&[f64]; N]) {
        let (mut square, mut below) = ([&[][..]; N], [&[][..]; N]);
        for k in 0..N {
            let column = &self.factor[(first + k) * self.order..][..self.size];
            (square[k], below[k]) = column[first..].split_at(N);
        }
        (square, below)
    }

    #[inline(always)]
    fn forward<const N: usize>(&self, first: usize, v: &mut [f64]) {
        let (square, below) = self.block::<N>(first);
        let (own, rest) = v[..self.size][first..].split_at_mut(N);
        let mut known: [f64; N] = from_fn(|k| own[k]);
        for k in 0..N {
            known[k] *= square[k][k].recip();
            (k + 1..N).for_each(|i| known[i] -= square[k][i] * known[k]);
        }
        own.copy_from_slice(&known);
        for (i, v) in rest.iter_mut().enumerate() {
            *v = (0..N).fold(*v, |v, k| v - below[k][i] * known[k]);
        }
    }

    #[inline(always)]
    fn backward<const N: usize>(&self, first: usize, v: &mut [f64]) {
        let (square, below) = self.block::<N>(first);
        let (own, rest) = v[..self.size][first..].split_at_mut(N);
        let mut known: [f64; N] = from_fn(|k| own[k]);
        // The last unknowns were found first, so these sums need not wait at their start.
        for (i, v) in rest.iter().enumerate().rev() {
            (0..N).for_each(|k| known[k] -= below[k][i] * v);
        }
        for k in (0..N).rev() {
            (k + 1..N).rev().for_each(|i| known[k] -= square[k][i] * known[i]);
            known[k] *= square[k][k].recip();
        }
        own.copy_from_slice(&known);
    }

    /// Fixes unknown `k`, in O(size²), by making its diagonal entry infinite.
    ///
    /// Its column then no longer cancels against the later ones, so rotations add it to them.
    pub(crate) fn remove(&mut self, k: usize) {
        let (size, order) = (self.size, self.order);
        let (removed, later) = self.factor[k * order..size * order].split_at_mut(order);
        let removed = &mut removed[..size];
        removed[k] = f64::INFINITY;
        for (column, j) in later.chunks_exact_mut(order).zip(k + 1..) {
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

fn padded(size: usize) -> usize {
    if size <= SMALL_SIZE { size.next_multiple_of(8) } else { size }
}
