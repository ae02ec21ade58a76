#![doc = include_str!("../README.md")]

mod float;

pub use float::Float;
