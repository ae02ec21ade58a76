#![doc = include_str!("../README.md")]

mod certificate;
pub mod cluster;
mod coordinates;
mod datafit_problem;
mod driver;
mod engine;
mod error;
mod matrix;
mod methods;
mod options;
mod problem;
mod recession;
mod session;
mod softmax;
mod solution;
mod tuning;

pub use datafit_problem::{DatafitPath, DatafitProblem, Multiples};
pub use error::Error;
pub use matrix::{Index, Matrix};
pub use problem::{Path, Problem};
pub use prox_datafits::{Curvature, Datafit, Sample};
pub use prox_kernels::Float;
pub use prox_matrix::Block;
pub use softmax::{SoftmaxPath, SoftmaxProblem};
pub use solution::{DatafitSolution, Method, Progress, SoftmaxSolution, Solution, Status, Work};
