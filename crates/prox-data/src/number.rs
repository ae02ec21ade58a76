//! Floats that must be finite.

pub(crate) use prox_text::float::{parse, parse_prefix, take_digits};

use crate::Error;
use crate::error::quote;

/// The finite number that is all of `text`, also as Fortran or C writes it.
pub(crate) fn parse_any(text: &str) -> Result<f64, Error> {
    finite(text, prox_text::float::parse_any(text))
}

/// `value` if it is finite, or else an error about the `text` that it was read from.
pub(crate) fn finite(text: &str, value: Option<f64>) -> Result<f64, Error> {
    match value {
        Some(value) if value.is_finite() => Ok(value),
        Some(_) => Err(Error::new(format!("{} is not a finite number", quote(text)))),
        None => Err(Error::new(format!("{} is not a number", quote(text)))),
    }
}
