//! The Gram matrix in a metric that is known only by its products.

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};
use rayon::prelude::*;

use super::gram::Gram;
use super::vectors::Design;
use crate::tuning::PRODUCT_ROWS;

impl Design<'_> {
    /// `ÃᵀHÃ` for one output, where `apply` replaces a vector by its product with `H`. An intercept's own
    /// entry is the `corner`.
    pub fn operator_gram(&self, apply: &(dyn Fn(&mut [f64]) + Sync), corner: f64) -> Gram {
        let (n, d, order) = (self.matrix.rows(), self.matrix.columns(), self.columns.unknowns());
        let lines = self.by_columns(0..n);
        let mean = |j: usize| self.columns.means[j] * self.columns.inverses[j];
        let mut values = vec![0.0; order * order];
        let fill = |(k, panel): (usize, &mut [f64])| {
            let (first, width) = (k * PRODUCT_ROWS, panel.len() / order);
            let mut images = vec![0.0; n * width];
            for (j, image) in (first..).zip(images.chunks_exact_mut(n)) {
                image.fill(-mean(j));
                lines.line(j).add_to(1.0, image);
                apply(image);
            }
            if lines.is_dense() {
                let later = MatRef::from_row_major_slice(&lines.values[first * n..], d - first, n);
                let products = MatMut::from_column_major_slice_mut(panel, order, width);
                let images = MatRef::from_column_major_slice(&images, n, width);
                matmul(
                    products.subrows_mut(first, d - first),
                    Accum::Replace,
                    later,
                    images,
                    1.0,
                    Par::Seq,
                );
            }
            for ((j, products), image) in
                (first..).zip(panel.chunks_exact_mut(order)).zip(images.chunks_exact(n))
            {
                let total: f64 = image.iter().sum();
                products[d..].fill(total);
                for (l, product) in products[..d].iter_mut().enumerate().skip(j) {
                    *product = if lines.is_dense() { *product } else { lines.line(l).dot(image) }
                        - mean(l) * total;
                }
            }
        };
        let (weights, intercept) = values.split_at_mut(d * order);
        weights.par_chunks_mut(PRODUCT_ROWS * order.max(1)).enumerate().for_each(fill);
        intercept.last_mut().into_iter().for_each(|entry| *entry = corner);
        Gram::dense(values)
    }
}
