#![doc = include_str!("../README.md")]
#![allow(missing_docs, missing_debug_implementations, reason = "no item is a public interface")]
#![allow(clippy::missing_errors_doc, clippy::missing_panics_doc, reason = "as above")]

mod blocks;
mod dual;
mod envelope;
mod error;
mod hessian;
mod penalty;
mod restrict;
mod terms;
mod tuning;

#[doc(hidden)]
pub use {
    dual::{Dual, Primal},
    envelope::{Envelope, Rounding, Tau},
    error::Error,
    hessian::{Hessian, Jacobian},
    penalty::{Block, Penalty, median},
    terms::{Terms, Widened},
    tuning::PROX_ROUNDINGS,
};
