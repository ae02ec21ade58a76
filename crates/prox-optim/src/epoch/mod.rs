//! A pass over many rows in one call.

mod dense;
mod pipeline;
mod report;
mod schedule;
mod sparse;
mod thresholding;

pub use self::report::{Epoch, EpochError};
pub use self::schedule::Schedule;
