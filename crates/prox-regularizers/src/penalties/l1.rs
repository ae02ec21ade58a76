use prox_kernels::Float;

use crate::error::weight;
use crate::shrinkage::methods_from_shrinkage;
use crate::{ParameterError, Regularizer, Shrinkage};

/// The lasso penalty, `μ‖x‖₁`.
///
/// Its prox moves each coordinate `ημ` towards zero and stops there, so it gives exact zeros.
///
/// ```
/// use prox_regularizers::{L1, Regularizer, Scratch};
///
/// let mut x = [3.0, -0.5, -2.0];
/// L1::new(1.0)?.prox(1.0, &mut x, &mut Scratch::new());
/// assert_eq!(x, [2.0, 0.0, -1.0]);
/// # Ok::<(), prox_regularizers::ParameterError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct L1<T> {
    mu: T,
}

impl<T: Float> L1<T> {
    /// The penalty with weight `mu`.
    ///
    /// # Errors
    /// If `mu` is negative or not finite.
    pub fn new(mu: T) -> Result<Self, ParameterError> {
        Ok(Self { mu: weight("mu", mu)? })
    }
}

impl<T: Float> Regularizer<T> for L1<T> {
    methods_from_shrinkage!(|r| Shrinkage::new(r.mu, T::ZERO));
}
