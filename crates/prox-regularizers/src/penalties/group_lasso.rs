use prox_kernels::Float;

use crate::forward::methods_from;
use crate::partition::Partition;
use crate::{GroupL2, ParameterError, Regularizer, SparseGroupLasso};

/// The group lasso with a weight and any members for each group, `Σ μ_g‖x_g‖₂` (Yuan and Lin,
/// 2006).
///
/// The groups are disjoint, and a coordinate that is in none is free. The prox is that of
/// [`L2Norm`](crate::L2Norm) on each group.
///
/// ```
/// use prox_regularizers::{GroupLasso, Regularizer, Scratch};
///
/// let mut x = [3.0, 7.0, 4.0, -2.0];
/// GroupLasso::new(4, [(2.5, vec![0, 2]), (1.0, vec![3])])?.prox(1.0, &mut x, &mut Scratch::new());
/// assert_eq!(x, [1.5, 7.0, 2.0, -1.0]);
/// # Ok::<(), prox_regularizers::ParameterError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct GroupLasso<T>(SparseGroupLasso<T>);

impl<T: Float> GroupLasso<T> {
    /// The penalty on an x of length `dimension`, from each group's weight and coordinates.
    ///
    /// # Errors
    /// If a weight is negative or not finite, or a coordinate is given twice or is not below
    /// `dimension`.
    pub fn new(
        dimension: usize,
        groups: impl IntoIterator<Item = (T, impl IntoIterator<Item = usize>)>,
    ) -> Result<Self, ParameterError> {
        Ok(Self(SparseGroupLasso::of_groups(Partition::new(dimension, groups)?)))
    }
}

impl<T: Float> SparseGroupLasso<T> {
    /// Adds `l1·‖x‖₁` to `groups`, which is a [`GroupL2`] or a [`GroupLasso`].
    ///
    /// # Errors
    /// If `l1` is negative or not finite.
    pub fn new(l1: T, groups: impl Into<GroupLasso<T>>) -> Result<Self, ParameterError> {
        groups.into().0.with_l1(l1)
    }
}

impl<T: Float> From<GroupL2<T>> for GroupLasso<T> {
    fn from(groups: GroupL2<T>) -> Self {
        Self(SparseGroupLasso::of_groups(groups.partition()))
    }
}

impl<T: Float> Regularizer<T> for GroupLasso<T> {
    methods_from!(|groups| groups.0);
}
