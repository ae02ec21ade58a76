//! The families of models: how a target enters a loss, and what a score says of it.
//!
//! A new one is a file with a [`Definition`] and a [`Family`], and a line in `loss.rs`.

pub(crate) mod binomial;
mod definition;
pub(crate) mod gamma;
pub(crate) mod logistic;
pub(crate) mod margin;
pub(crate) mod poisson;
pub(crate) mod residual;
pub(crate) mod softmax;
mod targets;
mod term;

pub(crate) use self::definition::{Coupling, Definition, Family, Parameter};
pub(crate) use self::targets::{Observations, Targets};
pub(crate) use self::term::{Term, log_sigmoid, normalize};
