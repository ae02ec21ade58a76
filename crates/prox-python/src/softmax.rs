//! The native half of `SoftmaxProxPoint`.

use numpy::{PyArray1, PyReadonlyArray1, PyReadwriteArray2, PyUntypedArrayMethods};
use prox_optim::{Error, SoftmaxProxPoint, SparseSoftmaxProxPoint};
use pyo3::prelude::*;

use crate::array::{HeldRows, Real, by_dtype, by_layout};
use crate::callback::Caller;
use crate::chunks::Chunks;
use crate::error::invalid;
use crate::regularizer;

type Object<'py> = Bound<'py, PyAny>;

/// The step on one dense row. It returns the loss, the penalty and the duals.
#[pyfunction]
pub(crate) fn softmax_step<'py>(
    regularizer: &Object<'py>,
    w: &Object<'py>,
    etas: &Object<'py>,
    a: &Object<'py>,
    label: usize,
    weight: f64,
) -> PyResult<(f64, f64, Object<'py>)> {
    by_dtype!(w, step(regularizer, w.extract()?, etas.extract()?, a.extract()?, label, weight))
}

fn step<'py, T: Real>(
    r: &Object<'py>,
    mut w: PyReadwriteArray2<'py, T>,
    etas: PyReadonlyArray1<'py, T>,
    a: PyReadonlyArray1<'py, T>,
    label: usize,
    weight: f64,
) -> PyResult<(f64, f64, Object<'py>)> {
    let caller = Caller::default();
    caller.run(|| {
        let optimizer = SoftmaxProxPoint::new(w.shape()[0]).map_err(invalid)?;
        let mut optimizer = optimizer.with_regularizer(regularizer::convert::<T>(r, &caller)?);
        let (w, a, weight) = (w.as_slice_mut()?, a.as_slice()?, T::of(weight));
        let step = match etas.as_slice()? {
            &[eta] => optimizer.step_with(w, eta, a, label, weight),
            etas => optimizer.step_per_coordinate_with(w, etas, a, label, weight),
        };
        let step = step.map_err(invalid)?;
        let duals = PyArray1::from_slice(r.py(), optimizer.duals()).into_any();
        Ok((step.loss.widen(), step.penalty.widen(), duals))
    })
}

/// A step on each row, with its own size, label and weight. It returns the mean loss.
#[pyfunction]
pub(crate) fn softmax_epoch(
    regularizer: &Object<'_>,
    w: &Object<'_>,
    rows: &Object<'_>,
    samples: &Object<'_>,
    progress: Option<Py<PyAny>>,
) -> PyResult<f64> {
    by_dtype!(w, epoch(regularizer, w.extract()?, rows.extract()?, samples.extract()?, progress))
}

type Schedule<'py, T> =
    (PyReadonlyArray1<'py, T>, PyReadonlyArray1<'py, usize>, PyReadonlyArray1<'py, T>);

fn epoch<T: Real>(
    r: &Object<'_>,
    mut w: PyReadwriteArray2<'_, T>,
    rows: HeldRows<'_, T>,
    (etas, labels, weights): Schedule<'_, T>,
    progress: Option<Py<PyAny>>,
) -> PyResult<f64> {
    let (caller, classes, rows) = (Caller::default(), w.shape()[0], rows.rows()?);
    let (etas, labels, weights) = (etas.as_slice()?, labels.as_slice()?, weights.as_slice()?);
    let (py, w) = (r.py(), w.as_slice_mut()?);
    let entries = classes * (rows.values.len() / rows.count);
    let chunks = Chunks { rows: rows.count, batch_size: 1, entries, progress };
    let each_row = |step: &mut dyn FnMut(usize) -> Result<T, Error>| {
        chunks.run(&mut |part| {
            let count = part.len() as f64;
            part.map(|i| match step(i) {
                Ok(loss) => Ok(loss.widen() / count),
                Err(cause) => Err(invalid(format!("at row {i}: {cause}"))),
            })
            .sum()
        })
    };
    caller.run(|| {
        let r = regularizer::convert::<T>(r, &caller)?;
        caller.detach(py, || {
            by_layout!(rows.layout,
                pattern => {
                    let optimizer = SparseSoftmaxProxPoint::new(classes, w.to_vec());
                    let mut optimizer = optimizer.and_then(|o| o.regularized(r)).map_err(invalid)?;
                    let loss = each_row(&mut |i| {
                        let places = pattern.starts[i] as usize..pattern.starts[i + 1] as usize;
                        let (indices, values) = (&pattern.indices[places.clone()], &rows.values[places]);
                        Ok(optimizer.step_with(etas[i], indices, values, labels[i], weights[i])?.loss)
                    })?;
                    w.iter_mut().zip(optimizer.weights()).for_each(|(w, weight)| *w = weight);
                    Ok(loss)
                },
                _ => {
                    let mut optimizer = SoftmaxProxPoint::new(classes).map_err(invalid)?.with_regularizer(r);
                    each_row(&mut |i| {
                        let a = &rows.values[i * rows.width..][..rows.width];
                        Ok(optimizer.step_with(w, etas[i], a, labels[i], weights[i])?.loss)
                    })
                },
            )
        })
    })
}
