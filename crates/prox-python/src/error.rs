//! The crates' errors as Python exceptions.

use std::fmt::Display;

use prox_optim::Error;
use pyo3::PyErr;
use pyo3::exceptions::{PyOSError, PyValueError};

pyo3::import_exception!(proxpoint._errors, OutOfMemoryError);

/// A `ValueError` with this message.
pub(crate) fn invalid(cause: impl Display) -> PyErr {
    PyValueError::new_err(cause.to_string())
}

/// The exception for an error of `prox-fit`.
pub(crate) fn of_fit(error: prox_fit::Error) -> PyErr {
    if error.is_memory() { OutOfMemoryError::new_err(error.to_string()) } else { invalid(error) }
}

/// The exception for a model file that cannot be read. Its `message` may tell of a lack of memory.
pub(crate) fn of_file(message: String) -> PyErr {
    let is_memory = message.contains("there is not enough memory");
    if is_memory { OutOfMemoryError::new_err(message) } else { invalid(message) }
}

/// The exception for a model file that cannot be written.
pub(crate) fn of_writing(error: std::io::Error) -> PyErr {
    match error.kind() {
        std::io::ErrorKind::OutOfMemory => OutOfMemoryError::new_err(error.to_string()),
        _ => PyOSError::new_err(error.to_string()),
    }
}

/// The message of a failed step on dense rows of this width, with a position as NumPy writes it.
pub(crate) fn in_matrix(cause: &Error, width: usize) -> String {
    match *cause {
        Error::NotFinite { name: name @ ("rows" | "gradients"), index, value, .. } => {
            let name = if name == "rows" { "A" } else { name };
            format!("{name}[{}, {}] is {value}, but must be finite", index / width, index % width)
        }
        _ => cause.to_string(),
    }
}
