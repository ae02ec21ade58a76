#![doc = include_str!("../README.md")]

mod cox;
mod curvature;
mod datafit;
mod error;
mod margins;
mod sampling;
mod separable;
mod shape;
mod softmax;
mod tuning;

pub use cox::{Cox, Survival, SurvivalError, Ties};
pub use curvature::Curvature;
pub use datafit::Datafit;
pub use error::Error;
pub use margins::Margins;
pub use prox_optim::Sample;
#[doc(hidden)]
pub use sampling::typical;
pub use separable::{Asymptote, ByRows, Measure, Rounded, Separable};
pub use shape::{Shape, Smoothness};
pub use softmax::Softmax;
