use prox_kernels::Float;

use crate::constraints::indicator;
use crate::error::exactly;
use crate::jacobian::each_row;
use crate::{Bounds, DimensionError, ParameterError, Regularizer, Scratch};

/// A bound per feature: a separable `r(x)` under the constraint `lowerⱼ ≤ xⱼ ≤ upperⱼ`.
///
/// Its prox clamps that of `r`. Use [`Zero`](crate::Zero) for the bounds alone, and
/// [`L1`](crate::L1) with lower bounds of 0 for the non-negative lasso.
///
/// ```
/// use prox_regularizers::{Bounded, L1, Regularizer, Scratch};
///
/// let mut x = [3.0, -3.0, 3.0];
/// Bounded::new(L1::new(1.0)?, &[0.0; 3], &[1.5, 9.0, f64::INFINITY])?.prox(1.0, &mut x, &mut Scratch::new());
/// assert_eq!(x, [1.5, 0.0, 2.0]);
/// # Ok::<(), prox_regularizers::ParameterError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Bounded<T, R> {
    inner: R,
    bounds: Vec<Bounds<T>>,
}

impl<T: Float, R: Regularizer<T>> Bounded<T, R> {
    /// Bounds each coordinate of `inner`. A bound may be infinite.
    ///
    /// # Errors
    /// If the lists differ in length, no real number lies between a pair of bounds, `inner` is
    /// infinite everywhere within them, or `inner` neither is
    /// [separable](Regularizer::is_separable) nor has a [`shrinkage`](Regularizer::shrinkage).
    pub fn new(inner: R, lower: &[T], upper: &[T]) -> Result<Self, ParameterError> {
        if !inner.is_separable() && inner.shrinkage().is_none() {
            return Err(ParameterError::NotSeparable);
        }
        if lower.len() != upper.len() {
            return Err(ParameterError::UnpairedBounds { lower: lower.len(), upper: upper.len() });
        }
        let bounds = (0..lower.len()).map(|j| Bounds::of_coordinate(Some(j), lower[j], upper[j]));
        let bounded = Self { inner, bounds: bounds.collect::<Result<_, _>>()? };
        if bounded.is_infeasible() { Err(ParameterError::InfeasibleBounds) } else { Ok(bounded) }
    }

    /// The clamped prox is in the domain of `inner` if any point within the bounds is.
    fn is_infeasible(&self) -> bool {
        // A shrinkage is finite everywhere, and a length that does not fit is for a step to report.
        if self.inner.shrinkage().is_some() || self.check_dimension(self.bounds.len()).is_err() {
            return false;
        }
        let (mut x, mut scratch) = (vec![T::ZERO; self.bounds.len()], Scratch::new());
        self.prox(T::ONE, &mut x, &mut scratch);
        self.inner.value(&x, &mut scratch) == T::INFINITY
    }
}

impl<T: Float, R: Regularizer<T>> Regularizer<T> for Bounded<T, R> {
    fn value(&self, x: &[T], scratch: &mut Scratch<T>) -> T {
        let is_inside = x.iter().zip(&self.bounds).all(|(&x, bounds)| bounds.admits(x));
        self.inner.value(x, scratch) + indicator(is_inside)
    }

    fn prox(&self, eta: T, x: &mut [T], scratch: &mut Scratch<T>) {
        self.inner.prox(eta, x, scratch);
        x.iter_mut().zip(&self.bounds).for_each(|(x, bounds)| *x = bounds.clamp(*x));
    }

    fn check_dimension(&self, dimension: usize) -> Result<(), DimensionError> {
        exactly(self.bounds.len(), dimension)?;
        self.inner.check_dimension(dimension)
    }

    fn jacobian_factor(
        &self,
        eta: T,
        input: &[T],
        _: &[T],
        rows: &mut [T],
        scratch: &mut Scratch<T>,
    ) -> bool {
        scratch.with_floats(input.len(), |unclamped, scratch| {
            unclamped.copy_from_slice(input);
            self.inner.prox(eta, unclamped, scratch);
            // The mask goes first, as a factor may mix coordinates. So ask, with no rows, whether
            // there is a factor before any row is changed.
            if !self.inner.jacobian_factor(eta, input, unclamped, &mut [], scratch) {
                return false;
            }
            for row in each_row(rows, input.len()) {
                for ((w, &x), bounds) in row.iter_mut().zip(&*unclamped).zip(&self.bounds) {
                    *w = bounds.pass(x, *w);
                }
            }
            self.inner.jacobian_factor(eta, input, unclamped, rows, scratch)
        })
    }

    fn is_separable(&self) -> bool {
        true
    }
}
