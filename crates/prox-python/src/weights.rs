//! The arithmetic of the weights of rows, and of their exposures.

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::error::of_fit;

/// The mean of the positive weights. A running mean cannot overflow.
#[pyfunction]
pub(crate) fn mean_weight(weights: PyReadonlyArray1<'_, f64>) -> PyResult<f64> {
    let counted = (1_u64..).zip(weights.as_slice()?.iter().filter(|&&weight| weight > 0.0));
    Ok(counted.fold(0.0, |mean, (count, weight)| mean + (weight - mean) / count as f64))
}

/// The factors that give each class the mean of these `totals`. One with no weight has the factor 1.
#[pyfunction]
pub(crate) fn balanced_factors(totals: Vec<f64>) -> Vec<f64> {
    let mean = totals.iter().sum::<f64>() / totals.len() as f64;
    totals.into_iter().map(|own| if own > 0.0 { mean / own } else { 1.0 }).collect()
}

/// The offset of each exposure. With the least float for the logarithm of 0, the predicted count is 0.
#[pyfunction]
pub(crate) fn log_exposures<'py>(
    exposures: PyReadonlyArray1<'py, f64>,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let values = exposures.as_slice()?;
    prox_fit::check_numbers("a column", values.len()).map_err(of_fit)?;
    Ok(PyArray1::from_iter(exposures.py(), values.iter().map(|own| own.ln().max(f64::MIN))))
}
