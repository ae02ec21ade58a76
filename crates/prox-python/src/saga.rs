//! The native half of `PointSaga`, which keeps its duals and its seed in Python.

use std::time::Instant;

use numpy::{PyArray1, PyReadonlyArray1, PyReadwriteArray1};
use prox_online::{FiniteSum, Index, PointSaga};
use prox_regularizers::{AnyRegularizer, Regularizer};
use pyo3::prelude::*;

use crate::array::{HeldRows, HeldSamples, Real, by_dtype, by_layout};
use crate::callback::Caller;
use crate::chunks::rows_in_chunk;
use crate::error::invalid;
use crate::loss::{self, DynLoss};
use crate::pool::{POLL_INTERVAL, poll};
use crate::regularizer;

type Object<'py> = Bound<'py, PyAny>;
type Saga<T> = PointSaga<T, DynLoss<T>, AnyRegularizer<T>>;

/// A `saga._Run`: the optimizer with its state, and the rows.
#[derive(FromPyObject)]
struct Run<'py, T: Real> {
    loss: Object<'py>,
    regularizer: Object<'py>,
    duals: PyReadonlyArray1<'py, T>,
    seed: u64,
    rows: HeldRows<'py, T>,
    samples: HeldSamples<'py, T>,
    losses: Option<Vec<Object<'py>>>,
}

impl<T: Real> Run<'_, T> {
    fn optimizer(&self, caller: &Caller) -> PyResult<Saga<T>> {
        let saga = PointSaga::new(loss::convert(&self.loss, caller)?)
            .with_regularizer(regularizer::convert(&self.regularizer, caller)?);
        Ok(saga.with_duals(self.duals.as_slice()?.to_vec()).with_seed(self.seed))
    }
}

/// Evaluates `$work` with the run's optimizer and its `FiniteSum`, without the GIL.
macro_rules! with_sum {
    ($run:expr, |$saga:pat_param, $sum:ident| $work:expr) => {{
        let (caller, rows) = (Caller::default(), $run.rows.rows()?);
        let samples = $run.samples.samples()?.collect(0..rows.count);
        caller.run(|| {
            let $saga = $run.optimizer(&caller)?;
            let losses = loss::convert_each($run.losses.as_deref(), &caller)?;
            caller.detach($run.loss.py(), || by_layout!(rows.layout,
                csr => {
                    let sum = FiniteSum::sparse(csr.starts, csr.indices, rows.values, &samples);
                    let $sum = &with_any_losses(sum, losses.as_deref());
                    $work
                },
                _ => {
                    let sum = FiniteSum::dense(rows.values, &samples);
                    let $sum = &with_any_losses(sum, losses.as_deref());
                    $work
                },
            ))
        })
    }};
}

fn with_any_losses<'a, T: Real, I: Index>(
    sum: FiniteSum<'a, T, DynLoss<T>, I, I>,
    losses: Option<&'a [DynLoss<T>]>,
) -> FiniteSum<'a, T, DynLoss<T>, I, I> {
    match losses {
        Some(losses) => sum.with_losses(losses),
        None => sum,
    }
}

/// An epoch. Returns its mean loss, the duals and the next seed.
#[pyfunction]
pub(crate) fn saga_epoch<'py>(
    run: &Object<'py>,
    x: &Object<'py>,
    eta: f64,
) -> PyResult<(f64, Object<'py>, u64)> {
    by_dtype!(x, epoch(run.extract()?, x.extract()?, eta))
}

fn epoch<'py, T: Real>(
    run: Run<'py, T>,
    mut x: PyReadwriteArray1<'py, T>,
    eta: f64,
) -> PyResult<(f64, Object<'py>, u64)> {
    let (py, x, rows) = (x.py(), x.as_slice_mut()?, run.rows.rows()?);
    let (loss, saga) = with_sum!(run, |mut saga, sum| {
        let is_lazy = saga.regularizer().shrinkage().is_some();
        let entries = if is_lazy { rows.values.len() / rows.count } else { rows.width };
        let (chunk, mut polled, mut outcome) = (rows_in_chunk(1, entries), Instant::now(), Ok(()));
        let mut next = chunk;
        let epoch = saga.epoch_while(x, T::of(eta), sum, &mut |steps| {
            if steps == 0 {
                next = chunk;
            } else if steps == next {
                next += chunk;
                if polled.elapsed() >= POLL_INTERVAL {
                    (outcome, polled) = (Python::attach(poll), Instant::now());
                }
            }
            outcome.is_ok()
        });
        outcome?;
        Ok((epoch.map_err(invalid)?.loss, saga))
    })?;
    Ok((loss.widen(), PyArray1::from_slice(py, saga.duals()).into_any(), saga.seed()))
}

/// The objective and the gap.
#[pyfunction]
pub(crate) fn saga_certify(run: &Object<'_>, x: &Object<'_>) -> PyResult<(f64, Option<f64>)> {
    by_dtype!(x, certify(run.extract()?, x.extract()?))
}

fn certify<T: Real>(run: Run<'_, T>, x: PyReadonlyArray1<'_, T>) -> PyResult<(f64, Option<f64>)> {
    let x = x.as_slice()?;
    let found = with_sum!(run, |saga, sum| saga.certify(x, sum).map_err(invalid))?;
    Ok((found.objective.widen(), found.gap.map(T::widen)))
}
