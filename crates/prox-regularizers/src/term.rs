//! Working with the terms that regularizers lend for their blocks.

use prox_kernels::Float;

use crate::Regularizer;
use crate::regularizer::is_uniform;

/// What `work` makes of the term of the block that holds `j`.
pub(crate) fn with_term<T: Float, V: Default>(
    r: &(impl Regularizer<T> + ?Sized),
    j: usize,
    mut work: impl FnMut(&dyn Regularizer<T>) -> V,
) -> V {
    let mut result = V::default();
    r.with_block(j, &mut |term| result = work(term));
    result
}

/// Whether each coordinate is a block by itself.
pub(crate) fn splits_fully<T: Float>(r: &impl Regularizer<T>, dimension: usize) -> bool {
    // Any function of one coordinate splits, so look at two where `r` allows it.
    let probe = if dimension < 2 && r.check_dimension(2).is_ok() { 2 } else { dimension };
    r.shrinkage().is_some()
        || is_uniform(r)
        || (r.check_dimension(probe).is_ok() && (0..probe).all(|j| r.block_of(j) == j))
}

/// Whether `r` is known to be 0 everywhere.
pub(crate) fn is_zero<T: Float>(r: &dyn Regularizer<T>) -> bool {
    r.shrinkage().is_some_and(|shrinkage| shrinkage.is_zero())
}
