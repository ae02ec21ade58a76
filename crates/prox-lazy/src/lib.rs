#![doc = include_str!("../README.md")]

mod clock;
mod drifting;
mod shrinking;
mod sizes;
mod timeline;

pub use drifting::DriftingVector;
pub use shrinking::ShrinkingVector;
