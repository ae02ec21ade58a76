//! The options of a fit, from a `_settings.Settings`.

use numpy::{PyArrayMethods, PyReadonlyArray1};
use prox_fit::{Loss, Options, Penalty, Rule, Split, Splitter, Ties};
use pyo3::prelude::*;

use crate::callback::Caller;
use crate::error::{invalid, of_fit};
use crate::parameter::read;
use crate::{loss, regularizer};

/// Each loss's name, whether it is one for classes, and whether it gives probabilities.
#[pyfunction]
pub(crate) fn named_losses() -> Vec<(&'static str, bool, bool)> {
    let describe = |loss: &Loss| (loss.name(), loss.is_classification(), loss.has_probabilities());
    Loss::ALL.iter().map(describe).collect()
}

#[pyfunction]
pub(crate) fn log_link_losses() -> Vec<&'static str> {
    Loss::ALL.iter().filter(|loss| loss.has_log_link()).map(|loss| loss.name()).collect()
}

/// A value and a conjugate that agree to this fraction differ by rounding.
const ROUNDING: f64 = 1e-12;

/// The named loss whose margin a classifier gives to the function `h`.
///
/// That is the logistic loss's, `−yz`, unless `h(0)` is the infimum `−h*(0)`. Then no model would
/// beat `z = 0`, so it is the hinge's, `1 − yz`.
#[pyfunction]
pub(crate) fn loss_for_classes(h: &Bound<'_, PyAny>) -> PyResult<&'static str> {
    let caller = Caller::default();
    caller.run(|| {
        let h = loss::convert::<f64>(h, &caller)?;
        let (value, infimum) = (h.value(0.0), -h.conjugate(0.0));
        let is_least = value.is_finite() && (value - infimum).abs() <= ROUNDING * value.abs();
        Ok(if is_least { Loss::Hinge } else { Loss::Logistic }.name())
    })
}

/// Each row's group or time, or each fold's training and test rows.
#[derive(FromPyObject)]
enum HeldSplitter<'py> {
    Groups(PyReadonlyArray1<'py, usize>),
    Order(PyReadonlyArray1<'py, f64>),
    Given(Vec<[PyReadonlyArray1<'py, usize>; 2]>),
}

fn splitter(settings: &Bound<'_, PyAny>) -> PyResult<Splitter> {
    let split = |[training, test]: &[PyReadonlyArray1<'_, usize>; 2]| {
        prox_fit::check_numbers("a fold", training.len()? + test.len()?).map_err(of_fit)?;
        Ok(Split::new(training.to_vec()?, test.to_vec()?))
    };
    Ok(match read(settings, "splitter")? {
        None => Splitter::Shuffled,
        Some(HeldSplitter::Groups(groups)) => Splitter::Groups(groups.as_slice()?.into()),
        Some(HeldSplitter::Order(times)) => Splitter::Order(times.as_slice()?.into()),
        Some(HeldSplitter::Given(all)) => {
            Splitter::Given(all.iter().map(split).collect::<PyResult<_>>()?)
        }
    })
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
    for (columns, r) in read::<Vec<(Vec<usize>, Bound<'_, PyAny>)>>(settings, "terms")? {
        options = options.with_term(columns, regularizer::convert::<f64>(&r, caller)?);
    }
    options.l1 = read(settings, "l1")?;
    options.l2 = read(settings, "l2")?;
    options.group_l2 = read(settings, "group_l2")?;
    options.groups = read(settings, "groups")?;
    options.factors = read(settings, "factors")?;
    options.partition_targets = read(settings, "partition_targets")?;
    options.joint = read(settings, "joint")?;
    options.ties = match read::<Option<String>>(settings, "ties")?.as_deref() {
        None | Some("efron") => Ties::Efron,
        Some("breslow") => Ties::Breslow,
        Some(other) => {
            return Err(invalid(format!("ties must be \"efron\" or \"breslow\", not {other:?}")));
        }
    };
    options.nonnegative = read(settings, "nonnegative")?;
    options.penalty_factors = read(settings, "penalty_factors")?;
    options.standardize = read(settings, "standardize")?;
    options.intercept = read(settings, "fit_intercept")?;
    options.tol = read(settings, "tol")?;
    options.epochs = read(settings, "max_iter")?;
    options.folds = read(settings, "folds")?;
    options.splitter = splitter(settings)?;
    if read::<String>(settings, "rule")? == "1se" {
        options.rule = Rule::OneStandardError;
    }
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
