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
mod partition;
mod penalties;
mod regularizer;
mod scratch;
mod sets;
mod shared;
mod shrinkage;
mod summation;
mod term;
mod zero;

pub use any::AnyRegularizer;
pub use combinators::{Blocks, Bounded, Permuted, Scaled, Shifted, Tilted, Weighted};
pub use constraints::{Bounds, HalfSpace, L1Ball, L2Ball, Monotone, SecondOrderCone, Simplex};
pub use error::{DimensionError, ParameterError};
pub use penalties::{
    ElasticNet, FusedLasso, GroupL2, GroupLasso, L1, L2Norm, LinfNorm, SortedL1, SparseGroupLasso,
    SquaredL2, TotalVariation,
};
pub use prox_kernels::Float;
pub use regularizer::Regularizer;
pub use scratch::Scratch;
pub use shared::Shared;
pub use shrinkage::Shrinkage;
pub use zero::Zero;
