//! Fits, by `prox-fit`.

use numpy::PyReadonlyArray1;
use prox_fit::{
    CrossValidation, Dataset, Error, Fit, Matrix, Method, Options, Progress, Report, Status,
    Survival,
};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::array::{HeldMatrix, Unchecked, optional};
use crate::callback::Caller;
use crate::error::{invalid, of_fit};
use crate::model::{HeldModel, from_arrays, to_arrays, with_offsets};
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
    events: Option<PyReadonlyArray1<'py, bool>>,
    strata: Option<PyReadonlyArray1<'py, usize>>,
}

/// The slices of a [`HeldData`], which may be read without the GIL.
pub(crate) struct Data<'a> {
    pub(crate) rows: Unchecked<'a>,
    targets: &'a [f64],
    pub(crate) classes: Option<&'a [u32]>,
    pub(crate) weights: Option<&'a [f64]>,
    pub(crate) offsets: Option<&'a [f64]>,
    events: Option<&'a [bool]>,
    strata: Option<&'a [usize]>,
}

impl HeldData<'_> {
    pub(crate) fn borrow(&self) -> PyResult<Data<'_>> {
        Ok(Data {
            rows: self.rows.borrow()?,
            targets: optional(&self.targets)?.unwrap_or_default(),
            classes: optional(&self.classes)?,
            weights: optional(&self.weights)?,
            offsets: optional(&self.offsets)?,
            events: optional(&self.events)?,
            strata: optional(&self.strata)?,
        })
    }
}

impl Data<'_> {
    /// The data set on `matrix`, which is made of [`rows`](Self::rows).
    pub(crate) fn on<'a>(&'a self, matrix: Matrix<'a>) -> PyResult<Dataset<'a>> {
        let rows = with_offsets(matrix.into(), self.offsets)?;
        let data = match (self.classes, self.events) {
            (Some(classes), _) => Dataset::from_classes(rows, classes),
            (_, Some(events)) => {
                let plain = Survival::new(self.targets, events).map_err(invalid)?;
                let survival = self.strata.map_or(Ok(plain), |strata| plain.with_strata(strata));
                Dataset::from_survival(rows, survival.map_err(invalid)?)
            }
            _ => {
                let count = self.targets.len().checked_div(rows.len()).unwrap_or(1);
                Dataset::from_targets(rows, self.targets, count)
            }
        };
        data.and_then(|data| self.weights.map_or(Ok(data), |all| data.weighted(all)))
            .map_err(invalid)
    }
}

/// Calls the `progress` of the settings.
pub(crate) fn tell(py: Python<'_>, listener: &Py<PyAny>, now: Progress) -> PyResult<()> {
    let Progress { output, outputs, passes, objective, candidate, fits, planned_fits, .. } = now;
    let report = (output, outputs, passes, objective, candidate, fits, planned_fits);
    listener.call1(py, report).map(drop)
}

/// Runs `work` on the data set, in a pool, with the options of `settings` and any `initial` model.
pub(crate) fn train<V: Send>(
    settings: &Bound<'_, PyAny>,
    data: &HeldData<'_>,
    initial: Option<HeldModel<'_>>,
    work: impl FnOnce(&Dataset<'_>, Options, &(dyn Fn(Progress) + Sync)) -> Result<V, Error> + Send,
) -> PyResult<V> {
    let (data, threads) = (data.borrow()?, read(settings, "n_threads")?);
    let listener: Option<Py<PyAny>> = read(settings, "progress")?;
    let listen = |py: Python<'_>, now| listener.iter().try_for_each(|own| tell(py, own, now));
    let caller = Caller::default();
    caller.run(|| {
        let mut options = settings::options(settings, &caller)?;
        options.initial = initial.map(|model| from_arrays(options.loss, &model)).transpose()?;
        let listen = listener.is_some().then_some(&listen as _);
        pool::run(settings.py(), &caller, threads, listen, |progress| {
            work(&data.on(data.rows.checked()?)?, options, progress).map_err(of_fit)
        })
    })
}

/// The fields of `_core.pyi`'s `Report`.
pub(crate) fn report<'py>(
    py: Python<'py>,
    report: &Report,
    is_stalled: bool,
) -> PyResult<Bound<'py, PyDict>> {
    let status = match report.status {
        Status::Converged => "converged",
        Status::NoOptimum => "no optimum",
        _ if is_stalled => "stalled",
        _ => "unfinished",
    };
    let fields = PyDict::new(py);
    fields.set_item("objective", report.objective)?;
    fields.set_item("gap", report.gap)?;
    fields.set_item("iterations", report.passes)?;
    fields.set_item("status", status)?;
    Ok(fields)
}

/// The fields of `_core.pyi`'s `Search`.
fn search<'py>(py: Python<'py>, search: &CrossValidation) -> PyResult<Bound<'py, PyDict>> {
    let (all, fields) = (search.candidates.iter(), PyDict::new(py));
    let candidates = all.clone().map(|at| (at.value, at.loss, at.standard_error, at.nonzeros));
    fields.set_item("candidates", candidates.collect::<Vec<_>>())?;
    fields.set_item("fold_losses", &search.fold_losses)?;
    fields.set_item("chosen", search.best)?;
    fields.set_item("least", search.least)?;
    fields.set_item("one_standard_error", search.one_standard_error)?;
    fields.set_item("starts_at_threshold", search.starts_at_threshold)?;
    fields.set_item("has_levelled", search.has_levelled)?;
    fields.set_item("unconverged", all.filter(|at| at.status == Status::NotConverged).count())?;
    Ok(fields)
}

/// `ProximalNewton` as `proximal-newton`, in the manner of the losses' names.
fn method_name(method: &Method) -> String {
    let spaced =
        format!("{method:?}").chars().enumerate().fold(String::new(), |mut name, (k, letter)| {
            name.extend(
                (k > 0 && letter.is_uppercase()).then_some('-').into_iter().chain([letter]),
            );
            name
        });
    spaced.to_lowercase()
}

/// The fields of `_core.pyi`'s `Outcome`.
pub(crate) fn outcome<'py>(py: Python<'py>, fit: &Fit) -> PyResult<Bound<'py, PyDict>> {
    let outcome = report(py, &fit.report, fit.is_stalled)?;
    let search = fit.cross_validation.as_ref().map(|own| search(py, own)).transpose()?;
    outcome.set_item("model", to_arrays(py, &fit.model)?)?;
    outcome.set_item("passes", fit.work.passes)?;
    outcome.set_item("methods", Vec::from_iter(fit.work.methods.iter().map(method_name)))?;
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
    let fit = train(settings, &data, initial, |data, options, progress| {
        prox_fit::fit_with_progress(data, &options, progress)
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

/// The concordance index of a Cox model on the rows.
#[pyfunction]
pub(crate) fn concordance<'py>(
    settings: &Bound<'py, PyAny>,
    data: HeldData<'py>,
    model: HeldModel<'py>,
) -> PyResult<f64> {
    let found = train(settings, &data, Some(model), |data, options, _| {
        Ok(options.initial.as_ref().ok_or(Error::Empty)?.evaluate(data)?.concordance)
    })?;
    found.ok_or_else(|| invalid("no row is known to outlast an event, so no pair can be compared"))
}
