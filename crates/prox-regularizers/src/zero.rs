use prox_kernels::Float;

use crate::{Regularizer, Scratch, Shrinkage};

/// No regularizer: `r(x) = 0`, whose prox changes nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Zero;

impl<T: Float> Regularizer<T> for Zero {
    fn value(&self, _: &[T], _: &mut Scratch<T>) -> T {
        T::ZERO
    }

    fn prox(&self, _: T, _: &mut [T], _: &mut Scratch<T>) {}

    fn jacobian_factor(&self, _: T, _: &[T], _: &[T], _: &mut [T], _: &mut Scratch<T>) -> bool {
        true
    }

    #[inline]
    fn shrinkage(&self) -> Option<Shrinkage<T>> {
        Some(Shrinkage::new(T::ZERO, T::ZERO))
    }

    fn is_separable(&self) -> bool {
        true
    }
}
