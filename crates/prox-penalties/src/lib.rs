#![doc = include_str!("../README.md")]

mod contrasts;
mod error;
mod grid;
mod penalties;
mod ray;
mod start;
mod term;

pub use contrasts::{Contrasts, Factor};
pub use error::Error;
pub use grid::{Grid, PER_DECADE, Source, Spread, Survey, Values};
pub use penalties::{Amounts, Penalties};
pub use ray::Ray;
pub use start::Optimum;
pub use term::Term;
