//! Reading the attributes of Python objects.

use prox_optim::Float;
use pyo3::exceptions::{PyOverflowError, PyTypeError, PyValueError};
use pyo3::prelude::*;

use crate::error::invalid;

/// The attribute `name`, or an error that names it.
pub(crate) fn read<'py, V: FromPyObjectOwned<'py>>(
    object: &Bound<'py, PyAny>,
    name: &str,
) -> PyResult<V> {
    let py = object.py();
    object.getattr(name)?.extract().map_err(|error: V::Error| {
        let error: PyErr = error.into();
        let message = format!("{name}: {}", error.value(py));
        if error.is_instance_of::<PyOverflowError>(py) || error.is_instance_of::<PyValueError>(py) {
            invalid(message)
        } else {
            PyTypeError::new_err(message)
        }
    })
}

pub(crate) fn number<T: Float>(object: &Bound<'_, PyAny>, name: &str) -> PyResult<T> {
    read(object, name).map(T::of)
}

pub(crate) fn numbers<T: Float>(object: &Bound<'_, PyAny>, name: &str) -> PyResult<Vec<T>> {
    Ok(read::<Vec<f64>>(object, name)?.into_iter().map(T::of).collect())
}

/// The name of the built-in that `object` is, or `None` for a class of the user's.
///
/// `base` is the class of the package from which it must descend.
pub(crate) fn kind(object: &Bound<'_, PyAny>, base: &str) -> PyResult<Option<String>> {
    if !object.is_instance(&base_class(object.py(), base)?)? {
        let message = format!("expected an instance of proxpoint.{base}, not {}", object.repr()?);
        return Err(PyTypeError::new_err(message));
    }
    read(object, "_kind")
}

/// Whether the class of `object` replaces the `method` that `base` provides.
pub(crate) fn overrides(object: &Bound<'_, PyAny>, base: &str, method: &str) -> PyResult<bool> {
    let provided = base_class(object.py(), base)?.getattr(method)?;
    Ok(!object.get_type().getattr(method)?.is(provided))
}

fn base_class<'py>(py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyAny>> {
    py.import("proxpoint._interface")?.getattr(name)
}
