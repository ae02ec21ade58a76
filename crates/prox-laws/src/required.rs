//! A loss or a regularizer with its overrides hidden.

use prox_conjugates::{Float, Loss};
use prox_regularizers::{DimensionError, Regularizer, Scratch};

/// Shows the required methods alone, so that the provided ones do the rest.
pub(crate) struct Required<'a, S: ?Sized>(pub(crate) &'a S);

impl<T: Float> Loss<T> for Required<'_, dyn Loss<T> + '_> {
    fn value(&self, z: T) -> T {
        self.0.value(z)
    }

    fn subgradient(&self, z: T) -> T {
        self.0.subgradient(z)
    }
}

impl<T: Float> Regularizer<T> for Required<'_, dyn Regularizer<T> + '_> {
    fn value(&self, x: &[T], scratch: &mut Scratch<T>) -> T {
        self.0.value(x, scratch)
    }

    fn prox(&self, eta: T, x: &mut [T], scratch: &mut Scratch<T>) {
        self.0.prox(eta, x, scratch);
    }

    fn check_dimension(&self, dimension: usize) -> Result<(), DimensionError> {
        self.0.check_dimension(dimension)
    }
}
