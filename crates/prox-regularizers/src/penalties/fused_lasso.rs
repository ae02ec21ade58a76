use prox_kernels::{CompensatedSum, Float};

use crate::conjugate::gauge;
use crate::error::weight;
use crate::length::largest;
use crate::sets::{indicator, slack};
use crate::summation::{count, headroom, sum};
use crate::{ParameterError, Regularizer, Scratch, Shrinkage, TotalVariation};

/// The fused lasso, `l1·‖x‖₁ + μ Σ |xⱼ₊₁ − xⱼ|` (Tibshirani and others, 2005).
///
/// Its prox is that of [`TotalVariation`], soft-thresholded (Friedman and others, 2007). So it is
/// piecewise constant, with pieces that are 0, and costs O(d).
///
/// ```
/// use prox_regularizers::{FusedLasso, Regularizer, Scratch};
///
/// let mut x = [1.0, 0.0, 5.0];
/// FusedLasso::new(1.5, 1.0)?.prox(1.0, &mut x, &mut Scratch::new());
/// assert_eq!(x, [0.0, 0.0, 2.5]);
/// # Ok::<(), prox_regularizers::ParameterError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FusedLasso<T> {
    l1: T,
    mu: T,
    jumps: TotalVariation<T>,
}

impl<T: Float> FusedLasso<T> {
    /// The penalty with weight `l1` on the coordinates and `mu` on their differences.
    ///
    /// # Errors
    /// If either is negative or not finite.
    pub fn new(l1: T, mu: T) -> Result<Self, ParameterError> {
        Ok(Self { l1: weight("l1", l1)?, mu: weight("mu", mu)?, jumps: TotalVariation::new(mu)? })
    }

    fn lasso(&self) -> Shrinkage<T> {
        Shrinkage::new(self.l1, T::ZERO)
    }

    /// The dual norm, for l1 > 0, once each `vⱼ` may move by this fraction of itself.
    ///
    /// It is the greatest `vᵀx/r(x)` over the x that are ±1 on one interval and 0 elsewhere.
    /// Dinkelbach's method raises t to the ratio of the interval with the greatest `vᵀx − t·r(x)`,
    /// which Kadane's scan finds.
    fn dual_norm(&self, v: &[T], allowance: T) -> T {
        let d = v.len();
        let unit = headroom(largest(v).max(self.l1).max(self.mu), count(2 * d + 2));
        let (l1, mu) = (self.l1 * unit, self.mu * unit);
        let cost = |start: usize, end: usize| {
            l1 * count(end - start) + mu * count(usize::from(start > 0) + usize::from(end < d))
        };
        let mut t = T::ZERO;
        for sign in [unit, -unit] {
            let gains = v.iter().map(|&v| sign * v - allowance * (unit * v.abs()));
            // All of x has no jump, so its cost may be lost in the rounding of the scan.
            let mut ratio = gauge(sum(gains.clone()).max(T::ZERO), cost(0, d));
            loop {
                t = t.max(ratio);
                let (mut start, mut run, mut best) = (0, CompensatedSum::default(), T::ZERO);
                for (j, gain) in gains.clone().enumerate() {
                    // To start afresh saves the l1 of the run so far, but from 0 it adds a jump.
                    let saved = l1 * count(j - start) - if start == 0 { mu } else { T::ZERO };
                    if j > 0 && run.rounded::<T>() < t * saved {
                        (start, run) = (j, CompensatedSum::default());
                    }
                    run = run.plus(gain.widen());
                    let (gain, cost) = (run.rounded::<T>(), cost(start, j + 1));
                    if gain - t * cost > best {
                        (best, ratio) = (gain - t * cost, gauge(gain, cost));
                    }
                }
                if ratio <= t || ratio.is_nan() {
                    break;
                }
            }
        }
        t
    }
}

impl<T: Float> Regularizer<T> for FusedLasso<T> {
    fn value(&self, x: &[T], scratch: &mut Scratch<T>) -> T {
        self.lasso().value(x) + self.jumps.value(x, scratch)
    }

    fn prox(&self, eta: T, x: &mut [T], scratch: &mut Scratch<T>) {
        self.jumps.prox(eta, x, scratch);
        self.lasso().prox(eta, x);
    }

    fn jacobian_factor(
        &self,
        eta: T,
        input: &[T],
        output: &[T],
        rows: &mut [T],
        scratch: &mut Scratch<T>,
    ) -> bool {
        self.lasso().jacobian_factor(eta, output, rows);
        self.jumps.jacobian_factor(eta, input, output, rows, scratch)
    }

    fn shrinkage(&self) -> Option<Shrinkage<T>> {
        (self.mu == T::ZERO).then(|| self.lasso())
    }

    fn conjugate(&self, v: &[T], scratch: &mut Scratch<T>) -> Option<T> {
        if self.l1 == T::ZERO {
            return self.jumps.conjugate(v, scratch);
        }
        Some(indicator(self.dual_norm(v, slack(T::ONE, 1)) <= T::ONE))
    }

    fn conjugate_gauge(&self, v: &[T], scratch: &mut Scratch<T>) -> Option<T> {
        if self.l1 == T::ZERO {
            return self.jumps.conjugate_gauge(v, scratch);
        }
        Some(self.dual_norm(v, T::ZERO))
    }
}
