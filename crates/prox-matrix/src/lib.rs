#![doc = include_str!("../README.md")]

pub mod design;
mod error;
mod matrix;
mod moments;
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
