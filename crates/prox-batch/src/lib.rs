#![doc = include_str!("../README.md")]

mod active;
mod batch;
mod costs;
mod curvature;
mod direct;
mod error;
mod gram;
mod newton;
mod oracle;
mod rows;
mod solver;

pub use batch::{Batch, Margin, Places};
pub use costs::Costs;
pub use error::Error;
use prox_kernels::Float;
pub use prox_qp::{Separable, Tangent};
pub use solver::{Solver, Step};
