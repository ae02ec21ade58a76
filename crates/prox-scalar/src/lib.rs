#![doc = include_str!("../README.md")]

mod bracket;
mod error;
mod minimum;
mod point;
mod root;
mod sign_change;
mod spacing;

pub use bracket::{bracket_minimum, bracket_root};
pub use error::Error;
pub use minimum::{Minimum, brent_minimum};
pub use root::{bisect, brent_root, crossing};
