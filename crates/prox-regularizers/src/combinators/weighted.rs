use std::slice;

use prox_kernels::Float;

use crate::error::{self, exactly};
use crate::jacobian::each_row;
use crate::summation::sum;
use crate::{DimensionError, ParameterError, Regularizer, Scratch};

/// A weight per feature: `Σ wⱼ·φ(xⱼ)`, from a regularizer `Σ φ(xⱼ)`.
///
/// A weight of 0 leaves its coordinate free. With [`L1`](crate::L1) this is the adaptive lasso.
///
/// ```
/// use prox_regularizers::{L1, Regularizer, Scratch, Weighted};
///
/// let mut x = [3.0, 3.0, 3.0];
/// Weighted::new(L1::new(1.0)?, &[0.0, 1.0, 2.0])?.prox(1.0, &mut x, &mut Scratch::new());
/// assert_eq!(x, [3.0, 2.0, 1.0]);
/// # Ok::<(), prox_regularizers::ParameterError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Weighted<T, R> {
    inner: R,
    weights: Vec<T>,
}

impl<T: Float, R: Regularizer<T>> Weighted<T, R> {
    /// Weighs `inner` by one of `weights` on each coordinate.
    ///
    /// # Errors
    /// If a weight is negative or not finite, or `inner` neither has a
    /// [`shrinkage`](Regularizer::shrinkage) nor is [separable](Regularizer::is_separable) with the
    /// same function on every coordinate.
    pub fn new(inner: R, weights: &[T]) -> Result<Self, ParameterError> {
        let is_uniform = inner.is_separable() && inner.check_dimension(1).is_ok();
        if !is_uniform && inner.shrinkage().is_none() {
            return Err(ParameterError::NotSeparable);
        }
        Ok(Self { inner, weights: error::weights(weights)? })
    }

    /// Each coordinate that is penalized, with its weight.
    fn penalized(&self, dimension: usize) -> impl Iterator<Item = (usize, T)> {
        let d = dimension.min(self.weights.len());
        let range = self.inner.shrinkage().map_or(0..d, |shrinkage| shrinkage.range(d));
        range.map(|j| (j, self.weights[j])).filter(|&(_, weight)| weight > T::ZERO)
    }
}

/// `η·w`, kept positive and finite as a step size must be.
fn step_size<T: Float>(eta: T, weight: T) -> T {
    (eta * weight).max(T::MIN_POSITIVE * T::EPSILON).min(T::MAX)
}

impl<T: Float, R: Regularizer<T>> Regularizer<T> for Weighted<T, R> {
    fn value(&self, x: &[T], scratch: &mut Scratch<T>) -> T {
        let shrinkage = self.inner.shrinkage();
        sum(self.penalized(x.len()).map(|(j, weight)| match shrinkage {
            Some(s) => weight * (x[j].abs() * (s.l1() + T::of(0.5) * s.l2() * x[j].abs())),
            None => weight * self.inner.value(&x[j..=j], scratch),
        }))
    }

    fn prox(&self, eta: T, x: &mut [T], scratch: &mut Scratch<T>) {
        let shrinkage = self.inner.shrinkage();
        for (j, weight) in self.penalized(x.len()) {
            match shrinkage {
                Some(shrinkage) => {
                    let (threshold, factor) =
                        shrinkage.threshold_and_factor(step_size(eta, weight));
                    x[j] = factor * (x[j] - x[j].max(-threshold).min(threshold));
                }
                None => self.inner.prox(step_size(eta, weight), &mut x[j..=j], scratch),
            }
        }
    }

    fn check_dimension(&self, dimension: usize) -> Result<(), DimensionError> {
        exactly(self.weights.len(), dimension)?;
        self.inner.check_dimension(if self.inner.shrinkage().is_some() { dimension } else { 1 })
    }

    fn jacobian_factor(
        &self,
        eta: T,
        input: &[T],
        output: &[T],
        rows: &mut [T],
        scratch: &mut Scratch<T>,
    ) -> bool {
        let shrinkage = self.inner.shrinkage();
        scratch.with_floats(input.len(), |diagonal, scratch| {
            diagonal.fill(T::ONE);
            for (j, weight) in self.penalized(input.len().min(output.len())) {
                let (eta, entry) = (step_size(eta, weight), &mut diagonal[j]);
                if let Some(shrinkage) = shrinkage {
                    let (threshold, factor) = shrinkage.threshold_and_factor(eta);
                    *entry = if input[j].abs() < threshold { T::ZERO } else { factor.sqrt() };
                } else if !self.inner.jacobian_factor(
                    eta,
                    &input[j..=j],
                    &output[j..=j],
                    slice::from_mut(entry),
                    scratch,
                ) {
                    return false;
                }
            }
            for row in each_row(rows, input.len()) {
                row.iter_mut().zip(&*diagonal).for_each(|(w, &entry)| *w *= entry);
            }
            true
        })
    }

    fn is_separable(&self) -> bool {
        true
    }
}
