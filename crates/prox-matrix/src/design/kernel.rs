//! The products of the rows with each other, which are few where the columns are many.

use faer::MatRef;

use super::cholesky::Cholesky;
use super::gram::{Gram, add_gram, factor_time};
use super::standardization::Standardization;
use super::vectors::Design;
use crate::matrix::{Matrix, Row};
use crate::moments::Moments;
use crate::tuning::{
    BLOCKED_TIME, COPY_TIME, DENSE_FRACTION, LARGEST_ORDER, SCATTERED_TIME, UPDATE_RANK,
};

impl Matrix<'_> {
    /// A square matrix, row after row, whose rows have the inner products of these, and the number of columns
    /// that count in those. If it `may_shift`, the products are as for columns that are shifted by some
    /// constants, beside a constant one. The rows have these `weights`.
    ///
    /// It is `None` unless it is far smaller than this matrix, and loses nothing to rounding.
    pub fn kernel_root(&self, weights: &[f64], may_shift: bool) -> Option<(Vec<f64>, usize)> {
        let n = self.rows();
        if n > LARGEST_ORDER || 2 * n * n > self.entries() {
            return None;
        }
        let columns = Standardization::new(Moments::of(self, weights, may_shift), None);
        let square =
            |j: usize| Some(columns.scale(j).powi(2)).filter(|_| columns.inverses[j] > 0.0);
        let squares: Vec<f64> = (0..self.columns()).map(|j| square(j).unwrap_or(0.0)).collect();
        let mut kernel = Design::new(*self, &columns).kernel(&Vec::from_iter(0..n), &squares);
        // Centred rows add up to 0, and the constant column makes them independent again.
        let constant =
            f64::from(may_shift) * kernel.iter().step_by(n + 1).sum::<f64>() / (n * n) as f64;
        kernel.iter_mut().for_each(|entry| *entry += constant);
        let factor =
            Cholesky::new(&Gram::dense(kernel), &vec![0.0; n], &[]).filter(Cholesky::is_exact)?;
        let entry = |place: usize| {
            if place % n <= place / n { factor.values[place % n * n + place / n] } else { 0.0 }
        };
        Some((
            (0..n * n).map(entry).collect(),
            squares.iter().filter(|&&square| square > 0.0).count(),
        ))
    }
}

impl Design<'_> {
    /// About the nanoseconds that it takes to form and factor the [`kernel`](Self::kernel) of so many
    /// rows. It is +∞ if that is too large.
    pub fn kernel_time(&self, rows: f64) -> f64 {
        if rows > LARGEST_ORDER as f64 {
            return f64::INFINITY;
        }
        let pair = |&density: &f32| match f64::from(density) {
            density if density > DENSE_FRACTION || self.matrix.is_dense() => BLOCKED_TIME,
            density => SCATTERED_TIME * density * density,
        };
        let pairs = 0.5 * rows * rows * self.columns.densities.iter().map(pair).sum::<f64>();
        let entries = rows * self.matrix.entries() as f64 / self.matrix.rows() as f64;
        pairs + COPY_TIME * (entries + self.columns.unknowns() as f64) + factor_time(rows as usize)
    }

    /// `Ã·diag(weights)·Ãᵀ` on the given `rows`, without the intercept: its lower triangle, in a
    /// matrix that is stored column after column.
    pub fn kernel(&self, rows: &[usize], weights: &[f64]) -> Vec<f64> {
        let (n, d, columns) = (rows.len(), self.matrix.columns(), self.columns);
        let (mut kernel, mut block) = (vec![0.0; n * n], Vec::new());
        if self.matrix.is_dense() && columns.transform.is_empty() {
            for first in (0..d).step_by(UPDATE_RANK) {
                let some = first..d.min(first + UPDATE_RANK);
                let factors = some.clone().map(|j| columns.inverses[j] * weights[j].sqrt());
                let pairs: Vec<_> = columns.means[some.clone()].iter().zip(factors).collect();
                block.clear();
                for &i in rows {
                    let entry = |(a, (mean, factor)): (f64, &(&f64, f64))| (a - *mean) * factor;
                    match self.matrix.row(i) {
                        Row::Dense(row) => {
                            block.extend(row[some.clone()].iter().copied().zip(&pairs).map(entry))
                        }
                        _ => block.extend(
                            some.clone()
                                .map(|j| self.matrix.dense_entry(i, j))
                                .zip(&pairs)
                                .map(entry),
                        ),
                    }
                }
                add_gram(&mut kernel, MatRef::from_column_major_slice(&block, some.len(), n), 1.0);
            }
            return kernel;
        }
        let lines = self.by_columns(rows.iter().copied());
        for (j, &weight) in weights[..d].iter().enumerate().filter(|_| n > 0) {
            let centre = columns.means[j] * columns.inverses[j];
            match lines.line(j) {
                Row::Sparse(indices, values)
                    if centre == 0.0 && values.len() as f64 <= DENSE_FRACTION * n as f64 =>
                {
                    for (k, (&i, a)) in indices.iter().zip(values).enumerate() {
                        Row::Sparse(&indices[k..], &values[k..])
                            .add_to(a * weight, &mut kernel[i as usize * n..]);
                    }
                }
                line => {
                    let start = block.len();
                    block.resize(start + n, -centre * weight.sqrt());
                    line.add_to(weight.sqrt(), &mut block[start..]);
                }
            }
            if !block.is_empty() && (block.len() == UPDATE_RANK * n || j + 1 == d) {
                add_gram(
                    &mut kernel,
                    MatRef::from_row_major_slice(&block, block.len() / n, n),
                    1.0,
                );
                block.clear();
            }
        }
        kernel
    }
}
