#![doc = include_str!("../README.md")]

mod error;
mod folds;
mod search;
mod splitter;

pub use error::Error;
pub use folds::{Fold, Folding, Outcome, Population};
pub use search::{Curve, Paths, Point, Rule, Trial, Trials, search};
pub use splitter::{Split, Splitter};
