#![doc = include_str!("../README.md")]

mod error;
mod link;
mod message;
mod questions;
mod worker;

pub use error::Error;
pub use link::{Line, Link, Round};
pub use message::{Header, Message, Request, combine};
pub use questions::{Lane, Solve};
pub use worker::{Worker, problem};
