#![doc = include_str!("../README.md")]

mod need;
mod sizes;

pub use need::Need;
pub use sizes::{Sizes, Sparsity};
