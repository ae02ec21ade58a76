//! Steps on the softmax loss, for multinomial logistic regression.

mod dual;
mod row;
mod sparse;

use std::fmt;

use prox_regularizers::{Regularizer, Zero};

use self::row::{Row, Sizes, Workspace};
pub use self::sparse::{SparseSoftmaxProxPoint, SparseSoftmaxStep};
use crate::{Error, Float, SoftmaxStep, check};

/// Exact proximal-point steps for the softmax loss of `k` classes:
///
/// ```text
/// W ← argmin_V  logsumexp(Va) − (Va)_y + Σ r(V_c) + ‖V − W‖²/(2η)
/// ```
///
/// `w` holds the k × d matrix W class by class. The regularizer acts on each class's `d` weights,
/// and must have a [`shrinkage`](Regularizer::shrinkage): it is none, squared L2, L1 or the elastic
/// net, perhaps in [`Blocks`](prox_regularizers::Blocks) that leave an intercept free.
///
/// ```
/// use prox_optim::SoftmaxProxPoint;
/// use prox_regularizers::L1;
///
/// let mut optimizer = SoftmaxProxPoint::new(3)?.with_regularizer(L1::new(0.01)?);
/// let mut w = [0.0; 3 * 2];
/// let first = optimizer.step(&mut w, 10.0, &[1.0, -2.0], 1)?;
/// assert!((first.loss - 3.0_f64.ln()).abs() < 1e-15);
/// assert!(optimizer.step(&mut w, 10.0, &[1.0, -2.0], 1)?.loss < 0.1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct SoftmaxProxPoint<T, R = Zero> {
    regularizer: R,
    work: Workspace<T>,
}

impl<T: Float> SoftmaxProxPoint<T> {
    /// An optimizer for this many classes, with no regularizer.
    ///
    /// # Errors
    /// If there are fewer than two classes, or more than 2²⁴.
    pub fn new(classes: usize) -> Result<Self, Error> {
        check::classes(classes)?;
        Ok(Self { regularizer: Zero, work: Workspace::new(classes) })
    }

    /// The same optimizer, with a regularizer for each class's weights.
    pub fn with_regularizer<R: Regularizer<T>>(self, regularizer: R) -> SoftmaxProxPoint<T, R> {
        SoftmaxProxPoint { regularizer, work: self.work }
    }
}

impl<T: Float, R: Regularizer<T>> SoftmaxProxPoint<T, R> {
    /// The number of classes.
    pub fn classes(&self) -> usize {
        self.work.classes()
    }

    /// The regularizer.
    pub fn regularizer(&self) -> &R {
        &self.regularizer
    }

    /// Replaces the regularizer for later steps.
    pub fn set_regularizer(&mut self, regularizer: R) {
        self.regularizer = regularizer;
    }

    /// Takes the step of size `eta` on the row `a`, whose `class` is counted from 0.
    ///
    /// # Errors
    /// If there is no such class, the regularizer has no shrinkage, or as for
    /// [`ProxPoint::step`](crate::ProxPoint::step). `w` is then unchanged.
    pub fn step(
        &mut self,
        w: &mut [T],
        eta: T,
        a: &[T],
        class: usize,
    ) -> Result<SoftmaxStep<T>, Error> {
        self.step_with(w, eta, a, class, T::ONE)
    }

    /// [`step`](Self::step) with the row's loss multiplied by `weight`.
    ///
    /// # Errors
    /// As for [`step`](Self::step), or if the weight is negative or not finite.
    pub fn step_with(
        &mut self,
        w: &mut [T],
        eta: T,
        a: &[T],
        class: usize,
        weight: T,
    ) -> Result<SoftmaxStep<T>, Error> {
        self.work.step(&self.regularizer, w, Row { sizes: Sizes::One(eta), a, class, weight })
    }

    /// [`step`](Self::step) with a size for each coordinate. `etas` is as long as `w`, or as long
    /// as `a` if all classes share them.
    ///
    /// # Errors
    /// As for [`step`](Self::step).
    pub fn step_per_coordinate(
        &mut self,
        w: &mut [T],
        etas: &[T],
        a: &[T],
        class: usize,
    ) -> Result<SoftmaxStep<T>, Error> {
        self.step_per_coordinate_with(w, etas, a, class, T::ONE)
    }

    /// [`step_per_coordinate`](Self::step_per_coordinate) with the row's loss multiplied by
    /// `weight`.
    ///
    /// # Errors
    /// As for [`step_with`](Self::step_with).
    pub fn step_per_coordinate_with(
        &mut self,
        w: &mut [T],
        etas: &[T],
        a: &[T],
        class: usize,
        weight: T,
    ) -> Result<SoftmaxStep<T>, Error> {
        self.work.step(&self.regularizer, w, Row { sizes: Sizes::Each(etas), a, class, weight })
    }

    /// Each class's dual in the last step: `s = weight·(p − e_y)` for the probabilities `p` after
    /// it, so that `W⁺_c = prox_ηr(W_c − η·s_c·a)`. The list is empty if that step failed.
    pub fn duals(&self) -> &[T] {
        &self.work.duals
    }
}

impl<T: Float, R: fmt::Debug> fmt::Debug for SoftmaxProxPoint<T, R> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("SoftmaxProxPoint");
        fields.field("classes", &self.work.classes()).field("regularizer", &self.regularizer);
        fields.finish_non_exhaustive()
    }
}
