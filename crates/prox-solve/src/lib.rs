#![doc = include_str!("../README.md")]

mod certificate;
mod control;
mod cost;
mod data;
mod engine;
mod error;
mod margins;
mod newton;
mod path;
mod penalty;
mod problem;
mod recession;
mod rows;
mod solution;
mod task;

pub use data::{Index, Matrix};
pub use error::Error;
pub use path::Path;
pub use problem::Problem;
pub use prox_kernels::Float;
pub use prox_optim::Sample;
pub use solution::{Progress, Solution, Status};
