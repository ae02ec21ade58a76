#![doc = include_str!("../README.md")]
#![allow(missing_docs, missing_debug_implementations, reason = "no item is a public interface")]
#![allow(clippy::missing_errors_doc, clippy::missing_panics_doc, reason = "as above")]

#[doc(hidden)]
pub mod cluster;
mod error;
mod line_search;
#[doc(hidden)]
pub mod memory;
mod rows;
mod summary;
mod tuning;

#[doc(hidden)]
pub use {
    error::Error,
    line_search::Line,
    rows::{
        Barrier, Curved, DualPoint, Hessian, Linearization, Linearized, Request, Rows, Sums, Times,
    },
    summary::{Summary, Totals},
    tuning::{CLEAR_RATE, STILL_RATE},
};
