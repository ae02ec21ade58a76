use prox_kernels::Float;

use crate::error::{at_least, weight};
use crate::jacobian::keep_to_face;
use crate::level::Level;
use crate::sets::{indicator, slack};
use crate::summation::sum;
use crate::{DimensionError, ParameterError, Regularizer, Scratch};

/// The constraint `x ≥ 0`, `Σ xⱼ = total`.
///
/// Its prox is `max(xⱼ − θ, 0)`, for the θ that gives the total. It costs O(d).
///
/// ```
/// use prox_regularizers::{Regularizer, Scratch, Simplex};
///
/// let mut x = [1.5, 2.0, 0.3];
/// Simplex::new(1.0)?.prox(1.0, &mut x, &mut Scratch::new());
/// assert_eq!(x, [0.25, 0.75, 0.0]);
/// # Ok::<(), prox_regularizers::ParameterError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Simplex<T> {
    total: T,
}

impl<T: Float> Simplex<T> {
    /// The simplex with this total, which is 1 for probabilities.
    ///
    /// # Errors
    /// If `total` is negative or not finite.
    pub fn new(total: T) -> Result<Self, ParameterError> {
        Ok(Self { total: weight("total", total)? })
    }
}

impl<T: Float> Regularizer<T> for Simplex<T> {
    fn value(&self, x: &[T], _: &mut Scratch<T>) -> T {
        let slack = slack(self.total, x.len());
        let surplus = sum(std::iter::once(-self.total).chain(x.iter().copied()));
        indicator(surplus.abs() <= slack && x.iter().all(|&x| x >= -slack))
    }

    fn prox(&self, _: T, x: &mut [T], scratch: &mut Scratch<T>) {
        let level = Level::of(x, |x| x, self.total, scratch);
        x.iter_mut().for_each(|x| *x = level.excess(*x));
    }

    fn check_dimension(&self, dimension: usize) -> Result<(), DimensionError> {
        at_least(1, dimension)
    }

    fn jacobian_factor(
        &self,
        _: T,
        _: &[T],
        output: &[T],
        rows: &mut [T],
        scratch: &mut Scratch<T>,
    ) -> bool {
        scratch.with_indices(output.len(), |space, _| keep_to_face(output, space, rows));
        true
    }

    fn conjugate(&self, v: &[T], _: &mut Scratch<T>) -> Option<T> {
        Some(self.total * v.iter().copied().fold(-T::MAX, T::max))
    }

    fn conjugate_gauge(&self, _: &[T], _: &mut Scratch<T>) -> Option<T> {
        Some(T::ZERO)
    }
}
