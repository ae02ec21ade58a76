//! A panic as an ordinary exception.
//!
//! Arrays are borrowed and checked once, so another thread can still put an index out of range.
//! PyO3 would print that panic, and raise what `except Exception` misses.

use std::panic;
use std::sync::{Mutex, PoisonError};

use pyo3::PyErr;
use pyo3::exceptions::PyRuntimeError;

/// The place and the message of the last panic, on any thread.
static LAST: Mutex<String> = Mutex::new(String::new());

/// Keeps each panic's message for [`exception`]. It is printed only if a backtrace is asked for.
pub(crate) fn record() {
    let print = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        *LAST.lock().unwrap_or_else(PoisonError::into_inner) = panic.to_string().replace('\n', " ");
        if std::env::var_os("RUST_BACKTRACE").is_some_and(|level| level != "0") {
            print(panic);
        }
    }));
}

/// The exception for a panic that has just been caught.
pub(crate) fn exception() -> PyErr {
    let cause = LAST.lock().unwrap_or_else(PoisonError::into_inner);
    PyRuntimeError::new_err(format!(
        "an input was changed while this call read it, or else proxpoint has a bug ({cause})"
    ))
}
