//! A well-conditioned batch with no regularizer or a squared norm: one Gram matrix, one solve.
//! With L1 that is the first round of an [active-set method](super::active).
//!
//! The Gram matrix is formed in `T` and squares the rows' condition number. So this method gives
//! up, with x unchanged, on any sign that it would lose digits, and leaves the batch to
//! [`newton`](super::newton).

use prox_kernels::{add_rows, scale};
use prox_qp::Matrix;
use prox_regularizers::Shrinkage;

use super::gram::gram_and_dots;
use super::oracle::narrow;
use super::terms::Terms;
use super::{Batch, Workspace};
use crate::Float;
use crate::row::safe_move;

/// The factor by which a pivot, or the sum `Aᵀu`, may cancel. It costs four bits at most.
pub(super) const MOST_CANCELLATION: f64 = 16.0;

/// Each row rounds x once as it is added, and the errors of like rows do not cancel.
const MOST_ROWS: usize = 512;

#[derive(Clone, Debug, Default)]
pub(super) struct Direct<T> {
    pub(super) lengths: Vec<f64>,
    pub(super) z: Vec<f64>,
    pub(super) coefficients: Vec<T>,
}

impl<T: Float> Workspace<T> {
    /// Finds `Ax` and the duals if this method can, and returns the prox's threshold and factor.
    pub(super) fn solve_directly(
        &mut self,
        terms: &Terms<'_, T>,
        shrinkage: Option<Shrinkage<T>>,
        x: &[T],
        batch: &Batch<'_, T>,
    ) -> Option<[T; 2]> {
        let (shrinkage, count) = (shrinkage?, batch.len());
        let is_uniform =
            shrinkage.l1() + shrinkage.l2() == T::ZERO || shrinkage.range(x.len()).len() == x.len();
        if !is_uniform || count > MOST_ROWS || batch.is_tall() || batch.places.is_some() {
            return None;
        }
        self.direct.lengths.resize(count, 0.0);
        self.direct.z.resize(count, 0.0);
        self.direct.coefficients.resize(count, T::ZERO);
        if shrinkage.l1() > T::ZERO {
            self.active.reserve(count, x.len());
            // Taking most columns out of K again would cost more time and digits than it saves.
            if 2 * x.iter().filter(|&&x| x != T::ZERO).count() < x.len() {
                return None;
            }
        }
        let factor = (T::ONE + batch.eta * shrinkage.l2()).recip();
        // The duals start at 0, so that must be in the range of every row's subgradients.
        let can_start = |i: usize| {
            let (least, greatest) = terms.term(i).dual_range();
            least <= T::ZERO && T::ZERO <= greatest
        };
        if !((0..batch.len()).all(can_start) && self.form_dual(x, batch, factor)) {
            return None;
        }
        let matrix =
            Matrix::dense(self.newton.curvature.entries()).with_condition_limit(MOST_CANCELLATION);
        self.u.fill(0.0);
        self.newton.solver.minimize(&matrix, terms, &mut self.u, &mut self.direct.z).ok()?;
        Some([batch.eta * shrinkage.l1(), factor])
    }

    /// Forms `K` and the margins of `prox(x)`, if all is well inside the float range.
    fn form_dual(&mut self, x: &[T], batch: &Batch<'_, T>, factor: T) -> bool {
        let (count, Direct { lengths, z, .. }) = (batch.len(), &mut self.direct);
        let matrix = self.newton.curvature.entries();
        gram_and_dots(batch.rows, x, matrix, z);
        narrow(z, &mut self.products);

        // Between these, no underflow in K, u or Ax is magnified into a normal number.
        let usual = T::EPSILON.widen().powi(2)..=T::EPSILON.widen().powi(-2);
        let weight = batch.scale() * factor.widen();
        for (i, sample) in batch.samples.iter().enumerate() {
            let squared = matrix[i * count + i];
            let is_zero = || batch.row(i).iter().all(|&a| a == T::ZERO);
            if !(usual.contains(&squared) || is_zero()) || !self.products[i].is_finite() {
                return false;
            }
            lengths[i] = squared.sqrt();
            z[i] =
                (sample.sign * self.products[i]).widen() * factor.widen() + sample.offset.widen();
        }
        if batch.samples.iter().all(|sample| sample.sign == T::ONE) {
            scale(weight, matrix);
        } else {
            for (row, own) in matrix.chunks_exact_mut(count).zip(batch.samples) {
                let weight = weight * own.sign.widen();
                row.iter_mut()
                    .zip(batch.samples)
                    .for_each(|(k, to)| *k *= weight * to.sign.widen());
            }
        }
        usual.contains(&weight) && usual.contains(&factor.widen())
    }

    /// Moves x by the dual, unless the move cancels or could overflow.
    pub(super) fn update(&mut self, x: &mut [T], batch: &Batch<'_, T>, factor: T) -> bool {
        let Direct { lengths, z, coefficients } = &mut self.direct;
        let weight = batch.scale() * factor.widen();
        // `parts` sums the squares of the terms of Aᵀu, and `whole` is the square of their sum.
        let (mut parts, mut whole, mut reach) = (0.0, 0.0, 0.0);
        for (i, (sample, &u)) in batch.samples.iter().zip(&self.u).enumerate() {
            let before = (sample.sign * self.products[i] * factor + sample.offset).widen();
            coefficients[i] = -sample.sign * T::of(batch.scale() * u);
            parts += weight * (lengths[i] * u).powi(2);
            whole += u * (before - z[i]) + 4.0 * T::EPSILON.widen() * (u * before).abs();
            reach += coefficients[i].widen().abs() * lengths[i].max(1.0);
        }
        let safe = parts <= MOST_CANCELLATION.powi(2) * whole && reach <= safe_move::<T>().widen();
        if safe {
            add_rows(coefficients, batch.rows, x);
            if factor != T::ONE {
                scale(factor, x);
            }
        }
        safe
    }
}
