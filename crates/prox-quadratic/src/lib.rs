#![doc = include_str!("../README.md")]

mod error;
mod factorization_machine;
mod model;
mod optimizer;
mod path;
mod squared_margin;

pub use error::Error;
pub use factorization_machine::FactorizationMachine;
pub use model::QuadraticModel;
pub use optimizer::{QuadraticProxPoint, QuadraticStep};
pub use prox_optim::{Float, Sample};
pub use squared_margin::SquaredMargin;
