//! `partial_fit`, and what it remembers between calls.

use std::sync::{Mutex, MutexGuard, PoisonError};

use prox_fit::{Checkpoint, Dataset, Error, Fit, LinearModel, Options, Stream, check_numbers};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::error::{invalid, of_fit};
use crate::fit::{HeldData, outcome, train};
use crate::model::HeldModel;

/// A model with the state of its learner. Python holds only its weights.
#[pyclass(frozen, module = "proxpoint._core")]
pub(crate) struct Learner(Mutex<Kept>);

enum Kept {
    /// As it was loaded.
    Model(LinearModel),
    /// It learns in place, so that an update does not copy the state of every column.
    Stream(Box<Stream>),
}

fn weights(model: &LinearModel) -> usize {
    model.outputs().len() * model.weights().len()
}

impl Kept {
    fn model(&self) -> Result<LinearModel, Error> {
        match self {
            Self::Model(model) => check_numbers("a model", weights(model)).map(|()| model.clone()),
            Self::Stream(stream) => Ok(stream.snapshot()?.model),
        }
    }
}

impl Learner {
    pub(crate) fn of_model(model: LinearModel) -> Self {
        Self(Mutex::new(Kept::Model(model)))
    }

    /// An update that unwinds has been taken back, so a poisoned lock is harmless.
    fn lock(&self) -> MutexGuard<'_, Kept> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// It waits without the GIL, which an update with a loss in Python needs.
    pub(crate) fn model(&self, py: Python<'_>) -> PyResult<LinearModel> {
        py.detach(|| self.lock().model()).map_err(of_fit)
    }

    /// Takes the update in place and gives its `report`, if it can. Otherwise it gives the `options`
    /// its state, unless their initial model is another.
    fn go_on(
        &self,
        data: &Dataset<'_>,
        options: &mut Options,
        report: impl FnOnce(&Stream) -> Result<Option<Fit>, Error>,
    ) -> Result<Option<Option<Fit>>, Error> {
        let mut kept = self.lock();
        if let Some(initial) = &options.initial
            && *initial != kept.model()?
        {
            return Ok(None);
        }
        options.initial = None;
        if let Kept::Stream(stream) = &mut *kept
            && stream.renew(options)
        {
            let mut update = Update { before: Some(stream.checkpoint(data)), stream };
            update.stream.feed(data)?;
            let fit = report(update.stream)?;
            update.before = None;
            return Ok(Some(fit));
        }
        options.initial = Some(kept.model()?);
        Ok(None)
    }
}

/// Takes a chunk back if it fails, or if an exception in the loss unwinds through it.
struct Update<'a> {
    stream: &'a mut Stream,
    before: Option<Checkpoint>,
}

impl Drop for Update<'_> {
    fn drop(&mut self) {
        if let Some(before) = self.before.take() {
            self.stream.restore(before);
        }
    }
}

#[pymethods]
impl Learner {
    #[new]
    fn new(json: &str) -> PyResult<Self> {
        // The shortest number, "0.0,", becomes a float in a list that may have room for twice as many.
        check_numbers("a learner", json.len()).map_err(of_fit)?;
        let damaged = |error| invalid(format!("the learner's state is damaged: {error}"));
        serde_json::from_str(json).map(Self::of_model).map_err(damaged)
    }

    /// The outcome of the last pass, or `None` if there has been none since the learner was loaded.
    fn outcome<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyDict>>> {
        let fit = py.detach(|| match &*self.lock() {
            Kept::Stream(stream) => stream.snapshot().map(Some),
            Kept::Model(_) => Ok(None),
        });
        fit.map_err(of_fit)?.map(|fit| outcome(py, &fit)).transpose()
    }

    /// The text from which this and every later release makes the same learner.
    fn to_json(&self, py: Python<'_>) -> PyResult<String> {
        let model = self.model(py)?;
        // As text, a weight and its state take up to 60 bytes and a column 54, and the text is copied twice.
        check_numbers("a learner", 32 * (weights(&model) + model.weights().len()))
            .map_err(of_fit)?;
        serde_json::to_string(&model).map_err(invalid)
    }
}

/// One pass over the rows, from an `initial` model that has `seen` so many others, of this mean weight.
///
/// The `learner` goes on where it stopped, unless the loss has been changed since, or there is an
/// `initial` model that is not its own. The result has a new one, or `None` if that has learnt in
/// place. If the call `defers` its outcome, which costs a pass over the weights, that is `None`.
#[pyfunction]
pub(crate) fn partial_fit<'py>(
    settings: &Bound<'py, PyAny>,
    data: HeldData<'py>,
    initial: Option<HeldModel<'py>>,
    seen: (u64, Option<f64>),
    classes: Option<usize>,
    learner: Option<&Learner>,
    defers: bool,
) -> PyResult<(Option<Bound<'py, PyDict>>, Option<Learner>)> {
    let report = |stream: &Stream| (!defers).then(|| stream.snapshot()).transpose();
    let (fit, new) = train(settings, &data, initial, |data, mut options, _| {
        (options.initial_rows, options.initial_mean_weight) = seen;
        if let Some(learner) = learner
            && let Some(fit) = learner.go_on(data, &mut options, report)?
        {
            return Ok((fit, None));
        }
        let mut stream = Stream::new(&options)?;
        if let Some(classes) = classes {
            stream = stream.with_classes(classes)?;
        }
        stream.feed(data)?;
        let fit = report(&stream)?;
        // The stream's own copy of the initial model would share its state.
        stream.renew(&options);
        Ok((fit, Some(Learner(Mutex::new(Kept::Stream(Box::new(stream)))))))
    })?;
    Ok((fit.map(|fit| outcome(settings.py(), &fit)).transpose()?, new))
}
