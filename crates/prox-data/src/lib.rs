#![doc = include_str!("../README.md")]

mod synthetic;

pub use synthetic::{Solution, Synthetic};
