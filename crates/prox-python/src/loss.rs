//! A Python loss as a Rust one.

use std::sync::Arc;

use numpy::{PyArray1, PyReadonlyArray1};
use prox_conjugates::{
    Absolute, EpsilonInsensitive, Exponential, Float, HalfSquared, Hinge, Huber, Interval,
    Logistic, Loss, NegLog, Quantile, SquaredHinge,
};
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::array::{Real, by_dtype};
use crate::callback::{Callback, Caller, returned_number};
use crate::error::invalid;
use crate::parameter::{kind, number, overrides};

/// Any loss, as one type, so that each optimizer is compiled once.
pub(crate) type DynLoss<T> = Arc<dyn Loss<T> + Send + Sync>;

/// Converts a `proxpoint.Loss`. One that is written in Python must be used inside `caller.run`.
pub(crate) fn convert<T: Float>(loss: &Bound<'_, PyAny>, caller: &Caller) -> PyResult<DynLoss<T>> {
    let Some(kind) = kind(loss, "Loss")? else {
        return Ok(Arc::new(Own {
            required: Required::new(loss, caller),
            has_solve_dual: overrides(loss, "Loss", "solve_dual")?,
            has_prox: overrides(loss, "Loss", "prox")?,
            has_derivatives: overrides(loss, "Loss", "derivatives")?,
        }));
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
        _ => return Err(invalid(format!("there is no built-in loss {kind}"))),
    })
}

/// The four required methods of a loss in Python.
struct Required(Callback);

impl Required {
    fn new(loss: &Bound<'_, PyAny>, caller: &Caller) -> Self {
        Self(caller.callback(loss))
    }

    /// Calls `method`, and lets `read` take its result and whether the arguments were finite.
    fn call<T: Float, V>(
        &self,
        method: &str,
        arguments: &[T],
        read: impl FnOnce(&Bound<'_, PyAny>, bool) -> PyResult<V>,
    ) -> V {
        let place = || {
            let arguments: Vec<_> = arguments.iter().map(|value| format!("{value:?}")).collect();
            format!("{method}({})", arguments.join(", "))
        };
        self.0.call(&place, |loss| {
            let tuple = PyTuple::new(loss.py(), arguments.iter().map(|value| value.widen()))?;
            read(&loss.call_method1(method, tuple)?, arguments.iter().all(|z| z.is_finite()))
        })
    }

    fn number<T: Float>(&self, method: &str, arguments: &[T]) -> T {
        T::of(self.call(method, arguments, returned_number))
    }
}

fn returned_pair<T: Float>(result: &Bound<'_, PyAny>, were_finite: bool) -> PyResult<(T, T)> {
    let [first, second]: [Bound<'_, PyAny>; 2] = result.extract()?;
    Ok((
        T::of(returned_number(&first, were_finite)?),
        T::of(returned_number(&second, were_finite)?),
    ))
}

impl<T: Float> Loss<T> for Required {
    fn value(&self, z: T) -> T {
        self.number("value", &[z])
    }

    fn subgradient(&self, z: T) -> T {
        self.number("subgradient", &[z])
    }

    fn conjugate(&self, s: T) -> T {
        self.number("conjugate", &[s])
    }

    fn conjugate_domain(&self) -> (T, T) {
        self.call::<T, _>("conjugate_domain", &[], returned_pair)
    }
}

/// A loss in Python, with those of the provided methods that it overrides.
struct Own {
    required: Required,
    has_solve_dual: bool,
    has_prox: bool,
    has_derivatives: bool,
}

impl<T: Float> Loss<T> for Own {
    fn value(&self, z: T) -> T {
        self.required.value(z)
    }

    fn subgradient(&self, z: T) -> T {
        self.required.subgradient(z)
    }

    fn conjugate(&self, s: T) -> T {
        self.required.conjugate(s)
    }

    fn conjugate_domain(&self) -> (T, T) {
        self.required.conjugate_domain()
    }

    fn solve_dual(&self, alpha: T, beta: T) -> T {
        if self.has_solve_dual {
            self.required.number("solve_dual", &[alpha, beta])
        } else {
            self.required.solve_dual(alpha, beta)
        }
    }

    fn prox(&self, alpha: T, beta: T) -> T {
        if self.has_prox {
            self.required.number("prox", &[alpha, beta])
        } else {
            self.required.prox(alpha, beta)
        }
    }

    fn derivatives(&self, z: T) -> Option<(T, T)> {
        self.has_derivatives.then(|| {
            self.required.call("derivatives", &[z], |result, were_finite| {
                (!result.is_none()).then(|| returned_pair(result, were_finite)).transpose()
            })
        })?
    }
}

/// The domain of a built-in's conjugate. It also checks the parameters.
#[pyfunction]
pub(crate) fn conjugate_domain(loss: &Bound<'_, PyAny>) -> PyResult<(f64, f64)> {
    let caller = Caller::default();
    caller.run(|| Ok(convert::<f64>(loss, &caller)?.conjugate_domain()))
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
        None if method != "envelope" => Arc::new(Required::new(loss, &caller)),
        _ => convert(loss, &caller)?,
    };
    let pairs = alphas.as_slice()?.iter().zip(points.as_slice()?);
    let values: Option<Vec<T>> =
        caller.run(|| Ok(pairs.map(|(&alpha, &point)| function(&h, alpha, point)).collect()))?;
    Ok(values.map(|values| PyArray1::from_vec(loss.py(), values).into_any()))
}
