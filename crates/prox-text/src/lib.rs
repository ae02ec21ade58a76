#![doc = include_str!("../README.md")]

mod binary;
mod block;
mod compression;
pub mod date;
pub mod duration;
mod error;
pub mod float;
mod lines;
pub mod unit;

pub use block::Block;
pub use error::Error;
pub use lines::{LINE_BYTES, Lines, Options};
