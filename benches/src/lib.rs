//! The timing problem, a tuned gradient step to compare with, and the timing of both side by side.

mod case;
mod gradient;
mod methods;
mod problem;
mod timing;

pub use case::{Case, TABLE};
pub use methods::{Softmax, adagrad, per_coordinate};
pub use problem::{Kind, Penalty, Problem, ROWS};
pub use timing::{Comparison, compare};

/// The examples of the README and the manual run as doctests here, because only an unpublished
/// package may read files outside itself.
#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
#[doc = include_str!("../../docs/rust.md")]
#[doc = include_str!("../../docs/extending.md")]
#[doc = include_str!("../../docs/fitting.md")]
struct Manual;
