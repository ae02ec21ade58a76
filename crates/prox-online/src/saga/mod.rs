//! Point-SAGA (Defazio, 2016), with the regularizer inside the step.
//!
//! With each row's last dual `sᵢ`, and `ḡ` the mean of `sᵢaᵢ`, a step moves x by `η(sᵢaᵢ − ḡ)`, takes
//! the exact step on row `i`, and keeps its dual. At the optimum the two moves cancel.

mod certificate;
mod sum;

use prox_conjugates::Loss;
use prox_kernels::{Float, axpy, dot, prefetch};
use prox_optim::{Epoch, ProxPoint, SparseIndex, SparseProxPoint};
use prox_regularizers::{Regularizer, Zero};
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};

pub use self::certificate::Certificate;
pub use self::sum::FiniteSum;
use self::sum::cost;
use crate::error::{Error, finite, length};

/// Minimizes a mean of losses plus a regularizer, by exact steps of a constant size on random rows.
///
/// The caller owns x, and the optimizer keeps one dual for each row. On sparse rows, with no
/// regularizer or an elastic net, an epoch costs the nonzeros and a few passes over x. A good `η` is
/// from 1 to 10 over the greatest `‖aᵢ‖²`.
///
/// ```
/// use prox_conjugates::HalfSquared;
/// use prox_online::{FiniteSum, PointSaga, Sample};
/// use prox_regularizers::L1;
///
/// // The mean of (x − 1)²/2 and (x − 5)²/2, plus |x|, is least at 2.
/// let samples = [-1.0, -5.0].map(Sample::new);
/// let sum = FiniteSum::dense(&[1.0, 1.0], &samples);
/// let (mut saga, mut x) = (PointSaga::new(HalfSquared).with_regularizer(L1::new(1.0)?), [0.0_f64]);
/// while saga.certify(&x, &sum)?.gap.is_none_or(|gap| gap > 1e-12) {
///     saga.epoch(&mut x, 1.0, &sum)?;
/// }
/// assert!((x[0] - 2.0).abs() < 1e-5);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct PointSaga<T, L, R = Zero> {
    loss: L,
    regularizer: R,
    duals: Vec<T>,
    seed: u64,
}

impl<T: Float, L: Loss<T>> PointSaga<T, L> {
    /// An optimizer for `loss` with no regularizer, and the seed 0.
    pub fn new(loss: L) -> Self {
        Self { loss, regularizer: Zero, duals: Vec::new(), seed: 0 }
    }
}

impl<T: Float, L: Loss<T>, R: Regularizer<T>> PointSaga<T, L, R> {
    /// The same optimizer with this regularizer. It keeps its duals, as for the next point of a path.
    pub fn with_regularizer<S: Regularizer<T>>(self, regularizer: S) -> PointSaga<T, L, S> {
        PointSaga { loss: self.loss, regularizer, duals: self.duals, seed: self.seed }
    }

    /// The same optimizer, whose next epoch shuffles its rows by this seed.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The same optimizer with a dual for each row, or with none to start from 0.
    #[must_use]
    pub fn with_duals(self, duals: Vec<T>) -> Self {
        Self { duals, ..self }
    }

    /// The regularizer.
    pub fn regularizer(&self) -> &R {
        &self.regularizer
    }

    /// The seed of the next epoch. With the duals, it is all that a run needs to go on elsewhere.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// Each row's last dual. It is empty before the first epoch.
    pub fn duals(&self) -> &[T] {
        &self.duals
    }

    /// Takes a step on each row, in a new random order.
    ///
    /// Defazio's proof is for draws with replacement. A shuffle is as stable in practice, and needs
    /// down to half the epochs, as it leaves no dual stale.
    ///
    /// It allocates a few vectors at its start, and nothing for each step.
    ///
    /// # Errors
    /// If a length does not fit, the number of rows has changed, a number is not finite, or a step
    /// fails. x and the optimizer are then as they were before the epoch.
    pub fn epoch<O: SparseIndex, I: SparseIndex>(
        &mut self,
        x: &mut [T],
        eta: T,
        sum: &FiniteSum<'_, T, L, O, I>,
    ) -> Result<Epoch<T>, Error> {
        self.epoch_while(x, eta, sum, &mut |_| true)
    }

