//! Forming `AᵀDA`.

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, MatMut, MatRef, Par};

use super::system::Hessian;

/// The rows in a block of the dense product, few enough to stay in cache.
const BLOCK_ROWS: usize = 128;

/// Adds the lower triangle of `AᵀDA` to a matrix, given each column's place in it and its size.
/// A column whose place is beyond the size is left out.
pub(super) type Add = fn(&Hessian<'_>, &[usize], usize, &mut [f64]);

fn curved_rows<'a>(hessian: &Hessian<'a>) -> impl Iterator<Item = (usize, f64)> + 'a {
    hessian.rows.iter().copied().enumerate().filter(|&(_, curvature)| curvature > 0.0)
}

pub(super) fn add_sparse(hessian: &Hessian<'_>, places: &[usize], size: usize, matrix: &mut [f64]) {
    let mut buffer = vec![(0, 0.0); size + 1];
    for (i, curvature) in curved_rows(hessian) {
        let mut count = 0;
        hessian.design.for_each(i, |j, value| {
            buffer[count] = (places[j], value);
            count += usize::from(places[j] < size);
        });
        let entries = &mut buffer[..count];
        if !entries.is_sorted_by_key(|entry| entry.0) {
            entries.sort_unstable_by_key(|entry| entry.0);
        }
        for (first, &(place, value)) in entries.iter().enumerate() {
            let (column, scale) = (&mut matrix[place * size..][..size], curvature * value);
            entries[first..].iter().for_each(|&(place, value)| column[place] += scale * value);
        }
    }
}

pub(super) fn add_dense(hessian: &Hessian<'_>, places: &[usize], size: usize, matrix: &mut [f64]) {
    let mut block = vec![0.0; BLOCK_ROWS * size];
    let mut rows = curved_rows(hessian).peekable();
    while rows.peek().is_some() {
        block.fill(0.0);
        let mut count = 0;
        for (row, (i, curvature)) in block.chunks_exact_mut(size).zip(&mut rows) {
            let root = curvature.sqrt();
            hessian.design.for_each(i, |j, value| {
                if let Some(entry) = row.get_mut(places[j]) {
                    *entry = root * value;
                }
            });
            count += 1;
        }
        let block = MatRef::from_row_major_slice(&block[..count * size], count, size);
        matmul(
            MatMut::from_column_major_slice_mut(matrix, size, size),
            BlockStructure::TriangularLower,
            Accum::Add,
            block.transpose(),
            BlockStructure::Rectangular,
            block,
            BlockStructure::Rectangular,
            1.0,
            Par::Seq,
        );
    }
}
