use prox_kernels::Float;

use crate::conjugate::{gauge, unit_ball};
use crate::error::weight;
use crate::jacobian::{each_row, positions, tie};
use crate::length::largest;
use crate::level::Level;
use crate::summation::sum;
use crate::{ParameterError, Regularizer, Scratch, Shrinkage};

/// The maximum norm, `μ‖x‖∞`.
///
/// Its prox clips the largest magnitudes to one level, taking `ημ` off them in all. It costs O(d).
///
/// ```
/// use prox_regularizers::{LinfNorm, Regularizer, Scratch};
///
/// let mut x = [4.0, -3.0, 1.0];
/// LinfNorm::new(2.0)?.prox(1.0, &mut x, &mut Scratch::new());
/// assert_eq!(x, [2.5, -2.5, 1.0]);
/// # Ok::<(), prox_regularizers::ParameterError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LinfNorm<T> {
    mu: T,
}

impl<T: Float> LinfNorm<T> {
    /// The penalty with weight `mu`.
    ///
    /// # Errors
    /// If `mu` is negative or not finite.
    pub fn new(mu: T) -> Result<Self, ParameterError> {
        Ok(Self { mu: weight("mu", mu)? })
    }
}

impl<T: Float> Regularizer<T> for LinfNorm<T> {
    fn value(&self, x: &[T], _: &mut Scratch<T>) -> T {
        self.mu * largest(x)
    }

    fn prox(&self, eta: T, x: &mut [T], scratch: &mut Scratch<T>) {
        let ceiling = Level::of(x, T::abs, eta * self.mu, scratch).height();
        if ceiling <= T::ZERO {
            return x.fill(T::ZERO);
        }
        x.iter_mut().for_each(|x| *x = if x.abs() > ceiling { ceiling.copysign(*x) } else { *x });
    }

    fn jacobian_factor(
        &self,
        eta: T,
        _: &[T],
        output: &[T],
        rows: &mut [T],
        scratch: &mut Scratch<T>,
    ) -> bool {
        scratch.with_indices(output.len(), |space, _| {
            if eta * self.mu == T::ZERO {
                return;
            }
            let ceiling = largest(output);
            if ceiling == T::ZERO {
                return rows.fill(T::ZERO);
            }
            let clipped = positions(output, |x| x.abs() == ceiling, space);
            each_row(rows, output.len()).for_each(|row| tie(row, output, clipped));
        });
        true
    }

    fn shrinkage(&self) -> Option<Shrinkage<T>> {
        Shrinkage::if_zero(self.mu)
    }

    fn conjugate(&self, v: &[T], scratch: &mut Scratch<T>) -> Option<T> {
        self.conjugate_gauge(v, scratch).map(unit_ball)
    }

    fn conjugate_gauge(&self, v: &[T], _: &mut Scratch<T>) -> Option<T> {
        Some(sum(v.iter().map(|v| gauge(v.abs(), self.mu))))
    }
}
