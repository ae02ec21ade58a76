use prox_kernels::Float;

use crate::error::weight;
use crate::shrinkage::methods_from_shrinkage;
use crate::{ParameterError, Regularizer, Shrinkage};

/// The elastic net, `l1·‖x‖₁ + l2·‖x‖²/2`.
///
/// Its prox moves each coordinate `η·l1` towards zero, and then divides by `1 + η·l2`.
///
/// ```
/// use prox_regularizers::{ElasticNet, Regularizer, Scratch};
///
/// let mut x = [3.0, -0.5];
/// ElasticNet::new(1.0, 3.0)?.prox(1.0, &mut x, &mut Scratch::new());
/// assert_eq!(x, [0.5, 0.0]);
/// # Ok::<(), prox_regularizers::ParameterError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ElasticNet<T> {
    l1: T,
    l2: T,
}

impl<T: Float> ElasticNet<T> {
    /// The penalty with these two weights.
    ///
    /// # Errors
    /// If either is negative or not finite.
    pub fn new(l1: T, l2: T) -> Result<Self, ParameterError> {
        Ok(Self { l1: weight("l1", l1)?, l2: weight("l2", l2)? })
    }

    /// The penalty with weights that are not negative, but may have overflowed.
    pub(crate) fn saturating(l1: T, l2: T) -> Self {
        Self { l1: l1.min(T::MAX), l2: l2.min(T::MAX) }
    }
}

impl<T: Float> Regularizer<T> for ElasticNet<T> {
    methods_from_shrinkage!(|r| Shrinkage::new(r.l1, r.l2));
}
