#![doc = include_str!("../README.md")]

mod certificate;
pub mod cluster;
mod control;
mod cost;
mod data;
mod engine;
mod error;
mod margins;
mod matrix;
mod newton;
mod options;
mod path;
mod penalty;
mod problem;
mod recession;
mod rows;
mod softmax;
mod solution;
mod task;
mod working_set;

pub use error::Error;
pub use matrix::Matrix;
pub use path::Path;
pub use problem::Problem;
pub use prox_kernels::Float;
pub use prox_matrix::{Block, Index};
pub use prox_optim::Sample;
pub use softmax::{SoftmaxPath, SoftmaxProblem, SoftmaxSolution};
pub use solution::{Progress, Solution, Status};
