#![doc = include_str!("../README.md")]

mod active;
mod batch;
mod curvature;
mod direct;
mod error;
mod gram;
mod losses;
mod newton;
mod oracle;
mod rows;
mod solver;

pub use batch::{Batch, Margin, Places};
pub use error::Error;
pub use losses::Losses;
use prox_kernels::Float;
pub use prox_qp::{Separable, Tangent};
pub use solver::{Solver, Step};
