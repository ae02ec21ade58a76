//! Calls from Rust into a loss or a regularizer that is written in Python.
//!
//! The traits' methods cannot fail. So an exception is put aside, and the stack is unwound to
//! [`Caller::run`], which raises it. Whatever was being written is then incomplete: a step with
//! callbacks works on a copy of x, in an optimizer that is not used again.

use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, ThreadId};

use pyo3::exceptions::{PyException, PyTypeError, PyValueError};
use pyo3::prelude::*;

use crate::error::invalid;
use crate::exit::{self, OpenCall};
use crate::panics;

/// One call from Python into Rust, and the first exception that arises during it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Caller {
    raised: Arc<Mutex<Option<PyErr>>>,
    is_stopped: Arc<AtomicBool>,
    has_callbacks: Arc<AtomicBool>,
}

impl Caller {
    /// Runs `work`, which may reach this caller's callbacks from any thread.
    pub(crate) fn run<V>(&self, work: impl FnOnce() -> PyResult<V>) -> PyResult<V> {
        let _open = OpenCall::new()?;
        let outcome = panic::catch_unwind(AssertUnwindSafe(work));
        match self.raised.lock().unwrap_or_else(PoisonError::into_inner).take() {
            Some(exception) => Err(exception),
            None => outcome.unwrap_or_else(|_| Err(panics::exception())),
        }
    }

    /// Releases the GIL for `work`, unless callbacks would have to win it back at each turn.
    pub(crate) fn detach<V: Send>(&self, py: Python<'_>, work: impl FnOnce() -> V + Send) -> V {
        if self.has_callbacks() { work() } else { py.detach(work) }
    }

    /// Makes [`run`](Self::run) raise `exception`, and ends the work at its next chance.
    pub(crate) fn stop(&self, exception: PyErr) {
        self.raised.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(exception);
        self.is_stopped.store(true, Ordering::Relaxed);
    }

    /// The flag that [`stop`](Self::stop) sets, for a solver to poll.
    pub(crate) fn cancellation(&self) -> Arc<AtomicBool> {
        Arc::clone(&self.is_stopped)
    }

    pub(crate) fn is_stopped(&self) -> bool {
        self.is_stopped.load(Ordering::Relaxed)
    }

    pub(crate) fn has_callbacks(&self) -> bool {
        self.has_callbacks.load(Ordering::Relaxed)
    }

    pub(crate) fn callback(&self, object: &Bound<'_, PyAny>) -> Callback {
        self.has_callbacks.store(true, Ordering::Relaxed);
        let origin = thread::current().id();
        Callback { object: object.clone().unbind(), caller: self.clone(), origin }
    }
}

/// A Python object whose methods Rust calls.
#[derive(Debug)]
pub(crate) struct Callback {
    object: Py<PyAny>,
    caller: Caller,
    /// The thread on which the call from Python began.
    origin: ThreadId,
}

impl Callback {
    /// What `call` makes of the object. On an exception, `place` says where it arose.
    pub(crate) fn call<V>(
        &self,
        place: &dyn Fn() -> String,
        call: impl FnOnce(&Bound<'_, PyAny>) -> PyResult<V>,
    ) -> V {
        if !self.caller.is_stopped() {
            let result = Python::attach(|py| {
                exit::check(self.origin)?;
                let object = self.object.bind(py);
                call(object).map_err(|exception| locate(exception, object, &place()))
            });
            match result {
                Ok(value) => return value,
                Err(exception) => self.caller.stop(exception),
            }
        }
        // Unlike a panic, this prints nothing.
        panic::resume_unwind(Box::new(()))
    }
}

/// A `ValueError` or `TypeError` that names the method, and has `exception` as its cause.
fn locate(exception: PyErr, object: &Bound<'_, PyAny>, place: &str) -> PyErr {
    let (py, class) = (object.py(), object.get_type());
    let raised = exception.get_type(py);
    let is_type_error = raised.is(py.get_type::<PyTypeError>());
    let is_plain = is_type_error || raised.is(py.get_type::<PyValueError>());
    let is_catchable =
        exception.is_instance_of::<PyValueError>(py) || exception.is_instance_of::<PyTypeError>(py);
    // KeyboardInterrupt, and a kind of ValueError that the user may be waiting for, keep their class.
    if !exception.is_instance_of::<PyException>(py) || (is_catchable && !is_plain) {
        return exception;
    }
    let name = class.name().map(|name| name.to_string()).unwrap_or_default();
    let message = format!("{name}.{place} failed: {exception}");
    let located = if is_type_error { PyTypeError::new_err(message) } else { invalid(message) };
    located.set_cause(py, Some(exception));
    located
}

/// A method's result as a number. NaN is an error if the arguments `were_finite`.
pub(crate) fn returned_number(result: &Bound<'_, PyAny>, were_finite: bool) -> PyResult<f64> {
    let value: f64 = result.extract()?;
    if value.is_nan() && were_finite { Err(invalid("the result is NaN")) } else { Ok(value) }
}
