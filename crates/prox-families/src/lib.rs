#![doc = include_str!("../README.md")]

mod binomial;
mod cox;
mod definition;
mod gamma;
mod logistic;
mod margin;
mod negative_binomial;
mod poisson;
mod residual;
mod softmax;
mod targets;
mod term;
mod tweedie;

pub use binomial::BINOMIAL;
pub use cox::COX;
pub use definition::{Coupling, Definition, Family, Parameter};
pub use gamma::GAMMA;
pub use logistic::LOGISTIC;
pub use margin::{HINGE, SQUARED_HINGE};
pub use negative_binomial::NEGATIVE_BINOMIAL;
pub use poisson::POISSON;
pub use residual::{ABSOLUTE, EPSILON_INSENSITIVE, HUBER, QUANTILE, SQUARED};
pub use softmax::SOFTMAX;
pub use targets::{Observations, TargetFault, Targets};
pub use term::{Term, log_sigmoid, normalize};
pub use tweedie::TWEEDIE;
