//! The options of a fit, from a `_settings.Settings`.

use prox_fit::{Loss, Options, Penalty};
use pyo3::prelude::*;

use crate::callback::Caller;
use crate::error::invalid;
use crate::parameter::read;
use crate::{loss, regularizer};

/// Each loss's name, whether it is one for classes, and whether it gives probabilities.
#[pyfunction]
pub(crate) fn named_losses() -> Vec<(&'static str, bool, bool)> {
    let describe = |loss: &Loss| (loss.name(), loss.is_classification(), loss.has_probabilities());
    Loss::ALL.iter().map(describe).collect()
}

/// The loss of this name, with its default parameter.
pub(crate) fn named_loss(name: &str) -> PyResult<Loss> {
    Loss::from_name(name).ok_or_else(|| invalid(format!("there is no loss {name:?}")))
}

/// The options, not yet validated. Call it inside `caller.run`.
pub(crate) fn options(settings: &Bound<'_, PyAny>, caller: &Caller) -> PyResult<Options> {
    let mut loss = named_loss(&read::<String>(settings, "loss")?)?;
    if let Some((name, _)) = loss.parameter() {
        loss = loss.with_parameter(read(settings, name)?);
    }
    let mut options = Options::new(loss).with_cancellation(caller.cancellation());
    if let Some(h) = read::<Option<Bound<'_, PyAny>>>(settings, "function")? {
        options = options.with_loss_function(loss::convert::<f64>(&h, caller)?);
    }
    if let Some(r) = read::<Option<Bound<'_, PyAny>>>(settings, "regularizer")? {
        options = options.with_regularizer(regularizer::convert::<f64>(&r, caller)?);
    }
    options.l1 = read(settings, "l1")?;
    options.l2 = read(settings, "l2")?;
    options.group_l2 = read(settings, "group_l2")?;
    options.groups = read(settings, "groups")?;
    options.nonnegative = read(settings, "nonnegative")?;
    options.penalty_factors = read(settings, "penalty_factors")?;
    options.standardize = read(settings, "standardize")?;
    options.intercept = read(settings, "fit_intercept")?;
    options.tol = read(settings, "tol")?;
    options.epochs = read(settings, "max_iter")?;
    options.folds = read(settings, "folds")?;
    options.candidates = read(settings, "candidates")?;
    options.seed = read(settings, "seed")?;
    options.auto = match read::<Option<String>>(settings, "auto")?.as_deref() {
        None => None,
        Some("l1") => Some(Penalty::L1),
        Some("l2") => Some(Penalty::L2),
        Some("group_l2") => Some(Penalty::GroupL2),
        Some("strength") => Some(Penalty::All),
        Some(other) => return Err(invalid(format!("there is no penalty {other:?}"))),
    };
    Ok(options)
}
