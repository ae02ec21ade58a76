//! The native half of `QuadraticProxPoint` and its models.

use numpy::{PyArray1, PyReadonlyArray1, PyReadwriteArray1};
use prox_quadratic::{FactorizationMachine, QuadraticModel, QuadraticProxPoint, SquaredMargin};
use pyo3::prelude::*;

use crate::array::{HeldSamples, Real, by_dtype, optional};
use crate::callback::{Callback, Caller, returned_number};
use crate::error::invalid;
use crate::loss;
use crate::step::Step;

type Object<'py> = Bound<'py, PyAny>;

/// What a model's `_parts` gives.
#[derive(FromPyObject)]
enum Parts<'py, T: Real> {
    /// The values, b, the rank, the number of features, and the indices of a sparse row.
    Machine(PyReadonlyArray1<'py, T>, f64, usize, usize, Option<PyReadonlyArray1<'py, usize>>),
    Margin(PyReadonlyArray1<'py, T>, f64),
    /// The length of x, and a model that is written in Python.
    Own(usize, Object<'py>),
}

impl<T: Real> Parts<'_, T> {
    /// A model in Python must be used inside `caller.run`.
    fn model(&self, caller: &Caller) -> PyResult<Box<dyn QuadraticModel<T> + '_>> {
        Ok(match *self {
            Self::Machine(ref a, b, rank, features, ref indices) => {
                let (a, b) = (a.as_slice()?, T::of(b));
                let machine = match optional(indices)? {
                    Some(indices) => FactorizationMachine::sparse(features, indices, a, rank, b),
                    None => FactorizationMachine::new(a, rank, b),
                };
                Box::new(machine.map_err(invalid)?)
            }
            Self::Margin(ref a, b) => {
                Box::new(SquaredMargin::new(a.as_slice()?, T::of(b)).map_err(invalid)?)
            }
            Self::Own(dimension, ref model) => {
                Box::new(Own { dimension, callback: caller.callback(model) })
            }
        })
    }
}

/// A model in Python. Each method gets a copy of its vector, and the Python side checks the result.
struct Own {
    dimension: usize,
    callback: Callback,
}

impl Own {
    /// Writes the vector that `method` gives, unless that is `None`.
    fn write<T: Real>(&self, method: &str, t: Option<T>, v: &mut [T]) -> bool {
        self.callback.call(&|| method.into(), |model| {
            let arguments = (method, t.map(T::widen), PyArray1::from_slice(model.py(), v));
            let result: Option<PyReadonlyArray1<'_, T>> =
                model.call_method1("_vector", arguments)?.extract()?;
            Ok(optional(&result)?.map(|result| v.copy_from_slice(result)).is_some())
        })
    }
}

impl<T: Real> QuadraticModel<T> for Own {
    fn dimension(&self) -> usize {
        self.dimension
    }

    fn value(&self, x: &[T]) -> T {
        T::of(self.callback.call(&|| "value".into(), |model| {
            // Near the end of the path a trial point may overflow, and the search turns back.
            let is_moderate = prox_kernels::norm_squared(x).is_finite();
            let value = model.call_method1("value", (PyArray1::from_slice(model.py(), x),))?;
            returned_number(&value, is_moderate)
        }))
    }

    fn gradient(&self, x: &[T], gradient: &mut [T]) {
        gradient.copy_from_slice(x);
        self.write("gradient", None, gradient);
    }

    fn solve(&self, t: T, v: &mut [T]) -> bool {
        self.write("solve", Some(t), v)
    }
}

/// The step. It writes to x only after its last call of Python, and only if it succeeds.
#[pyfunction]
pub(crate) fn quadratic_step(
    loss: &Object<'_>,
    x: &Object<'_>,
    eta: f64,
    parts: &Object<'_>,
    samples: &Object<'_>,
) -> PyResult<Step> {
    by_dtype!(x, step(loss, x.extract()?, eta, parts.extract()?, samples.extract()?))
}

fn step<T: Real>(
    loss: &Object<'_>,
    mut x: PyReadwriteArray1<'_, T>,
    eta: f64,
    parts: Parts<'_, T>,
    samples: HeldSamples<'_, T>,
) -> PyResult<Step> {
    let (caller, sample) = (Caller::default(), samples.samples()?.collect(0..1)[0]);
    caller.run(|| {
        let mut optimizer = QuadraticProxPoint::new(loss::convert(loss, &caller)?);
        let model = parts.model(&caller)?;
        let step = optimizer.step_with(x.as_slice_mut()?, T::of(eta), &*model, sample);
        step.map(|step| Step::new(step.loss.widen(), 0.0, step.dual.widen())).map_err(invalid)
    })
}

/// A built-in's "value", "gradient" or "solve", on the coordinates that it depends on. The vector
/// is overwritten. `None` if `I + tQ` is not positive definite.
#[pyfunction]
pub(crate) fn evaluate_quadratic(
    parts: &Object<'_>,
    method: &str,
    t: f64,
    v: &Object<'_>,
) -> PyResult<Option<f64>> {
    by_dtype!(v, evaluate(parts.extract()?, method, t, v.extract()?))
}

fn evaluate<T: Real>(
    parts: Parts<'_, T>,
    method: &str,
    t: f64,
    mut v: PyReadwriteArray1<'_, T>,
) -> PyResult<Option<f64>> {
    let (caller, v) = (Caller::default(), v.as_slice_mut()?);
    caller.run(|| {
        let (model, mut support) = (parts.model(&caller)?, Vec::new());
        model.support(&mut |range| support.extend(range));
        let point = Vec::from_iter(support.iter().map(|&j| v[j]));
        let mut result = point.clone();
        match method {
            "value" => return Ok(Some(model.value(&point).widen())),
            "gradient" => {
                v.fill(T::ZERO);
                model.gradient(&point, &mut result);
            }
            _ if model.solve(T::of(t), &mut result) => {}
            _ => return Ok(None),
        }
        support.into_iter().zip(result).for_each(|(j, entry)| v[j] = entry);
        Ok(Some(0.0))
    })
}
