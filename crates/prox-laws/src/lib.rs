#![doc = include_str!("../README.md")]

mod checker;
mod datafit;
mod inputs;
mod loss;
mod macros;
mod pair;
mod regularizer;
mod required;
mod rounding;
mod runner;
mod violation;

pub use checker::Checker;
pub use violation::Violation;
