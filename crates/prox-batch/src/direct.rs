//! A well-conditioned batch with no regularizer or a squared norm: one Gram matrix, one solve.
//! With L1 that is the first round of an [active-set method](crate::active).
//!
//! The Gram matrix is formed in `T` and squares the rows' condition number. So this method gives
//! up, with x unchanged, on any sign that it would lose digits, and leaves the batch to
//! [`newton`](crate::newton).

use prox_kernels::{add_rows, scale};
use prox_qp::{Matrix, Solver};
use prox_regularizers::Shrinkage;

use crate::gram::gram_and_dots;
use crate::losses::Terms;
use crate::oracle::narrow;
use crate::{Batch, Float, Losses};

/// The factor by which a pivot, or the sum `Aᵀu`, may cancel. It costs four bits at most.
pub(crate) const MOST_CANCELLATION: f64 = 16.0;

/// Each row rounds x once as it is added, and the errors of like rows do not cancel.
const MOST_ROWS: usize = 512;

#[derive(Clone, Debug, Default)]
pub(crate) struct Direct<T> {
    /// `Ax`, before the step.
    pub(crate) products: Vec<T>,
    /// The rows' lengths, duals and margins.
    pub(crate) lengths: Vec<f64>,
    pub(crate) u: Vec<f64>,
    pub(crate) z: Vec<f64>,
    pub(crate) coefficients: Vec<T>,
}

impl<T: Float> Direct<T> {
    pub(crate) fn reserve(&mut self, count: usize) {
        for vector in [&mut self.lengths, &mut self.u, &mut self.z] {
            vector.resize(count, 0.0);
        }
        self.products.resize(count, T::ZERO);
        self.coefficients.resize(count, T::ZERO);
    }

    /// Whether the batch has a form that this method takes.
    pub(crate) fn serves(net: Shrinkage<T>, batch: &Batch<'_, T>) -> bool {
        let is_uniform =
            net.l1() + net.l2() == T::ZERO || net.range(batch.width).len() == batch.width;
        is_uniform && batch.len() <= MOST_ROWS && !batch.is_tall() && batch.places.is_none()
    }

    /// Moves the duals to the minimum for this `K`, and says whether it could.
    pub(crate) fn solve(
        &mut self,
        qp: &mut Solver,
        matrix: &[f64],
        terms: &Terms<'_, impl Losses<T>>,
    ) -> bool {
        let matrix = Matrix::dense(matrix).with_condition_limit(MOST_CANCELLATION);
        qp.minimize(&matrix, terms, &mut self.u, &mut self.z).is_ok()
    }

    /// Forms `Ax`, `K` and the margins of `prox(x)`, if all is well inside the float range.
    pub(crate) fn form_dual(
        &mut self,
        losses: &impl Losses<T>,
        x: &[T],
        batch: &Batch<'_, T>,
        factor: T,
        matrix: &mut [f64],
    ) -> bool {
        let (count, lengths, z) = (batch.len(), &mut self.lengths, &mut self.z);
        // The duals start at 0, so that must be in the range of every row's subgradients.
        let mut ranges = (0..count).map(|i| losses.dual_range(i));
        if !ranges.all(|(least, greatest)| least <= T::ZERO && T::ZERO <= greatest) {
            return false;
        }
        self.u.fill(0.0);
        gram_and_dots(batch.rows, x, matrix, z);
        narrow(z, &mut self.products);

        // Between these, no underflow in K, u or Ax is magnified into a normal number.
        let usual = T::EPSILON.widen().powi(2)..=T::EPSILON.widen().powi(-2);
        let weight = batch.scale() * factor.widen();
        for (i, margin) in batch.margins.iter().enumerate() {
            let squared = matrix[i * count + i];
            let is_zero = || batch.row(i).iter().all(|&a| a == T::ZERO);
            if !(usual.contains(&squared) || is_zero()) || !self.products[i].is_finite() {
                return false;
            }
            lengths[i] = squared.sqrt();
            z[i] =
                (margin.sign * self.products[i]).widen() * factor.widen() + margin.offset.widen();
        }
        if batch.margins.iter().all(|margin| margin.sign == T::ONE) {
            scale(weight, matrix);
        } else {
            for (row, own) in matrix.chunks_exact_mut(count).zip(batch.margins) {
                let weight = weight * own.sign.widen();
                row.iter_mut()
                    .zip(batch.margins)
                    .for_each(|(k, to)| *k *= weight * to.sign.widen());
            }
        }
        usual.contains(&weight) && usual.contains(&factor.widen())
    }

    /// Moves x by the dual, unless the move cancels or could overflow.
    pub(crate) fn update(&mut self, x: &mut [T], batch: &Batch<'_, T>, factor: T) -> bool {
        let Self { lengths, z, coefficients, .. } = self;
        let weight = batch.scale() * factor.widen();
        // `parts` sums the squares of the terms of Aᵀu, and `whole` is the square of their sum.
        let (mut parts, mut whole, mut reach) = (0.0, 0.0, 0.0);
        for (i, (margin, &u)) in batch.margins.iter().zip(&self.u).enumerate() {
            let before = (margin.sign * self.products[i] * factor + margin.offset).widen();
            coefficients[i] = -margin.sign * T::of(batch.scale() * u);
            parts += weight * (lengths[i] * u).powi(2);
            whole += u * (before - z[i]) + 4.0 * T::EPSILON.widen() * (u * before).abs();
            reach += coefficients[i].widen().abs() * lengths[i].max(1.0);
        }
        // A move below half a unit in the last place of the greatest number cannot overflow.
        let is_short = reach <= 0.25 * (T::MAX * T::EPSILON).widen();
        let safe = parts <= MOST_CANCELLATION.powi(2) * whole && is_short;
        if safe {
            add_rows(coefficients, batch.rows, x);
            if factor != T::ONE {
                scale(factor, x);
            }
        }
        safe
    }
}
