//! The Gram matrix in a metric that is known only by its products.

use faer::MatRef;
use faer::traits::ComplexField;
use prox_kernels::Float;
use rayon::prelude::*;

use super::dense_gram::inflate;
use super::gram::{Gram, add_products};
use super::lines::Lines;
use super::vectors::Design;
use crate::tuning::APPROXIMATED_ORDER;

/// Replaces a vector by its product with the metric `H`.
type Apply<'a> = &'a (dyn Fn(&mut [f64]) + Sync);

impl Design<'_> {
    /// `ÃᵀHÃ` for one output, where `apply` replaces a vector by its product with `H`. An intercept's own
    /// entry is the `corner`. One that `may_approximate` is made in single precision.
    pub fn operator_gram(&self, apply: Apply<'_>, corner: f64, may_approximate: bool) -> Gram {
        let (n, order) = (self.matrix.rows(), self.columns.unknowns());
        let lines = self.by_columns(0..n);
        let is_approximate = may_approximate && lines.is_dense() && order > APPROXIMATED_ORDER;
        let mut values = match (lines.is_dense(), is_approximate) {
            (true, true) => self.dense_products::<f32>(&lines, apply),
            (true, false) => self.dense_products::<f64>(&lines, apply),
            (false, _) => self.sparse_products(&lines, apply),
        };
        if is_approximate {
            inflate(&mut values, order);
        }
        values[lines.count() * order..].last_mut().into_iter().for_each(|entry| *entry = corner);
        Gram { is_approximate, ..Gram::dense(values) }
    }

    /// What is subtracted from line `j`.
    fn mean(&self, j: usize) -> f64 {
        self.columns.means[j] * self.columns.inverses[j]
    }

    fn write_column(&self, lines: &Lines, j: usize, column: &mut [f64]) {
        column.fill(-self.mean(j));
        lines.line(j).add_to(1.0, column);
    }

    fn dense_products<T: Float + ComplexField>(&self, lines: &Lines, apply: Apply<'_>) -> Vec<f64> {
        let (n, order) = (self.matrix.rows(), self.columns.unknowns());
        let (mut columns, mut images) = (vec![T::ONE; n * order], vec![T::ZERO; n * order]);
        let pairs = columns.par_chunks_mut(n).zip(images.par_chunks_mut(n)).take(lines.count());
        pairs.enumerate().for_each_with(vec![0.0; n], |own, (j, (column, image))| {
            self.write_column(lines, j, own);
            column.iter_mut().zip(&*own).for_each(|(to, &a)| *to = T::of(a));
            apply(own);
            image.iter_mut().zip(&*own).for_each(|(to, &a)| *to = T::of(a));
        });
        let blocks = [&columns, &images].map(|own| MatRef::from_column_major_slice(own, n, order));
        let mut values = vec![T::ZERO; order * order];
        add_products(&mut values, blocks, T::ONE);
        values.into_iter().map(T::widen).collect()
    }

    fn sparse_products(&self, lines: &Lines, apply: Apply<'_>) -> Vec<f64> {
        let (d, order) = (lines.count(), self.columns.unknowns());
        let mut values = vec![0.0; order * order];
        let each = values[..d * order].par_chunks_mut(order.max(1)).enumerate();
        each.for_each_with(vec![0.0; self.matrix.rows()], |image, (j, products)| {
            self.write_column(lines, j, image);
            apply(image);
            let total: f64 = image.iter().sum();
            products[d..].fill(total);
            for (l, product) in products[..d].iter_mut().enumerate().skip(j) {
                *product = lines.line(l).dot(image) - self.mean(l) * total;
            }
        });
        values
    }
}
