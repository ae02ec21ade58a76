//! A fit on partitions, by `prox-fit`. Python carries the messages.

use numpy::{PyArray1, PyReadonlyArray1};
use prox_fit::cluster::{self, Shape};
use prox_fit::{Error, Progress};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::callback::Caller;
use crate::error::invalid;
use crate::fit::{HeldData, outcome, train};
use crate::model::{HeldModel, from_arrays};
use crate::parameter::read;
use crate::settings;

type Numbers<'py> = Bound<'py, PyArray1<f64>>;

/// The driver's error, or what a round has raised.
struct Raised(PyErr);

impl From<Error> for Raised {
    fn from(error: Error) -> Self {
        Self(invalid(error))
    }
}

/// The driver. It stays on the calling thread, so that `round` runs in the caller's context and
/// Ctrl-C reaches it.
#[pyfunction]
pub(crate) fn fit_partitions<'py>(
    settings: &Bound<'py, PyAny>,
    columns: usize,
    classes: usize,
    initial: Option<HeldModel<'py>>,
    round: &Bound<'py, PyAny>,
) -> PyResult<Bound<'py, PyDict>> {
    let (py, caller, round) = (settings.py(), Caller::default(), round.as_unbound());
    let listener: Option<Py<PyAny>> = read(settings, "progress")?;
    let ask = |message: &[f64]| {
        Python::attach(|py| {
            crate::exit::check(std::thread::current().id())?;
            let reply = round.bind(py).call1((PyArray1::from_slice(py, message),))?;
            Ok(reply.extract::<PyReadonlyArray1<'_, f64>>()?.as_slice()?.to_vec())
        })
        .map_err(Raised)
    };
    let listen = |now: Progress| {
        let report = (now.output, now.outputs, now.passes, now.objective, now.candidate);
        if let Some(listener) = &listener {
            let heard = Python::attach(|py| listener.call1(py, report).map(drop));
            heard.unwrap_or_else(|exception| caller.stop(exception));
        }
    };
    let fit = caller.run(|| {
        let mut options = settings::options(settings, &caller)?;
        options.initial = initial.map(|model| from_arrays(options.loss, &model)).transpose()?;
        let work = || cluster::fit(Shape { columns, classes }, &options, ask, listen);
        let fit = caller.detach(py, work).map_err(|Raised(exception)| exception)?;
        settings::with_contrasts(fit, &read(settings, "factors")?, &options).map_err(invalid)
    })?;
    outcome(py, &fit)
}

/// One partition's new state and its reply. The old state is left as it is.
#[pyfunction]
pub(crate) fn answer<'py>(
    settings: &Bound<'py, PyAny>,
    data: HeldData<'py>,
    state: Vec<PyReadonlyArray1<'py, f64>>,
    message: PyReadonlyArray1<'py, f64>,
) -> PyResult<(Vec<Numbers<'py>>, Numbers<'py>)> {
    let (py, message) = (settings.py(), message.as_slice()?);
    let state = state.iter().map(PyReadonlyArray1::as_slice).collect::<Result<Vec<_>, _>>()?;
    let (state, reply) = train(settings, &data, None, |data, options, _| {
        cluster::answer(data, &options, state.iter().map(|kept| kept.to_vec()).collect(), message)
    })?;
    let state = state.into_iter().map(|kept| PyArray1::from_vec(py, kept)).collect();
    Ok((state, PyArray1::from_vec(py, reply)))
}

/// The total of these replies, in their order.
#[pyfunction]
pub(crate) fn combine<'py>(
    py: Python<'py>,
    replies: Vec<PyReadonlyArray1<'py, f64>>,
) -> PyResult<Numbers<'py>> {
    let mut total = Vec::new();
    for reply in &replies {
        cluster::combine(&mut total, reply.as_slice()?).map_err(invalid)?;
    }
    Ok(PyArray1::from_vec(py, total))
}
