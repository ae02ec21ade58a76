//! One pass of Point-SAGA over shuffled rows, by the method that their form and the penalty allow.

use prox_conjugates::Loss;
use prox_kernels::{Float, axpy, dot, prefetch};
use prox_matrix::Index;
use prox_optim::{ProxPoint, SparseProxPoint};
use prox_regularizers::{Regularizer, Shrinkage};

use super::lasso::Lasso;
use super::ridge::Ridge;
use super::sum::{FiniteSum, cost, widen};
use crate::error::Error;

/// The weights of this many columns fit in a second-level cache, and need no prefetching.
const CACHED: usize = 1 << 14;

/// Each method takes x, the mean gradient and the duals, and returns the mean loss that it met. It
/// leaves x as it was if it fails.
pub(super) struct Pass<'a, T, L, O, I> {
    pub(super) sum: &'a FiniteSum<'a, T, L, O, I>,
    pub(super) loss: &'a L,
    pub(super) eta: T,
    pub(super) order: &'a [usize],
    pub(super) goes_on: &'a mut dyn FnMut(usize) -> bool,
}

impl<'a, T: Float, L: Loss<T>, O: Index, I: Index> Pass<'a, T, L, O, I> {
    /// The share of a row in the mean gradient.
    fn rate(&self) -> T {
        T::of((self.order.len() as f64).recip())
    }

    /// `step` takes a row, the one after it, its loss and its dual, and returns its cost and its
    /// next dual.
    #[inline(always)]
    fn visit(
        &mut self,
        duals: &mut [T],
        mut step: impl FnMut([usize; 2], &'a L, T) -> Result<(f64, T), prox_optim::Error>,
    ) -> Result<f64, Error> {
        let (mut total, rate) = (0.0, (self.order.len() as f64).recip());
        for (t, &row) in self.order.iter().enumerate() {
            if !(self.goes_on)(t) {
                return Err(Error::Cancelled);
            }
            let [next, soon, later] = [1, 2, 4].map(|k| *self.order.get(t + k).unwrap_or(&row));
            self.sum.fetch(soon, later);
            prefetch(&duals[later..=later]);
            let loss = self.sum.losses.map_or(self.loss, |losses| &losses[row]);
            let (cost, dual) =
                step([row, next], loss, duals[row]).map_err(|cause| blame(row, cause))?;
            (total, duals[row]) = (total + cost * rate, dual);
        }
        Ok(total)
    }

    pub(super) fn dense(
        &mut self,
        regularizer: &impl Regularizer<T>,
        x: &mut [T],
        mean: &mut [T],
        duals: &mut [T],
    ) -> Result<f64, Error> {
        let (sum, eta, rate) = (self.sum, self.eta, self.rate());
        let mut optimizer = ProxPoint::new(self.loss).with_regularizer(regularizer);
        let mut y = x.to_vec();
        let total = self.visit(duals, |[row, _], loss, dual| {
            let (a, sample) = (&sum.values[sum.places(row, y.len())], sum.samples[row]);
            let margin = sample.sign() * dot(a, &y) + sample.offset();
            axpy(-eta, mean, &mut y);
            axpy(eta * dual * sample.sign(), a, &mut y);
            optimizer.set_loss(loss);
            let step = optimizer.step_with(&mut y, eta, a, sample)?;
            axpy(rate * (step.dual - dual) * sample.sign(), a, mean);
            Ok((cost(loss, sample, margin.widen()), step.dual))
        })?;
        x.copy_from_slice(&y);
        Ok(total)
    }

    /// Any sparse rows, with any regularizer.
    pub(super) fn sparse(
        &mut self,
        regularizer: &impl Regularizer<T>,
        x: &mut [T],
        mean: &[T],
        duals: &mut [T],
    ) -> Result<f64, Error> {
        let (sum, eta, rate) = (self.sum, self.eta, self.rate());
        let mut optimizer = SparseProxPoint::with_regularizer(self.loss, regularizer, x.to_vec())?;
        optimizer.set_linear_term(mean)?;
        let total = self.visit(duals, |[row, _], loss, dual| {
            let ((indices, values), sample) = (sum.sparse_row(row), sum.samples[row]);
            optimizer.set_loss(loss);
            let step = optimizer.step_with_control(eta, indices, values, sample, (dual, rate))?;
            Ok((step.loss.widen(), step.dual))
        })?;
        x.iter_mut().zip(optimizer.weights()).for_each(|(x, weight)| *x = weight);
        Ok(total)
    }

    /// Sparse rows, under the same elastic net on every coordinate.
    ///
    /// Overflow is checked for the whole pass, not for each step. After any error but a
    /// cancellation, [`sparse`](Self::sparse) must redo the pass, and either succeeds or names the
    /// cause.
    pub(super) fn elastic_net(
        &mut self,
        net: Shrinkage<T>,
        x: &mut [T],
        mean: &[T],
        duals: &mut [T],
    ) -> Result<f64, Error> {
        let (sum, eta, rate, is_long) = (self.sum, self.eta, self.rate(), x.len() > CACHED);
        // With these in range, no underflow is magnified into a normal number.
        let is_usual = |size: T| size >= T::EPSILON.powi(2) && size <= T::EPSILON.powi(-2);
        if !(is_usual(eta) && is_usual(T::ONE + eta * net.l2())) {
            return Err(Error::Overflow);
        }
        let (total, moved): (f64, Vec<T>);
        if net.l1() == T::ZERO {
            let mut ridge = Ridge::new(x, mean, [eta, net.l2(), rate].map(T::widen));
            total = self.visit(
                duals,
                #[inline(always)]
                |[row, next], loss, dual| {
                    if is_long {
                        sum.indices(next).iter().for_each(|&j| ridge.prefetch(widen(j)));
                    }
                    let (cost, dual) =
                        ridge.step((loss, sum.samples[row]), sum.sparse_row(row), dual.widen());
                    if dual.is_finite() {
                        Ok((cost, T::of(dual)))
                    } else {
                        Err(prox_optim::Error::Overflow)
                    }
                },
            )?;
            moved = ridge.weights().map(T::of).collect();
        } else {
            let longest = (0..sum.len()).map(|row| sum.places(row, 0).len()).max().unwrap_or(0);
            let lasso = Lasso::new(self.loss, x, mean, [eta, net.l1(), net.l2(), rate], longest);
            let mut lasso = lasso.ok_or(Error::Overflow)?;
            lasso.queue(sum.indices(self.order[0]));
            total = self.visit(
                duals,
                #[inline(always)]
                |[row, next], loss, dual| {
                    lasso.queue(sum.indices(next));
                    let step = lasso.step((loss, sum.samples[row]), sum.sparse_row(row).1, dual);
                    step.ok_or(prox_optim::Error::Overflow)
                },
            )?;
            moved = (0..x.len()).map(|j| lasso.x.get(j)).collect();
        }
        if total.is_nan() || !prox_kernels::abs_sum(&moved).is_finite() {
            return Err(Error::Overflow);
        }
        x.copy_from_slice(&moved);
        Ok(total)
    }
}

/// A step's error in the epoch's terms. x was finite, so if it is not, the steps have overflowed.
#[cold]
fn blame(row: usize, cause: prox_optim::Error) -> Error {
    use prox_optim::Error::{NotFinite, Overflow, StepSize};
    match cause {
        StepSize { .. } => cause.into(),
        NotFinite { .. } => Error::of_step(row, Overflow),
        _ => Error::of_step(row, cause),
    }
}
