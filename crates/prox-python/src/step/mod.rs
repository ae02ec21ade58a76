//! The native half of `ProxPoint`.

mod epoch;

use std::ops::Range;
use std::sync::Mutex;

use numpy::{PyArray1, PyArrayMethods, PyReadonlyArray1, PyReadwriteArray1};
use numpy::{PyUntypedArray, PyUntypedArrayMethods};
use prox_optim::{ProxPoint, SparseProxPoint, prox_linear, prox_linear_batch};
use prox_regularizers::AnyRegularizer;
use pyo3::prelude::*;
use pyo3::types::{PyComplex, PyFloat};
use pyo3::{PyTraverseError, PyVisit};

use crate::array::{HeldRows, HeldSamples, Real, by_dtype, by_layout, sample};
use crate::callback::Caller;
use crate::error::{in_matrix, invalid};
use crate::loss::DynLoss;
use crate::{loss, regularizer};

pub(crate) type Optimizer<T> = ProxPoint<T, DynLoss<T>, AnyRegularizer<T>>;
pub(crate) type SparseOptimizer<T> = SparseProxPoint<T, DynLoss<T>, AnyRegularizer<T>>;
type Object<'py> = Bound<'py, PyAny>;

/// The multiplications from which a batch releases the GIL. Winning it back can take 5 ms.
const LONG_BATCH: usize = 1 << 20;

/// What a step on one row reports.
#[pyclass(frozen, get_all, module = "proxpoint")]
#[derive(Debug)]
pub(crate) struct Step {
    /// The loss before the step.
    loss: f64,
    /// The penalty `r(x)` before the step.
    penalty: f64,
    /// The subgradient of the loss after the step.
    dual: f64,
}

#[pymethods]
impl Step {
    #[new]
    pub(crate) fn new(loss: f64, penalty: f64, dual: f64) -> Self {
        Self { loss, penalty, dual }
    }

    fn __getnewargs__(&self) -> (f64, f64, f64) {
        (self.loss, self.penalty, self.dual)
    }

    fn __repr__(&self) -> String {
        format!("Step(loss={:?}, penalty={:?}, dual={:?})", self.loss, self.penalty, self.dual)
    }
}

impl<T: Real> From<prox_optim::Step<T>> for Step {
    fn from(step: prox_optim::Step<T>) -> Self {
        Self::new(step.loss.widen(), step.penalty.widen(), step.dual.widen())
    }
}

/// An optimizer that is kept for its work space. One with callbacks is never kept.
type Slot<T> = Mutex<Option<Box<Optimizer<T>>>>;

/// A float type with its place in a [`Stepper`].
pub(crate) trait Kept: Real {
    fn slot(stepper: &Stepper) -> &Slot<Self>;
}

impl Kept for f32 {
    fn slot(stepper: &Stepper) -> &Slot<Self> {
        &stepper.narrow
    }
}

impl Kept for f64 {
    fn slot(stepper: &Stepper) -> &Slot<Self> {
        &stepper.wide
    }
}

/// The base of `ProxPoint`. Its private methods take plain arrays whose shapes fit.
#[pyclass(frozen, subclass, module = "proxpoint._core")]
pub(crate) struct Stepper {
    /// The loss.
    #[pyo3(get)]
    loss: Py<PyAny>,
    /// The regularizer, or None.
    #[pyo3(get)]
    regularizer: Py<PyAny>,
    narrow: Slot<f32>,
    wide: Slot<f64>,
}

/// A batch's mean loss and penalty, and each row's loss and dual.
type Batch<'py> = (f64, f64, Object<'py>, Object<'py>);

#[pymethods]
impl Stepper {
    #[new]
    #[pyo3(signature = (loss, regularizer=None))]
    fn new(py: Python<'_>, loss: Py<PyAny>, regularizer: Option<Py<PyAny>>) -> PyResult<Self> {
        let regularizer = regularizer.unwrap_or_else(|| py.None());
        let stepper = Self { loss, regularizer, narrow: Slot::default(), wide: Slot::default() };
        stepper.with_optimizer::<f64, _>(py, |_, _| Ok(()))?;
        Ok(stepper)
    }

