#![doc = include_str!("../README.md")]

mod boxed;
mod cholesky;
mod error;
mod low_rank;
mod matrix;
mod newton;
mod separable;
mod solver;
mod state;

pub use error::Error;
pub use matrix::Matrix;
pub use prox_conjugates::Tangent;
pub use prox_kernels::Float;
pub use separable::Separable;
pub use solver::Solver;
