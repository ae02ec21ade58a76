//! Fits and paths on partitions, by `prox-fit`. Python carries the messages.

use numpy::{PyArray1, PyReadonlyArray1};
use prox_fit::cluster::{self, Shape};
use prox_fit::{Error, Options, Progress, Split};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::callback::Caller;
use crate::error::{invalid, of_fit};
use crate::fit::{HeldData, outcome, tell, train};
use crate::model::{HeldModel, from_arrays};
use crate::parameter::read;
use crate::{path, pool, settings};

type Numbers<'py> = Bound<'py, PyArray1<f64>>;

/// The driver's error, or what a round has raised.
struct Raised(PyErr);

impl From<Error> for Raised {
    fn from(error: Error) -> Self {
        Self(of_fit(error))
    }
}

type Round<'a> = dyn FnMut(&[f64]) -> Result<Vec<f64>, Raised> + 'a;

/// Runs the driver's `work`. It stays on the calling thread, so that `round` runs in the caller's
/// context and Ctrl-C reaches it.
fn drive<V: Send>(
    settings: &Bound<'_, PyAny>,
    initial: Option<HeldModel<'_>>,
    round: &Bound<'_, PyAny>,
    work: impl FnOnce(&Options, &mut Round<'_>, &dyn Fn(Progress)) -> Result<V, Raised> + Send,
) -> PyResult<V> {
    let (py, caller, round) = (settings.py(), Caller::default(), round.as_unbound());
    let listener: Option<Py<PyAny>> = read(settings, "progress")?;
    let mut ask = |message: &[f64]| {
        Python::attach(|py| {
            crate::exit::check(std::thread::current().id())?;
            let reply = round.bind(py).call1((PyArray1::from_slice(py, message),))?;
            Ok(reply.extract::<PyReadonlyArray1<'_, f64>>()?.as_slice()?.to_vec())
        })
        .map_err(Raised)
    };
    let listen = |now: Progress| {
        if let Some(listener) = &listener {
            let heard = Python::attach(|py| tell(py, listener, now));
            heard.unwrap_or_else(|exception| caller.stop(exception));
        }
    };
    caller.run(|| {
        let mut options = settings::options(settings, &caller)?;
        options.initial = initial.map(|model| from_arrays(options.loss, &model)).transpose()?;
        // The folds run on other threads, which need the GIL for a regularizer in Python.
        py.detach(|| work(&options, &mut ask, &listen)).map_err(|Raised(exception)| exception)
    })
}

/// The fit to the optimum.
#[pyfunction]
pub(crate) fn fit_partitions<'py>(
    settings: &Bound<'py, PyAny>,
    columns: usize,
    classes: usize,
    initial: Option<HeldModel<'py>>,
    round: &Bound<'py, PyAny>,
) -> PyResult<Bound<'py, PyDict>> {
    let fit = drive(settings, initial, round, |options, round, listen| {
        cluster::fit(Shape { columns, classes }, options, round, listen)
    })?;
    outcome(settings.py(), &fit)
}

/// The path of the penalty that `settings` leaves open.
#[pyfunction]
pub(crate) fn path_partitions<'py>(
    settings: &Bound<'py, PyAny>,
    columns: usize,
    classes: usize,
    round: &Bound<'py, PyAny>,
) -> PyResult<Bound<'py, PyDict>> {
    let shape = Shape { columns, classes };
    let points = drive(settings, None, round, |options, round, listen| {
        cluster::path(shape, options, path::varied(options)?, round, listen)
    })?;
    path::outcome(settings.py(), &points)
}

/// The training and test rows of each fold, for rows of which only the targets and weights count.
#[pyfunction]
pub(crate) fn splits<'py>(
    settings: &Bound<'py, PyAny>,
    data: HeldData<'py>,
) -> PyResult<Vec<[Bound<'py, PyArray1<usize>>; 2]>> {
    let splits = train(settings, &data, None, |data, options, _| options.splits(data))?;
    let arrays = |own: Split| {
        [own.training(), own.test()].map(|rows| PyArray1::from_slice(settings.py(), rows))
    };
    Ok(splits.into_iter().map(arrays).collect())
}

/// One partition's new state and its reply. The old state is left as it is.
///
/// Only the first answer, which has no state, checks the entries of the matrix.
#[pyfunction]
pub(crate) fn answer<'py>(
    settings: &Bound<'py, PyAny>,
    data: HeldData<'py>,
    state: Vec<PyReadonlyArray1<'py, f64>>,
    message: PyReadonlyArray1<'py, f64>,
) -> PyResult<(Vec<Numbers<'py>>, Numbers<'py>)> {
    let (py, caller) = (settings.py(), Caller::default());
    let (data, message) = (data.borrow()?, message.as_slice()?);
    let state = state.iter().map(PyReadonlyArray1::as_slice).collect::<Result<Vec<_>, _>>()?;
    let (state, reply) = caller.run(|| {
        let options = settings::options(settings, &caller)?;
        pool::run_on_kept_thread(py, &caller, || {
            let matrix = if state.is_empty() { data.rows.checked() } else { data.rows.trusted() };
            let state = state.iter().map(|kept| kept.to_vec()).collect();
            cluster::answer(&data.on(matrix?)?, &options, state, message).map_err(of_fit)
        })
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