    /// Take the exact step on one row, whose loss is ``h(a @ x + b)``.
    ///
    /// Parameters
    /// ----------
    /// x : ndarray of shape (d,), float32 or float64
    ///     The point, which moves in place. After an error it is as it was.
    /// eta : float or array-like of shape (d,)
    ///     The step size, or one for each coordinate if the regularizer is separable.
    /// a : array-like or sparse array of shape (d,)
    ///     The row. If it holds floats, they have the type of `x`.
    /// b : float
    ///     The offset.
    /// weight : float, optional
    ///     Multiplies the loss.
    /// label : {-1, 1}, optional
    ///     Makes the margin ``b - label * (a @ x)``.
    /// count : float, optional
    ///     Makes the loss ``h(z) - count * z``.
    /// loss : Loss, optional
    ///     This row's loss, in place of the optimizer's.
    ///
    /// Returns
    /// -------
    /// Step
    #[pyo3(signature = (x, eta, a, b, *, weight=None, label=None, count=None, loss=None))]
    #[expect(clippy::too_many_arguments, reason = "it is the Python signature")]
    fn step<'py>(
        this: &Bound<'py, Self>,
        x: &Object<'py>,
        eta: &Object<'py>,
        a: &Object<'py>,
        b: &Object<'py>,
        weight: Option<&Object<'py>>,
        label: Option<&Object<'py>>,
        count: Option<&Object<'py>>,
        loss: Option<&Object<'py>>,
    ) -> PyResult<Object<'py>> {
        let (stepper, extras) = (this.get(), [weight, label, count]);
        let in_place = || {
            let wide = stepper.step_in_place::<f64>(x, eta, a, b, extras);
            wide.or_else(|| stepper.step_in_place::<f32>(x, eta, a, b, extras))
        };
        match loss.is_none().then(in_place).flatten() {
            Some(step) => Ok(Bound::new(this.py(), step)?.into_any()),
            None => {
                let _open = crate::exit::OpenCall::new()?;
                this.call_method1("_convert_and_step", (loss, x, eta, a, b, weight, label, count))
            }
        }
    }

    /// The step on one dense row, with one step size or one for each coordinate.
    fn _row(
        &self,
        x: &Object<'_>,
        etas: &Object<'_>,
        a: &Object<'_>,
        samples: &Object<'_>,
    ) -> PyResult<Step> {
        by_dtype!(x, row(self, x.extract()?, etas.extract()?, a.extract()?, samples.extract()?))
    }

    /// The prox-linear step on one value.
    fn _linear(
        &self,
        x: &Object<'_>,
        eta: f64,
        value: f64,
        gradient: &Object<'_>,
    ) -> PyResult<Step> {
        by_dtype!(x, linear(self, x.extract()?, eta, value, gradient.extract()?))
    }

    /// The step on a batch by this `method`: "exact", or for dense rows "average" or "linear".
    fn _batch<'py>(
        &self,
        method: &str,
        x: &Object<'py>,
        eta: f64,
        rows: &Object<'py>,
        samples: &Object<'py>,
        losses: Option<Vec<Object<'py>>>,
    ) -> PyResult<Batch<'py>> {
        let losses = losses.as_deref();
        by_dtype!(
            x,
            batch(self, method, x.extract()?, eta, rows.extract()?, samples.extract()?, losses)
        )
    }

    /// A pass over the rows by a `steps._Plan`, which returns their mean loss.
    fn _epoch(&self, x: &Object<'_>, rows: &Object<'_>, plan: &Object<'_>) -> PyResult<f64> {
        use epoch::run;
        by_dtype!(x, run(self, x.extract()?, rows.extract()?, plan.extract()?))
    }

    fn __traverse__(&self, visit: PyVisit<'_>) -> Result<(), PyTraverseError> {
        visit.call(&self.loss)?;
        visit.call(&self.regularizer)
    }
}

