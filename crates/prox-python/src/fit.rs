//! Fits, paths and updates, by `prox-fit`.

use numpy::PyReadonlyArray1;
use prox_fit::{Dataset, Error, Fit, Options, Progress, Status, Stream};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::array::{HeldMatrix, optional};
use crate::callback::Caller;
use crate::error::invalid;
use crate::model::{HeldModel, Learner, from_arrays, to_arrays, with_offsets};
use crate::parameter::read;
use crate::{pool, settings};

/// The arrays of a `_data.Data`. It has either targets or classes.
#[derive(FromPyObject)]
pub(crate) struct HeldData<'py> {
    rows: HeldMatrix<'py>,
    targets: Option<PyReadonlyArray1<'py, f64>>,
    classes: Option<PyReadonlyArray1<'py, u32>>,
    weights: Option<PyReadonlyArray1<'py, f64>>,
    offsets: Option<PyReadonlyArray1<'py, f64>>,
}

/// Runs `work` on the data set, in a pool, with the options of `settings` and any `initial` model.
pub(crate) fn train<V: Send>(
    settings: &Bound<'_, PyAny>,
    data: &HeldData<'_>,
    initial: Option<HeldModel<'_>>,
    work: impl FnOnce(&Dataset<'_>, Options, &(dyn Fn(Progress) + Sync)) -> Result<V, Error> + Send,
) -> PyResult<V> {
    let (matrix, targets) = (data.rows.borrow()?, optional(&data.targets)?.unwrap_or_default());
    let (classes, weights) = (optional(&data.classes)?, optional(&data.weights)?);
    let (offsets, threads) = (optional(&data.offsets)?, read(settings, "n_threads")?);
    let listener: Option<Py<PyAny>> = read(settings, "progress")?;
    let listen = |py: Python<'_>, now: Progress| {
        let report = (now.output, now.outputs, now.passes, now.objective, now.candidate);
        listener.iter().try_for_each(|listener| listener.call1(py, report).map(drop))
    };
    let caller = Caller::default();
    caller.run(|| {
        let mut options = settings::options(settings, &caller)?;
        options.initial = initial.map(|model| from_arrays(options.loss, &model)).transpose()?;
        let listen = listener.is_some().then_some(&listen as _);
        pool::run(settings.py(), &caller, threads, listen, |progress| {
            let rows = with_offsets(matrix.checked()?.into(), offsets)?;
            let data = match classes {
                Some(classes) => Dataset::from_classes(rows, classes),
                None => Dataset::new(rows, targets),
            };
            let data = data.and_then(|data| weights.map_or(Ok(data), |all| data.weighted(all)));
            data.and_then(|data| work(&data, options, progress)).map_err(invalid)
        })
    })
}

/// The fields of `_core.pyi`'s `Outcome`.
pub(crate) fn outcome<'py>(py: Python<'py>, fit: &Fit) -> PyResult<Bound<'py, PyDict>> {
    let status = match fit.report.status {
        Status::Converged => "converged",
        Status::NoOptimum => "no optimum",
        _ if fit.is_stalled => "stalled",
        _ => "unfinished",
    };
    let search = fit.cross_validation.as_ref().map(|search| {
        let candidates = search.candidates.iter().map(|at| (at.value, at.loss, at.standard_error));
        (candidates.collect::<Vec<_>>(), search.best)
    });
    let outcome = PyDict::new(py);
    outcome.set_item("model", to_arrays(py, &fit.model)?)?;
    outcome.set_item("objective", fit.report.objective)?;
    outcome.set_item("gap", fit.report.gap)?;
    outcome.set_item("iterations", fit.report.passes)?;
    outcome.set_item("status", status)?;
    outcome.set_item("separating_columns", fit.separating_columns())?;
    outcome.set_item("cross_validation", search)?;
    Ok(outcome)
}

/// The fit to the optimum.
#[pyfunction]
pub(crate) fn fit<'py>(
    settings: &Bound<'py, PyAny>,
    data: HeldData<'py>,
    initial: Option<HeldModel<'py>>,
) -> PyResult<Bound<'py, PyDict>> {
    let factors = read(settings, "factors")?;
    let fit = train(settings, &data, initial, |data, options, progress| {
        let fit = prox_fit::fit_with_progress(data, &options, progress)?;
        settings::with_contrasts(fit, &factors, &options)
    })?;
    outcome(settings.py(), &fit)
}

/// The model's mean deviance on the rows, or its mean loss if it has none.
#[pyfunction]
pub(crate) fn deviance<'py>(
    settings: &Bound<'py, PyAny>,
    data: HeldData<'py>,
    model: HeldModel<'py>,
) -> PyResult<f64> {
    train(settings, &data, Some(model), |data, options, _| {
        options.initial.as_ref().ok_or(Error::Empty)?.deviance(data, &options)
    })
}

/// Each value of the penalty that `settings` leaves open, with its fit.
#[pyfunction]
pub(crate) fn path<'py>(
    settings: &Bound<'py, PyAny>,
    data: HeldData<'py>,
) -> PyResult<Vec<(f64, Bound<'py, PyDict>)>> {
    let points = train(settings, &data, None, |data, options, progress| {
        let penalty = options.auto.ok_or(Error::Unsupported("a path needs a penalty to vary"))?;
        prox_fit::path_with_progress(data, &options, penalty, progress)
    })?;
    points.iter().map(|point| Ok((point.value, outcome(settings.py(), &point.fit)?))).collect()
}

/// One pass over the rows, from an `initial` model that has seen `rows_seen` others.
///
/// The `learner` goes on where it stopped, unless the model or the loss has been changed since.
#[pyfunction]
pub(crate) fn partial_fit<'py>(
    settings: &Bound<'py, PyAny>,
    data: HeldData<'py>,
    initial: Option<HeldModel<'py>>,
    rows_seen: u64,
    classes: Option<usize>,
    learner: Option<&Learner>,
) -> PyResult<(Bound<'py, PyDict>, Learner)> {
    let fit = train(settings, &data, initial, |data, mut options, _| {
        let kept = learner.filter(|kept| Some(&kept.0) == options.initial.as_ref());
        options.initial = kept.map(|kept| kept.0.clone()).or(options.initial);
        options.initial_rows = rows_seen;
        let mut stream = Stream::new(&options)?;
        if let Some(classes) = classes {
            stream = stream.with_classes(classes)?;
        }
        stream.feed(data)?;
        stream.snapshot()
    })?;
    Ok((outcome(settings.py(), &fit)?, Learner(fit.model)))
}
