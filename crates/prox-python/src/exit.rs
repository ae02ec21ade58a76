//! Ending the calls of daemon threads before the interpreter exits.
//!
//! An exiting CPython ends each thread that asks for the GIL by unwinding its stack, which aborts
//! the process if Rust frames lie on it. So an exit handler, which runs earlier, makes the calls of
//! other threads raise `SystemExit`, and waits for them.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

use pyo3::exceptions::PySystemExit;
use pyo3::prelude::*;

/// The longest wait. A call that needs more is blocked or busy in Rust, and wants no GIL soon.
const PATIENCE: Duration = Duration::from_secs(2);

/// The thread that runs the exit handlers, once they run. Its own calls go on working.
static EXITING: OnceLock<ThreadId> = OnceLock::new();

static OPEN_CALLS: AtomicUsize = AtomicUsize::new(0);

/// Fails if a call that began on this thread must end.
pub(crate) fn check(origin: ThreadId) -> PyResult<()> {
    match EXITING.get() {
        Some(&exiting) if exiting != origin => Err(PySystemExit::new_err(())),
        _ => Ok(()),
    }
}

/// A call that may run Python code. The exit waits while it lives.
pub(crate) struct OpenCall(());

impl OpenCall {
    pub(crate) fn new() -> PyResult<Self> {
        check(thread::current().id())?;
        OPEN_CALLS.fetch_add(1, Ordering::Relaxed);
        Ok(Self(()))
    }
}

impl Drop for OpenCall {
    fn drop(&mut self) {
        OPEN_CALLS.fetch_sub(1, Ordering::Relaxed);
    }
}

/// The exit handler.
#[pyfunction]
fn end_calls(py: Python<'_>) {
    EXITING.get_or_init(|| thread::current().id());
    let start = Instant::now();
    while OPEN_CALLS.load(Ordering::Relaxed) > 0 && start.elapsed() < PATIENCE {
        py.detach(|| thread::sleep(Duration::from_millis(1)));
    }
}

pub(crate) fn register(py: Python<'_>) -> PyResult<()> {
    py.import("atexit")?.call_method1("register", (wrap_pyfunction!(end_calls, py)?,)).map(drop)
}