impl Stepper {
    /// Lends the optimizer that was kept, or a new one if another thread has that.
    pub(crate) fn with_optimizer<T: Kept, V>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut Optimizer<T>, &Caller) -> PyResult<V>,
    ) -> PyResult<V> {
        let (caller, slot) = (Caller::default(), T::slot(self));
        caller.run(|| {
            let mut optimizer = match slot.try_lock().ok().and_then(|mut kept| kept.take()) {
                Some(kept) => kept,
                None => {
                    let h = loss::convert(self.loss.bind(py), &caller)?;
                    let r = regularizer::convert(self.regularizer.bind(py), &caller)?;
                    Box::new(ProxPoint::new(h).with_regularizer(r))
                }
            };
            let result = work(&mut optimizer, &caller);
            if let (false, Ok(mut kept)) = (caller.has_callbacks(), slot.try_lock()) {
                *kept = Some(optimizer);
            }
            result
        })
    }

    /// The step, if the arguments can be used as they are and it succeeds. Otherwise x is unchanged,
    /// and the Python side converts them or says what is wrong.
    #[inline]
    fn step_in_place<T: Kept>(
        &self,
        x: &Object<'_>,
        eta: &Object<'_>,
        a: &Object<'_>,
        b: &Object<'_>,
        extras: [Option<&Object<'_>>; 3],
    ) -> Option<Step> {
        let x = x.cast_exact::<PyArray1<T>>().ok()?;
        let mut numbers = [None; 3];
        for (number, extra) in numbers.iter_mut().zip(extras) {
            if let Some(extra) = extra {
                *number = Some(scalar(extra)?);
            }
        }
        let (sample, size, a) = (sample(scalar(b)?, numbers), scalar(eta), apart_from(x, a)?);
        let etas = if size.is_some() { None } else { Some(apart_from(x, eta)?) };
        let (mut x, mut kept) = (x.try_readwrite().ok()?, T::slot(self).try_lock().ok()?);
        let (optimizer, x, a) = (kept.as_mut()?, x.as_slice_mut().ok()?, a.as_slice().ok()?);
        let step = match size {
            Some(eta) => optimizer.step_with(x, eta, a, sample),
            None => optimizer.step_per_coordinate_with(x, etas?.as_slice().ok()?, a, sample),
        };
        step.ok().map(Step::from)
    }
}

#[inline]
fn scalar<T: Real>(object: &Object<'_>) -> Option<T> {
    if let Ok(float) = object.cast::<PyFloat>() {
        return Some(T::of(float.value()));
    }
    if object.is_instance_of::<PyUntypedArray>() || object.is_instance_of::<PyComplex>() {
        return None;
    }
    object.extract().ok().map(T::of)
}

/// Borrows `other` unless it overlaps `x`. The numpy crate sees only an overlap of two views of
/// one array, and not, for example, that of two views of one tensor.
#[inline]
fn apart_from<'py, T: Real>(
    x: &Bound<'_, PyArray1<T>>,
    other: &Object<'py>,
) -> Option<PyReadonlyArray1<'py, T>> {
    let other = other.cast_exact::<PyArray1<T>>().ok()?;
    let span = |array: &Bound<'_, PyArray1<T>>| -> Range<*mut T> {
        array.data()..array.data().wrapping_add(array.len())
    };
    let (first, second) = (span(x), span(other));
    (first.end <= second.start || second.end <= first.start).then(|| other.try_readonly().ok())?
}

fn row<T: Kept>(
    stepper: &Stepper,
    mut x: PyReadwriteArray1<'_, T>,
    etas: PyReadonlyArray1<'_, T>,
    a: PyReadonlyArray1<'_, T>,
    samples: HeldSamples<'_, T>,
) -> PyResult<Step> {
    let sample = samples.samples()?.collect(0..1)[0];
    stepper.with_optimizer(x.py(), |optimizer, _| {
        let (x, a) = (x.as_slice_mut()?, a.as_slice()?);
        let step = match etas.as_slice()? {
            &[eta] => optimizer.step_with(x, eta, a, sample),
            etas => optimizer.step_per_coordinate_with(x, etas, a, sample),
        };
        step.map(Step::from).map_err(invalid)
    })
}

