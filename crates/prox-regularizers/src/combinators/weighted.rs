use prox_kernels::Float;

use super::scaled::step_size;
use crate::conjugate::{greatest, total};
use crate::error::{self, exactly};
use crate::jacobian::each_row;
use crate::regularizer::is_uniform;
use crate::summation::sum;
use crate::term::{splits_fully, with_term};
use crate::{DimensionError, ParameterError, Regularizer, Scaled, Scratch, Zero};

/// A weight per feature: `Σ wⱼ·φⱼ(xⱼ)`, from a regularizer `Σ φⱼ(xⱼ)`.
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
    /// Whether `inner`, on a vector of length 1, is the term of every coordinate.
    is_repeated: bool,
}

impl<T: Float, R: Regularizer<T>> Weighted<T, R> {
    /// Weighs `inner` by one of `weights` on each coordinate.
    ///
    /// # Errors
    /// If a weight is negative or not finite, or the [blocks](Regularizer::block_of) of `inner` are
    /// not single coordinates.
    pub fn new(inner: R, weights: &[T]) -> Result<Self, ParameterError> {
        if !splits_fully(&inner, weights.len()) {
            return Err(ParameterError::NotSeparable);
        }
        let is_repeated = inner.shrinkage().is_none() && is_uniform(&inner);
        Ok(Self { inner, weights: error::weights(weights)?, is_repeated })
    }

    /// Each coordinate that is penalized, with its weight.
    fn penalized(&self, dimension: usize) -> impl Iterator<Item = (usize, T)> {
        let d = dimension.min(self.weights.len());
        let range = self.inner.shrinkage().map_or(0..d, |shrinkage| shrinkage.range(d));
        range.map(|j| (j, self.weights[j])).filter(|&(_, weight)| weight > T::ZERO)
    }
}

impl<T: Float, R: Regularizer<T>> Regularizer<T> for Weighted<T, R> {
    fn value(&self, x: &[T], scratch: &mut Scratch<T>) -> T {
        let shrinkage = self.inner.shrinkage();
        sum(self.penalized(x.len()).map(|(j, weight)| match shrinkage {
            Some(s) => weight * (x[j].abs() * (s.l1() + T::of(0.5) * s.l2() * x[j].abs())),
            None => with_term(self, j, |r| r.value(&x[j..=j], scratch)),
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
                None => self.with_block(j, &mut |r| r.prox(eta, &mut x[j..=j], scratch)),
            }
        }
    }

    fn check_dimension(&self, dimension: usize) -> Result<(), DimensionError> {
        exactly(self.weights.len(), dimension)?;
        self.inner.check_dimension(if self.is_repeated { 1 } else { dimension })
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
                let (input, output, entry) = (&input[j..=j], &output[j..=j], &mut diagonal[j..=j]);
                if let Some(shrinkage) = shrinkage {
                    let (threshold, factor) =
                        shrinkage.threshold_and_factor(step_size(eta, weight));
                    entry[0] = if input[0].abs() < threshold { T::ZERO } else { factor.sqrt() };
                } else if !with_term(self, j, |r| {
                    r.jacobian_factor(eta, input, output, entry, scratch)
                }) {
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

    fn block_of(&self, j: usize) -> usize {
        j
    }

    fn with_block(&self, j: usize, visit: &mut dyn FnMut(&dyn Regularizer<T>)) {
        let Some(&factor) = self.weights.get(j).filter(|&&weight| weight > T::ZERO) else {
            return visit(&Zero);
        };
        Scaled { inner: &self.inner, factor }
            .with_block(if self.is_repeated { 0 } else { j }, visit);
    }

    fn conjugate(&self, v: &[T], scratch: &mut Scratch<T>) -> Option<T> {
        total((0..v.len()).map(|j| with_term(self, j, |r| r.conjugate(&v[j..=j], scratch))))
    }

    fn conjugate_gauge(&self, v: &[T], scratch: &mut Scratch<T>) -> Option<T> {
        greatest(
            (0..v.len()).map(|j| with_term(self, j, |r| r.conjugate_gauge(&v[j..=j], scratch))),
        )
    }
}
