//! The native half of `SparseProxPoint`, which owns x.

use std::sync::Arc;

use numpy::{PyArray1, PyReadonlyArray1};
use prox_conjugates::{Float, HalfSquared};
use prox_regularizers::Regularizer;
use pyo3::prelude::*;

use crate::array::{Real, sample};
use crate::callback::Caller;
use crate::error::invalid;
use crate::step::SparseOptimizer;
use crate::{loss, regularizer};

type Object<'py> = Bound<'py, PyAny>;

enum Either {
    Narrow(SparseOptimizer<f32>),
    Wide(SparseOptimizer<f64>),
}

/// Evaluates `$work` with the optimizer, whatever its float type.
macro_rules! either {
    ($either:expr, |$optimizer:ident| $work:expr) => {
        match $either {
            Either::Narrow($optimizer) => $work,
            Either::Wide($optimizer) => $work,
        }
    };
}

/// x with all that is postponed for it. It holds no Python object, as each step brings its loss.
#[pyclass(module = "proxpoint._core")]
pub(crate) struct LazyPoint(Either);

fn optimizer<T: Real>(r: &Object<'_>, x: &Object<'_>) -> PyResult<SparseOptimizer<T>> {
    let (caller, x) = (Caller::default(), x.extract::<PyReadonlyArray1<'_, T>>()?);
    let r = caller.run(|| regularizer::convert::<T>(r, &caller))?;
    if r.shrinkage().is_none() || caller.has_callbacks() {
        return Err(invalid(
            "only L1, SquaredL2 or ElasticNet, on one range of coordinates, can be postponed; \
             use ProxPoint for any other regularizer",
        ));
    }
    SparseOptimizer::with_regularizer(Arc::new(HalfSquared), r, x.as_slice()?.to_vec())
        .map_err(invalid)
}

/// The offset, weight, label and count.
type Numbers = (f64, Option<f64>, Option<f64>, Option<f64>);

fn step<T: Real>(
    optimizer: &mut SparseOptimizer<T>,
    loss: &Object<'_>,
    eta: f64,
    (indices, values): (&[i64], PyReadonlyArray1<'_, T>),
    (b, weight, label, count): Numbers,
    control: Option<(f64, f64)>,
) -> PyResult<(f64, f64)> {
    let sample = sample(T::of(b), [weight, label, count].map(|number| number.map(T::of)));
    let (caller, eta, values) = (Caller::default(), T::of(eta), values.as_slice()?);
    // A sparse step writes to x only after its last call of the loss.
    let step = caller.run(|| {
        optimizer.set_loss(loss::convert(loss, &caller)?);
        match control.map(|(control, rate)| (T::of(control), T::of(rate))) {
            Some(control) => optimizer.step_with_control(eta, indices, values, sample, control),
            None => optimizer.step_with(eta, indices, values, sample),
        }
        .map_err(invalid)
    });
    optimizer.set_loss(Arc::new(HalfSquared));
    step.map(|step| (step.loss.widen(), step.dual.widen()))
}

#[pymethods]
impl LazyPoint {
    #[new]
    fn new(regularizer: &Object<'_>, x: &Object<'_>) -> PyResult<Self> {
        Ok(Self(if x.is_instance_of::<PyArray1<f32>>() {
            Either::Narrow(optimizer(regularizer, x)?)
        } else {
            Either::Wide(optimizer(regularizer, x)?)
        }))
    }

    /// Returns the loss and the dual.
    fn step(
        &mut self,
        loss: &Object<'_>,
        eta: f64,
        indices: PyReadonlyArray1<'_, i64>,
        values: &Object<'_>,
        numbers: Numbers,
        control: Option<(f64, f64)>,
    ) -> PyResult<(f64, f64)> {
        let indices = indices.as_slice()?;
        either!(&mut self.0, |x| step(x, loss, eta, (indices, values.extract()?), numbers, control))
    }

    fn weight(&self, j: usize) -> Option<f64> {
        either!(&self.0, |x| x.weight(j).map(Float::widen))
    }

    fn set_weight(&mut self, j: usize, value: f64) -> PyResult<()> {
        either!(&mut self.0, |x| x.set_weight(j, Float::of(value)).map_err(invalid))
    }

    fn add_to_linear_term(
        &mut self,
        indices: PyReadonlyArray1<'_, i64>,
        values: &Object<'_>,
    ) -> PyResult<()> {
        either!(&mut self.0, |x| {
            let values: PyReadonlyArray1<'_, _> = values.extract()?;
            x.add_to_linear_term(indices.as_slice()?, values.as_slice()?).map_err(invalid)
        })
    }

    fn start_averaging(&mut self, power: u8) {
        either!(&mut self.0, |x| x.start_averaging(power));
    }

    /// The "weights", the "average" or the "linear term".
    fn vector<'py>(&self, py: Python<'py>, name: &str) -> Object<'py> {
        either!(&self.0, |x| match name {
            "weights" => PyArray1::from_iter(py, x.weights()).into_any(),
            "average" => PyArray1::from_iter(py, x.average()).into_any(),
            _ => PyArray1::from_iter(py, x.linear_term()).into_any(),
        })
    }
}
