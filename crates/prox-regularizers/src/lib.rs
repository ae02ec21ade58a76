#![doc = include_str!("../README.md")]

mod any;
mod combinators;
mod conjugate;
mod constraints;
mod error;
mod forward;
mod jacobian;
mod length;
mod level;
mod penalties;
mod regularizer;
mod scratch;
mod shrinkage;
mod summation;
mod term;
mod zero;

pub use any::{AnyRegularizer, Shared};
pub use combinators::{Blocks, Bounded, Shifted, Weighted};
pub use constraints::{Bounds, L1Ball, L2Ball, Simplex};
pub use error::{DimensionError, ParameterError};
pub use penalties::{
    ElasticNet, GroupL2, L1, L2Norm, LinfNorm, SortedL1, SquaredL2, TotalVariation,
};
pub use prox_kernels::Float;
pub use regularizer::Regularizer;
pub use scratch::Scratch;
pub use shrinkage::Shrinkage;
pub use zero::Zero;
