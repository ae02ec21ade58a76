//! Point-SAGA (Defazio, 2016), with the regularizer inside the step.
//!
//! With each row's last dual `sᵢ`, and `ḡ` the mean of `sᵢaᵢ`, a step moves x by `η(sᵢaᵢ − ḡ)`, takes
//! the exact step on row `i`, and keeps its dual. At the optimum the two moves cancel.

mod certificate;
mod lasso;
mod pass;
mod ridge;
mod sum;

use prox_conjugates::Loss;
use prox_kernels::Float;
use prox_matrix::Index;
use prox_optim::Epoch;
use prox_regularizers::{Regularizer, Zero};
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};

pub use self::certificate::Certificate;
use self::pass::Pass;
pub use self::sum::FiniteSum;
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
    pub fn epoch<O: Index, I: Index>(
        &mut self,
        x: &mut [T],
        eta: T,
        sum: &FiniteSum<'_, T, L, O, I>,
    ) -> Result<Epoch<T>, Error> {
        self.epoch_while(x, eta, sum, &mut |_| true)
    }

    /// [`epoch`](Self::epoch), which gives `goes_on` the number of steps so far, before each. Near the
    /// ends of the float range, the steps may start again by a more careful method.
    ///
    /// # Errors
    /// As for [`epoch`](Self::epoch), or [`Error::Cancelled`] if `goes_on` returns `false`.
    pub fn epoch_while<O: Index, I: Index>(
        &mut self,
        x: &mut [T],
        eta: T,
        sum: &FiniteSum<'_, T, L, O, I>,
        goes_on: &mut dyn FnMut(usize) -> bool,
    ) -> Result<Epoch<T>, Error> {
        self.check(x, sum)?;
        let mut duals = self.first_duals(sum);
        let (rows, width) = (sum.len(), x.len());
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(self.seed);
        let mut order = Vec::from_iter(0..rows);
        order.shuffle(&mut rng);
        // Formed anew, the mean gathers no rounding from one epoch to the next.
        let mut mean = sum.mean_gradient(duals.iter().map(|dual| dual.widen()), width);
        finite("the mean gradient", &mean)?;
        let mut pass = Pass { sum, loss: &self.loss, eta, order: &order, goes_on };
        let net = self.regularizer.shrinkage().filter(|net| {
            sum.pattern.is_some()
                && (net.l1() + net.l2() == T::ZERO || net.range(width).len() == width)
        });
        let total = match net.map(|net| pass.elastic_net(net, x, &mean, &mut duals)) {
            Some(ended @ (Ok(_) | Err(Error::Cancelled))) => ended,
            Some(Err(_)) => {
                duals = self.first_duals(sum);
                pass.sparse(&self.regularizer, x, &mean, &mut duals)
            }
            None if sum.pattern.is_some() => pass.sparse(&self.regularizer, x, &mean, &mut duals),
            None => pass.dense(&self.regularizer, x, &mut mean, &mut duals),
        }?;
        (self.duals, self.seed) = (duals, rng.random());
        Ok(Epoch::new(T::of(total)))
    }

    /// The objective at x, and a duality gap from the duals. It costs two passes over the rows.
    ///
    /// # Errors
    /// If a length does not fit, the number of rows has changed, or a number is not finite.
    pub fn certify<O: Index, I: Index>(
        &self,
        x: &[T],
        sum: &FiniteSum<'_, T, L, O, I>,
    ) -> Result<Certificate<T>, Error> {
        self.check(x, sum)?;
        let duals = self.first_duals(sum).into_iter().map(T::widen).collect();
        certificate::certify((&self.loss, &self.regularizer), sum, x, duals)
    }

    fn check<O: Index, I: Index>(
        &self,
        x: &[T],
        sum: &FiniteSum<'_, T, L, O, I>,
    ) -> Result<(), Error> {
        finite("x", x).and(finite("duals", &self.duals))?;
        self.regularizer.check_dimension(x.len()).map_err(prox_optim::Error::from)?;
        sum.check(x.len())?;
        if !self.duals.is_empty() {
            length("the list of duals, one for each row,", self.duals.len(), sum.len())?;
        }
        Ok(())
    }

    /// A dual for each row. A row of weight 0 has the dual 0.
    fn first_duals<O: Index, I: Index>(&self, sum: &FiniteSum<'_, T, L, O, I>) -> Vec<T> {
        if self.duals.is_empty() {
            return vec![T::ZERO; sum.len()];
        }
        let pairs = self.duals.iter().zip(sum.samples);
        pairs.map(|(&s, sample)| if sample.weight() > T::ZERO { s } else { T::ZERO }).collect()
    }
}
