#![doc = include_str!("../README.md")]

#[doc(hidden)]
pub mod design;
mod error;
mod matrix;
mod moments;
#[doc(hidden)]
pub mod parallel;
mod products;
mod reader;
mod storage;
mod trusted;
mod tuning;
mod validation;

pub use error::Error;
pub use matrix::{Block, Matrix, Row};
pub use moments::{Column, describe};
pub use storage::Index;
