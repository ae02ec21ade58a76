//! A `proxpoint.Loss` as a Rust one.

use std::collections::HashMap;
use std::sync::Arc;

use numpy::{PyArray1, PyReadonlyArray1};
use prox_conjugates::{
    Absolute, EpsilonInsensitive, Exponential, Float, HalfSquared, Hinge, Huber, Interval,
    Logistic, Loss, NegLog, NegativeBinomial, Quantile, SquaredHinge, Tweedie,
};
use pyo3::prelude::*;

use crate::array::{Real, by_dtype};
use crate::callback::Caller;
use crate::error::invalid;
use crate::own_loss::{Continued, Formulas, Own};
use crate::parameter::{kind, number};

/// Any loss, as one type, so that each optimizer is compiled once.
pub(crate) type DynLoss<T> = Arc<dyn Loss<T> + Send + Sync>;

/// Converts a `proxpoint.Loss`. One that is written in Python must be used inside `caller.run`.
pub(crate) fn convert<T: Float>(loss: &Bound<'_, PyAny>, caller: &Caller) -> PyResult<DynLoss<T>> {
    let Some(kind) = kind(loss, "Loss")? else {
        return Ok(Arc::new(Own::new(loss, caller)?));
    };
    let number = |name| number::<T>(loss, name);
    Ok(match kind.as_str() {
        "HalfSquared" => Arc::new(HalfSquared),
        "Logistic" => Arc::new(Logistic),
        "Hinge" => Arc::new(Hinge),
        "SquaredHinge" => Arc::new(SquaredHinge),
        "Absolute" => Arc::new(Absolute),
        "Exponential" => Arc::new(Exponential),
        "NegLog" => Arc::new(NegLog),
        "Quantile" => Arc::new(Quantile::new(number("p")?).map_err(invalid)?),
        "Huber" => Arc::new(Huber::new(number("delta")?).map_err(invalid)?),
        "EpsilonInsensitive" => {
            Arc::new(EpsilonInsensitive::new(number("epsilon")?).map_err(invalid)?)
        }
        "Interval" => Arc::new(Interval::new(number("lower")?, number("upper")?).map_err(invalid)?),
        "Tweedie" => Arc::new(Tweedie::new(number("power")?, number("y")?).map_err(invalid)?),
        "NegativeBinomial" => {
            Arc::new(NegativeBinomial::new(number("dispersion")?, number("y")?).map_err(invalid)?)
        }
        _ => return Err(invalid(format!("there is no built-in loss {kind}"))),
    })
}

/// Converts the loss of each row, if there is such a list. Each object is converted once.
pub(crate) fn convert_each<T: Float>(
    losses: Option<&[Bound<'_, PyAny>]>,
    caller: &Caller,
) -> PyResult<Option<Vec<DynLoss<T>>>> {
    let mut known = HashMap::<_, DynLoss<T>>::new();
    let mut once = |loss: &Bound<'_, PyAny>| {
        if let Some(converted) = known.get(&loss.as_ptr()) {
            return Ok(Arc::clone(converted));
        }
        let converted = convert(loss, caller)?;
        known.insert(loss.as_ptr(), Arc::clone(&converted));
        Ok(converted)
    };
    losses.map(|losses| losses.iter().map(&mut once).collect()).transpose()
}

/// The domain of a built-in's conjugate, which also checks its parameters, or the provided one.
#[pyfunction]
pub(crate) fn conjugate_domain(loss: &Bound<'_, PyAny>) -> PyResult<(f64, f64)> {
    let caller = Caller::default();
    caller.run(|| match kind(loss, "Loss")? {
        Some(_) => Ok(convert::<f64>(loss, &caller)?.conjugate_domain()),
        None => Ok(Formulas(&Continued::new(loss, &caller)?).conjugate_domain()),
    })
}

/// [`prox_optim::duals_from_gram`], for a flat `gram`.
#[pyfunction]
pub(crate) fn duals_from_gram(
    loss: &Bound<'_, PyAny>,
    gram: PyReadonlyArray1<'_, f64>,
    margins: PyReadonlyArray1<'_, f64>,
    rounding: f64,
) -> PyResult<Option<Vec<f64>>> {
    let (caller, gram, margins) = (Caller::default(), gram.as_slice()?, margins.as_slice()?);
    caller.run(|| Ok(prox_optim::duals_from_gram(convert(loss, &caller)?, gram, margins, rounding)))
}

/// A method at each pair of `alphas` and `points`. `None` if the loss offers no derivatives.
#[pyfunction]
pub(crate) fn evaluate_loss<'py>(
    loss: &Bound<'py, PyAny>,
    method: &str,
    alphas: &Bound<'py, PyAny>,
    points: &Bound<'py, PyAny>,
) -> PyResult<Option<Bound<'py, PyAny>>> {
    by_dtype!(points, evaluate(loss, method, alphas.extract()?, points.extract()?))
}

fn evaluate<'py, T: Real>(
    loss: &Bound<'py, PyAny>,
    method: &str,
    alphas: PyReadonlyArray1<'py, T>,
    points: PyReadonlyArray1<'py, T>,
) -> PyResult<Option<Bound<'py, PyAny>>> {
    let function: fn(&DynLoss<T>, T, T) -> Option<T> = match method {
        "value" => |h, _, z| Some(h.value(z)),
        "subgradient" => |h, _, z| Some(h.subgradient(z)),
        "conjugate" => |h, _, s| Some(h.conjugate(s)),
        "curvature" => |h, _, z| Some(h.derivatives(z)?.1),
        "solve_dual" => |h, alpha, beta| Some(h.solve_dual(alpha, beta)),
        "prox" => |h, alpha, beta| Some(h.prox(alpha, beta)),
        // The prox lies at the distance αs from β.
        "envelope" => |h, alpha, beta| {
            let s = h.solve_dual(alpha, beta);
            Some(h.value(h.prox(alpha, beta)) + T::of(0.5) * (alpha * s) * s)
        },
        _ => return Err(invalid(format!("a loss has no method {method}"))),
    };
    let caller = Caller::default();
    // An override may call the method that it replaces, which must not lead back to it.
    let h: DynLoss<T> = match kind(loss, "Loss")? {
        None if method == "conjugate" => {
            Arc::new(Formulas(Box::new(Continued::new(loss, &caller)?)))
        }
        None if method != "envelope" => Arc::new(Continued::new(loss, &caller)?),
        _ => convert(loss, &caller)?,
    };
    let pairs = alphas.as_slice()?.iter().zip(points.as_slice()?);
    let values: Option<Vec<T>> =
        caller.run(|| Ok(pairs.map(|(&alpha, &point)| function(&h, alpha, point)).collect()))?;
    Ok(values.map(|values| PyArray1::from_vec(loss.py(), values).into_any()))
}