    /// [`epoch`](Self::epoch), which gives `goes_on` the number of steps so far, before each.
    ///
    /// # Errors
    /// As for [`epoch`](Self::epoch), or [`Error::Cancelled`] if `goes_on` returns `false`.
    pub fn epoch_while<O: SparseIndex, I: SparseIndex>(
        &mut self,
        x: &mut [T],
        eta: T,
        sum: &FiniteSum<'_, T, L, O, I>,
        goes_on: &mut dyn FnMut(usize) -> bool,
    ) -> Result<Epoch<T>, Error> {
        let mut duals = self.checked_duals(x, sum)?;
        let (rows, width) = (sum.len(), x.len());
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(self.seed);
        let mut order = Vec::from_iter(0..rows);
        order.shuffle(&mut rng);
        // Formed anew, the mean gathers no rounding from one epoch to the next.
        let mut mean = sum.mean_gradient(duals.iter().map(|dual| dual.widen()), width);
        finite("the mean gradient", &mean)?;
        let rate = T::of((rows as f64).recip());
        let loss = |row: usize| sum.losses.map_or(&self.loss, |losses| &losses[row]);

        // `step` takes a row and its dual, and returns its loss and its next dual.
        let mut visit = |step: &mut dyn FnMut(usize, T) -> Result<(f64, T), prox_optim::Error>| {
            let mut total = 0.0;
            for (t, &row) in order.iter().enumerate() {
                if !goes_on(t) {
                    return Err(Error::Cancelled);
                }
                if let Some(&[next, later]) = order.get(t + 1..t + 3) {
                    sum.fetch(next, later);
                    prefetch(&duals[later..=later]);
                }
                let (loss, dual) = step(row, duals[row]).map_err(|cause| blame(row, cause))?;
                (total, duals[row]) = (total + loss / rows as f64, dual);
            }
            Ok(total)
        };
        let total;
        if sum.pattern.is_some() {
            let mut optimizer =
                SparseProxPoint::with_regularizer(&self.loss, &self.regularizer, x.to_vec())?;
            optimizer.set_linear_term(&mean)?;
            total = visit(&mut |row, dual| {
                let (indices, values) = (sum.indices(row), &sum.values[sum.places(row, width)]);
                optimizer.set_loss(loss(row));
                let step = optimizer.step_with_control(
                    eta,
                    indices,
                    values,
                    sum.samples[row],
                    (dual, rate),
                )?;
                Ok((step.loss.widen(), step.dual))
            })?;
            x.iter_mut().zip(optimizer.weights()).for_each(|(x, weight)| *x = weight);
        } else {
            let mut optimizer = ProxPoint::new(&self.loss).with_regularizer(&self.regularizer);
            let mut y = x.to_vec();
            total = visit(&mut |row, dual| {
                let (a, sample) = (&sum.values[sum.places(row, width)], sum.samples[row]);
                let margin = sample.sign() * dot(a, &y) + sample.offset();
                axpy(-eta, &mean, &mut y);
                axpy(eta * dual * sample.sign(), a, &mut y);
                optimizer.set_loss(loss(row));
                let step = optimizer.step_with(&mut y, eta, a, sample)?;
                axpy(rate * (step.dual - dual) * sample.sign(), a, &mut mean);
                Ok((cost(loss(row), sample, margin.widen()), step.dual))
            })?;
            x.copy_from_slice(&y);
        }
        (self.duals, self.seed) = (duals, rng.random());
        Ok(Epoch::new(T::of(total)))
    }

    /// The objective at x, and a duality gap from the duals. It costs two passes over the rows.
    ///
    /// # Errors
    /// If a length does not fit, the number of rows has changed, or a number is not finite.
    pub fn certify<O: SparseIndex, I: SparseIndex>(
        &self,
        x: &[T],
        sum: &FiniteSum<'_, T, L, O, I>,
    ) -> Result<Certificate<T>, Error> {
        let duals = self.checked_duals(x, sum)?.into_iter().map(T::widen).collect();
        certificate::certify((&self.loss, &self.regularizer), sum, x, duals)
    }

    /// Checks the arguments, and returns a dual for each row. A row of weight 0 has the dual 0.
    fn checked_duals<O: SparseIndex, I: SparseIndex>(
        &self,
        x: &[T],
        sum: &FiniteSum<'_, T, L, O, I>,
    ) -> Result<Vec<T>, Error> {
        finite("x", x).and(finite("duals", &self.duals))?;
        self.regularizer.check_dimension(x.len()).map_err(prox_optim::Error::from)?;
        sum.check(x.len())?;
        if self.duals.is_empty() {
            return Ok(vec![T::ZERO; sum.len()]);
        }
        length("the list of duals, one for each row,", self.duals.len(), sum.len())?;
        let pairs = self.duals.iter().zip(sum.samples);
        Ok(pairs.map(|(&s, sample)| if sample.weight() > T::ZERO { s } else { T::ZERO }).collect())
    }
}

/// A step's error in the epoch's terms. x was finite, so if it is not, the steps have overflowed.
#[cold]
fn blame(row: usize, mut cause: prox_optim::Error) -> Error {
    use prox_optim::Error::{NotFinite, Overflow, RepeatedIndex, StepSize};
    match &mut cause {
        StepSize { .. } => return cause.into(),
        NotFinite { .. } => cause = Overflow,
        RepeatedIndex { row: place, .. } => *place = row,
        _ => {}
    }
    Error::of_step(row, cause)
}
