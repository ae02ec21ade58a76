#![doc = include_str!("../README.md")]

mod contents;
mod document;
mod input;
mod json;
mod levels;
mod size;
mod source;
mod state;
mod weights;

pub use contents::{Contents, Error, Learner, Output};
pub use levels::with_all_levels;
pub use size::{MOST_WEIGHTS, check_loadable};
pub use state::{ElasticNet, Settings, State, align};
