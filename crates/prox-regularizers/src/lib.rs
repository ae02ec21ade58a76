#![doc = include_str!("../README.md")]

mod error;
mod regularizer;
mod scratch;
mod shrinkage;
mod zero;

pub use error::DimensionError;
pub use prox_kernels::Float;
pub use regularizer::Regularizer;
pub use scratch::Scratch;
pub use shrinkage::Shrinkage;
pub use zero::Zero;
