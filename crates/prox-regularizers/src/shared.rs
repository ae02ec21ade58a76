//! A regularizer whose type is erased.

use std::fmt;
use std::sync::Arc;

use prox_kernels::Float;

use crate::Regularizer;
use crate::forward::methods_from;

/// A regularizer of any type behind a shared pointer, so that it is `Clone` and `Debug`.
#[derive(Clone)]
pub struct Shared<T> {
    regularizer: Arc<dyn Regularizer<T> + Send + Sync>,
    name: &'static str,
}

impl<T: Float> Shared<T> {
    /// Takes ownership of `regularizer`.
    pub fn new<R: Regularizer<T> + Send + Sync + 'static>(regularizer: R) -> Self {
        Self { regularizer: Arc::new(regularizer), name: std::any::type_name::<R>() }
    }
}

impl<T> fmt::Debug for Shared<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name)
    }
}

impl<T: Float> Regularizer<T> for Shared<T> {
    methods_from!(|shared| shared.regularizer);
}