fn linear<T: Kept>(
    stepper: &Stepper,
    mut x: PyReadwriteArray1<'_, T>,
    eta: f64,
    value: f64,
    gradient: PyReadonlyArray1<'_, T>,
) -> PyResult<Step> {
    stepper.with_optimizer(x.py(), |optimizer, _| {
        let (x, gradient) = (x.as_slice_mut()?, gradient.as_slice()?);
        let step = prox_linear(optimizer, x, T::of(eta), T::of(value), gradient);
        step.map(Step::from).map_err(invalid)
    })
}

fn batch<'py, T: Kept>(
    stepper: &Stepper,
    method: &str,
    mut x: PyReadwriteArray1<'py, T>,
    eta: f64,
    rows: HeldRows<'py, T>,
    samples: HeldSamples<'py, T>,
    losses: Option<&[Object<'py>]>,
) -> PyResult<Batch<'py>> {
    let (py, eta, rows, samples) = (x.py(), T::of(eta), rows.rows()?, samples.samples()?);
    let (x, values, all) = (x.as_slice_mut()?, rows.values, samples.collect(0..rows.count));
    let (loss, penalty, losses, duals) = stepper.with_optimizer(py, |optimizer, caller| {
        let own = loss::convert_each(losses, caller)?;
        let mut work = || {
            by_layout!(rows.layout,
                pattern => with_sparse(optimizer, x, |sparse| {
                    let penalty = sparse.penalty();
                    let (starts, indices) = (pattern.starts, pattern.indices);
                    let step = match &own {
                        Some(own) => sparse.step_batch_by_row(eta, starts, indices, values, &all, own),
                        None => sparse.step_batch_with(eta, starts, indices, values, &all),
                    };
                    let loss = step.map_err(invalid)?.loss;
                    Ok((loss, penalty, sparse.batch_losses().to_vec(), sparse.batch_duals().to_vec()))
                }),
                _ => {
                    let step = match (method, &own) {
                        (_, Some(own)) => optimizer.step_batch_by_row(x, eta, values, &all, own),
                        ("average", _) => optimizer.step_average_with(x, eta, values, &all),
                        ("linear", _) => prox_linear_batch(optimizer, x, eta, samples.offsets, values),
                        _ => optimizer.step_batch_with(x, eta, values, &all),
                    };
                    let step = step.map_err(|cause| invalid(in_matrix(&cause, rows.width)))?;
                    let (losses, duals) = (optimizer.batch_losses(), optimizer.batch_duals());
                    Ok((step.loss, step.penalty, losses.to_vec(), duals.to_vec()))
                },
            )
        };
        let is_long = rows.count.saturating_mul(values.len().max(rows.count.pow(2))) >= LONG_BATCH;
        if is_long { caller.detach(py, work) } else { work() }
    })?;
    let array = |values| PyArray1::from_vec(py, values).into_any();
    Ok((loss.widen(), penalty.widen(), array(losses), array(duals)))
}

/// Lends the sparse counterpart of `optimizer`, which starts from `x` and ends in it.
pub(crate) fn with_sparse<T: Real, V>(
    optimizer: &Optimizer<T>,
    x: &mut [T],
    work: impl FnOnce(&mut SparseOptimizer<T>) -> PyResult<V>,
) -> PyResult<V> {
    let (h, r) = (optimizer.loss().clone(), optimizer.regularizer().clone());
    let mut sparse = SparseOptimizer::with_regularizer(h, r, x.to_vec()).map_err(invalid)?;
    let result = work(&mut sparse)?;
    x.iter_mut().zip(sparse.weights()).for_each(|(x, weight)| *x = weight);
    Ok(result)
}
