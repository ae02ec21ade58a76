#![doc = include_str!("../README.md")]

mod affine;
mod basis;
mod decomposition;
mod error;
mod nuclear_norm;
mod quadratic;

pub use affine::Affine;
pub use error::Error;
pub use nuclear_norm::NuclearNorm;
use prox_regularizers::{AnyRegularizer, Float, Shared};
pub use quadratic::Quadratic;

macro_rules! into_any {
    ($($regularizer:ident),*) => {$(
        impl<T: Float> From<$regularizer<T>> for AnyRegularizer<T> {
            fn from(regularizer: $regularizer<T>) -> Self {
                Shared::new(regularizer).into()
            }
        }
    )*};
}

into_any!(Affine, NuclearNorm, Quadratic);
