//! The property tests of `prox-laws`, for objects from Python.

use prox_laws::Checker;
use pyo3::prelude::*;

use crate::callback::Caller;
use crate::{loss, regularizer};

/// The name and the report of the first law that fails in f64, for either object or for the pair.
#[pyfunction]
pub(crate) fn find_violation(
    py: Python<'_>,
    loss: Option<&Bound<'_, PyAny>>,
    regularizer: Option<&Bound<'_, PyAny>>,
    cases: u32,
    seed: u64,
) -> PyResult<Option<(&'static str, String)>> {
    let (caller, checker) = (Caller::default(), Checker::new().with_cases(cases).with_seed(seed));
    caller.run(|| {
        let h = loss.map(|h| loss::convert::<f64>(h, &caller)).transpose()?;
        let r = regularizer.map(|r| regularizer::convert::<f64>(r, &caller)).transpose()?;
        let verdict = caller.detach(py, || {
            h.as_ref().map_or(Ok(()), |h| checker.loss(h))?;
            r.as_ref().map_or(Ok(()), |r| checker.regularizer(r))?;
            h.as_ref().zip(r.as_ref()).map_or(Ok(()), |(h, r)| checker.pair(h, r))
        });
        Ok(verdict.err().map(|violation| (violation.law(), violation.to_string())))
    })
}
