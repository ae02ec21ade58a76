//! Regularization paths, which reach Python as compressed sparse rows.

use numpy::{PyArray1, PyArrayMethods};
use prox_fit::{Error, Options, Penalty, SparseFit};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::fit::{HeldData, report, train};
use crate::parameter::read;
use crate::settings::Factors;

pub(crate) type Points = Vec<(f64, SparseFit)>;

/// The path of the penalty that `settings` leaves open.
#[pyfunction]
pub(crate) fn path<'py>(
    settings: &Bound<'py, PyAny>,
    data: HeldData<'py>,
) -> PyResult<Bound<'py, PyDict>> {
    let factors = read(settings, "factors")?;
    let points = train(settings, &data, None, |data, options, progress| {
        let points = prox_fit::sparse_path(data, &options, varied(&options)?, progress)?;
        with_contrasts(points, &factors, &options)
    })?;
    outcome(settings.py(), &points)
}

pub(crate) fn varied(options: &Options) -> Result<Penalty, Error> {
    options.auto.ok_or(Error::Unsupported("a path needs a penalty to vary"))
}

/// Each point with the contrasts that a single fit at its value has.
pub(crate) fn with_contrasts(
    points: Points,
    factors: &Factors,
    options: &Options,
) -> Result<Points, Error> {
    if factors.is_empty() {
        return Ok(points);
    }
    let centred = |(value, fit): (f64, SparseFit)| {
        let options = options.clone().with_penalty(varied(options)?, value);
        Ok((value, SparseFit::from(fit.to_dense()?.with_contrasts(factors, &options)?)))
    };
    points.into_iter().map(centred).collect()
}

/// The fields of `_core.pyi`'s `Points`.
pub(crate) fn outcome<'py>(py: Python<'py>, points: &Points) -> PyResult<Bound<'py, PyDict>> {
    let (mut weights, mut indices, mut starts) = (Vec::new(), Vec::new(), vec![0]);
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
