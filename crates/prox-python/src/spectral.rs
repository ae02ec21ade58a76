//! The regularizers of `prox-spectral`, each made once for its Python object.

use std::any::Any;
use std::sync::OnceLock;

use numpy::PyReadonlyArrayDyn;
use prox_regularizers::AnyRegularizer;
use prox_spectral::{Affine, Quadratic};
use pyo3::prelude::*;

use crate::array::Real;
use crate::error::{invalid, of_fit};

/// Keeps a regularizer's decomposition, in `f32` and in `f64`, from one call to the next.
#[pyclass(frozen, module = "proxpoint._core")]
#[derive(Debug, Default)]
pub(crate) struct Decomposed([OnceLock<Box<dyn Any + Send + Sync>>; 2]);

#[pymethods]
impl Decomposed {
    #[new]
    fn new() -> Self {
        Self::default()
    }
}

/// The entries of the attribute `name`, row after row.
fn entries<T: Real>(r: &Bound<'_, PyAny>, name: &str) -> PyResult<Vec<T>> {
    let array = r.py().import("numpy")?.call_method1("array", (r.getattr(name)?, "float64"))?;
    Ok(array
        .extract::<PyReadonlyArrayDyn<'_, f64>>()?
        .as_slice()?
        .iter()
        .map(|&x| T::of(x))
        .collect())
}

/// Converts a `proxpoint.Affine` or a `proxpoint.Quadratic`.
pub(crate) fn convert<T: Real>(r: &Bound<'_, PyAny>, kind: &str) -> PyResult<AnyRegularizer<T>> {
    let decomposed = r.getattr("_decomposed")?.cast_into::<Decomposed>()?;
    let slot = &decomposed.get().0[usize::from(size_of::<T>() == size_of::<f64>())];
    if let Some(kept) = slot.get().and_then(|kept| kept.downcast_ref::<AnyRegularizer<T>>()) {
        return Ok(kept.clone());
    }
    let matrix = r.getattr(if kind == "Affine" { "A" } else { "Q" })?;
    let rows = matrix.len()?;
    let columns = if rows == 0 { 0 } else { matrix.get_item(0)?.len()? };
    prox_fit::check_decomposition(rows, columns).map_err(of_fit)?;
    let made = if kind == "Affine" {
        let (a, b) = (entries::<T>(r, "A")?, entries(r, "b")?);
        r.py().detach(|| Affine::new(&a, &b).map(AnyRegularizer::from))
    } else {
        let q = entries::<T>(r, "Q")?;
        r.py().detach(|| Quadratic::new(&q).map(AnyRegularizer::from))
    };
    let made = made.map_err(invalid)?;
    slot.get_or_init(|| Box::new(made.clone()));
    Ok(made)
}
