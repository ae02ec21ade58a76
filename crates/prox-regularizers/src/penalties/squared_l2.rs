use prox_kernels::Float;

use crate::error::weight;
use crate::shrinkage::methods_from_shrinkage;
use crate::{ParameterError, Regularizer, Shrinkage};

/// The ridge penalty, `μ‖x‖²/2`.
///
/// Its prox is `x/(1 + ημ)`.
///
/// ```
/// use prox_regularizers::{Regularizer, Scratch, SquaredL2};
///
/// let mut x = [3.0, -1.0];
/// SquaredL2::new(1.0)?.prox(1.0, &mut x, &mut Scratch::new());
/// assert_eq!(x, [1.5, -0.5]);
/// # Ok::<(), prox_regularizers::ParameterError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SquaredL2<T> {
    mu: T,
}

impl<T: Float> SquaredL2<T> {
    /// The penalty with weight `mu`.
    ///
    /// # Errors
    /// If `mu` is negative or not finite.
    pub fn new(mu: T) -> Result<Self, ParameterError> {
        Ok(Self { mu: weight("mu", mu)? })
    }
}

impl<T: Float> Regularizer<T> for SquaredL2<T> {
    methods_from_shrinkage!(|r| Shrinkage::new(T::ZERO, r.mu));
}
