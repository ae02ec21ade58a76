//! A fitted model, which Python keeps as arrays.

use numpy::{PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2};
use prox_fit::{Coefficients, LinearModel, Loss, Rows};
use pyo3::prelude::*;

use crate::array::{HeldMatrix, optional};
use crate::callback::Caller;
use crate::error::{invalid, of_fit};
use crate::pool;
use crate::settings::named_loss;

/// The weights and the intercept of each score.
pub(crate) type HeldModel<'py> = (PyReadonlyArray2<'py, f64>, PyReadonlyArray1<'py, f64>);

pub(crate) fn from_arrays(
    loss: Loss,
    (weights, intercepts): &HeldModel<'_>,
) -> PyResult<LinearModel> {
    let weights = weights.as_array();
    prox_fit::check_numbers("a model", weights.len()).map_err(of_fit)?;
    let outputs = weights.rows().into_iter().zip(intercepts.as_slice()?);
    let outputs = outputs.map(|(row, &intercept)| Coefficients::new(row.to_vec(), intercept));
    let make = if loss.is_classification() { LinearModel::new } else { LinearModel::of_targets };
    make(loss, outputs.collect()).map_err(invalid)
}

/// The weights of each score, and the intercepts.
type Arrays<'py> = (Bound<'py, PyArray2<f64>>, Bound<'py, PyArray1<f64>>);

pub(crate) fn to_arrays<'py>(py: Python<'py>, model: &LinearModel) -> PyResult<Arrays<'py>> {
    let outputs = model.outputs();
    prox_fit::check_numbers("a model", outputs.len() * model.weights().len()).map_err(of_fit)?;
    let weights = Vec::from_iter(outputs.iter().map(Coefficients::weights)).concat();
    let weights = PyArray1::from_vec(py, weights);
    let intercepts = PyArray1::from_iter(py, outputs.iter().map(Coefficients::intercept));
    Ok((weights.reshape([outputs.len(), model.weights().len()])?, intercepts))
}

/// The rows of a matrix, with any offsets of their scores.
pub(crate) fn with_offsets<'a>(rows: Rows<'a>, offsets: Option<&'a [f64]>) -> PyResult<Rows<'a>> {
    offsets.map_or(Ok(rows), |offsets| rows.with_score_offsets(offsets).map_err(invalid))
}

/// The scores, with the difference in place of one for each of two classes.
fn decisions(model: &LinearModel, rows: &Rows<'_>) -> Vec<f64> {
    let scores = model.scores(rows);
    if model.outputs().len() == 2 {
        scores.chunks(2).map(|pair| pair[1] - pair[0]).collect()
    } else {
        scores
    }
}

/// The "scores", "decisions", "predictions", "probabilities" or "log-probabilities" of the rows, one row after
/// another.
#[pyfunction]
pub(crate) fn predict<'py>(
    py: Python<'py>,
    output: &str,
    loss: &str,
    model: HeldModel<'py>,
    rows: HeldMatrix<'py>,
    offsets: Option<PyReadonlyArray1<'py, f64>>,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let (model, caller) = (from_arrays(named_loss(loss)?, &model)?, Caller::default());
    let (matrix, offsets) = (rows.borrow()?, optional(&offsets)?);
    let values = caller.run(|| {
        pool::run::<_, ()>(py, &caller, 1, None, |_| {
            let rows = with_offsets(matrix.checked()?.into(), offsets)?;
            let has_labels = output == "predictions" && model.class_count().is_some();
            let numbers = if has_labels { 1 } else { model.outputs().len() };
            prox_fit::check_prediction(rows.len(), numbers).map_err(of_fit)?;
            match output {
                "scores" => Some(model.scores(&rows)),
                "decisions" => Some(decisions(&model, &rows)),
                "predictions" => Some(model.predict(&rows)),
                // One less the second class's probability would round a small one to 0.
                "probabilities" => model
                    .log_probabilities(&rows)
                    .map(|all| all.into_iter().map(f64::exp).collect()),
                _ => model.log_probabilities(&rows),
            }
            .ok_or_else(|| invalid("the loss has no probabilities"))
        })
    })?;
    Ok(PyArray1::from_vec(py, values))
}
