//! The Gram matrix `AAᵀ` of a batch, by whichever product is faster at its size.

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, MatMut, MatRef, Par};

use crate::Float;

/// Beyond this many rows of `f64`, faer's blocked product overtakes the kernel for a few long rows.
pub(crate) const FEW_ROWS: usize = 128;

/// `entries ← AAᵀ`, both triangles, where `rows` holds the `count` rows of `A`.
pub(crate) fn gram(rows: &[f64], count: usize, entries: &mut [f64]) {
    if count <= FEW_ROWS {
        return prox_kernels::gram(rows, count, entries);
    }
    let a = MatRef::from_row_major_slice(rows, count, rows.len() / count);
    let product = MatMut::from_column_major_slice_mut(entries, count, count);
    let (lower, whole) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
    matmul(product, lower, Accum::Replace, a, whole, a.transpose(), whole, 1.0, Par::Seq);
    for j in 0..count {
        (j + 1..count).for_each(|i| entries[i * count + j] = entries[j * count + i]);
    }
}

/// `entries ← AAᵀ` and `dots ← Ax`, for the `dots.len()` rows of `A`.
pub(crate) fn gram_and_dots<T: Float>(rows: &[T], x: &[T], entries: &mut [f64], dots: &mut [f64]) {
    if dots.len() <= FEW_ROWS || size_of::<T>() < size_of::<f64>() {
        return prox_kernels::gram_and_dots(rows, x, entries, dots);
    }
    // `T` is `f64` itself here.
    let (rows, x) = (bytemuck::cast_slice(rows), bytemuck::cast_slice(x));
    gram(rows, dots.len(), entries);
    prox_kernels::row_dots(rows, x, dots);
}
