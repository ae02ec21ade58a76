//! Regularization paths, which reach Python as compressed sparse rows.

use numpy::{PyArray1, PyArrayMethods};
use prox_fit::{Error, Options, Penalty, SparseFit};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::error::of_fit;
use crate::fit::{HeldData, report, train};

pub(crate) type Points = Vec<(f64, SparseFit)>;

/// The path of the penalty that `settings` leaves open.
#[pyfunction]
pub(crate) fn path<'py>(
    settings: &Bound<'py, PyAny>,
    data: HeldData<'py>,
) -> PyResult<Bound<'py, PyDict>> {
    let points = train(settings, &data, None, |data, options, progress| {
        prox_fit::sparse_path(data, &options, varied(&options)?, progress)
    })?;
    outcome(settings.py(), &points)
}

pub(crate) fn varied(options: &Options) -> Result<Penalty, Error> {
    options.auto.ok_or(Error::Unsupported("a path needs a penalty to vary"))
}

/// The fields of `_core.pyi`'s `Points`.
pub(crate) fn outcome<'py>(py: Python<'py>, points: &Points) -> PyResult<Bound<'py, PyDict>> {
    let count =
        points.iter().flat_map(|point| &point.1.outputs).map(|own| own.weights().len()).sum();
    prox_fit::check_numbers("a path", 2 * count).map_err(of_fit)?;
    let (mut weights, mut indices, mut starts) =
        (Vec::with_capacity(count), Vec::with_capacity(count), vec![0]);
    let (mut intercepts, mut reports) = (Vec::new(), Vec::new());
    for (_, fit) in points {
        for (k, output) in fit.outputs.iter().enumerate() {
            weights.extend_from_slice(output.weights());
            let first = (k * output.dimension()) as i64;
            indices.extend(output.columns().iter().map(|&j| first + i64::from(j)));
            intercepts.push(output.intercept());
        }
        starts.push(weights.len() as i64);
        reports.push(report(py, &fit.report, fit.is_stalled)?);
    }
    let shape = [points.len(), points.first().map_or(0, |(_, fit)| fit.outputs.len())];
    let [indices, starts] = [indices, starts].map(|places| PyArray1::from_vec(py, places));
    let outcome = PyDict::new(py);
    outcome.set_item("values", PyArray1::from_iter(py, points.iter().map(|point| point.0)))?;
    outcome.set_item("weights", (PyArray1::from_vec(py, weights), indices, starts))?;
    outcome.set_item("intercepts", PyArray1::from_vec(py, intercepts).reshape(shape)?)?;
    outcome.set_item("reports", reports)?;
    Ok(outcome)
}
