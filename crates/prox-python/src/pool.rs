//! Long work on other threads, while the calling one reports progress and listens for Ctrl-C.
//!
//! Python delivers signals only to its main thread. A fit has a pool of its own, since a shared one
//! would have no threads left in a forked process.

use std::cell::Cell;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;
use pyo3::types::IntoPyDict;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::callback::Caller;

/// How often long work takes the GIL, which can mean a wait of 5 ms.
pub(crate) const POLL_INTERVAL: Duration = Duration::from_millis(100);

/// Fails after Ctrl-C: at a signal on the main thread, or if that has abandoned this thread's work.
/// It fails too if the interpreter is about to exit under this thread.
pub(crate) fn poll(py: Python<'_>) -> PyResult<()> {
    crate::exit::check(std::thread::current().id())?;
    py.check_signals()?;
    py.import("proxpoint._interrupts")?.call_method0("poll").map(drop)
}

type Listener<'a, P> = dyn Fn(Python<'_>, P) -> PyResult<()> + Sync + 'a;

/// Runs `work` on so many threads, or with 0 on all cores. Call it inside `caller.run`.
///
/// `listen` gets what `work` reports. If it fails or a signal arrives, `caller` is stopped.
pub(crate) fn run<V: Send, P: Send>(
    py: Python<'_>,
    caller: &Caller,
    threads: usize,
    listen: Option<&Listener<'_, P>>,
    work: impl FnOnce(&(dyn Fn(P) + Sync)) -> PyResult<V> + Send,
) -> PyResult<V> {
    run_in(&start(threads)?, py, caller, listen, work)
}

/// Like [`run`] on one thread, which the calling thread keeps for its next call.
pub(crate) fn run_on_kept_thread<V: Send>(
    py: Python<'_>,
    caller: &Caller,
    work: impl FnOnce() -> PyResult<V> + Send,
) -> PyResult<V> {
    thread_local! {
        /// With the process that started it.
        static KEPT: Cell<Option<(u32, ThreadPool)>> = const { Cell::new(None) };
    }
    let process = std::process::id();
    let pool = match KEPT.take() {
        Some((owner, pool)) if owner == process => pool,
        inherited => {
            // After a fork its thread is gone, and may have held a lock that dropping it takes.
            std::mem::forget(inherited);
            start(1)?
        }
    };
    let outcome = run_in::<_, ()>(&pool, py, caller, None, |_| work());
    KEPT.set(Some((process, pool)));
    outcome
}

fn start(threads: usize) -> PyResult<ThreadPool> {
    let pool = ThreadPoolBuilder::new().num_threads(threads).build();
    pool.map_err(|error| PyOSError::new_err(format!("cannot start threads: {error}")))
}

fn run_in<V: Send, P: Send>(
    pool: &ThreadPool,
    py: Python<'_>,
    caller: &Caller,
    listen: Option<&Listener<'_, P>>,
    work: impl FnOnce(&(dyn Fn(P) + Sync)) -> PyResult<V> + Send,
) -> PyResult<V> {
    let (mut outcome, is_heard) = (None, listen.is_some());
    py.detach(|| {
        let (sender, receiver) = mpsc::channel();
        pool.in_place_scope(|scope| {
            scope.spawn(|_| {
                // The channel closes when this ends, even by unwinding.
                let sender = sender;
                let report = |progress| drop(is_heard.then(|| sender.send(progress)));
                outcome = Some(if caller.has_callbacks() {
                    // Python would otherwise set this thread up anew for each callback.
                    Python::attach(|py| {
                        allow_overflow(py).and_then(|()| py.detach(|| work(&report)))
                    })
                } else {
                    work(&report)
                });
            });
            let mut polled = Instant::now();
            loop {
                let progress =
                    match receiver.recv_timeout(POLL_INTERVAL.saturating_sub(polled.elapsed())) {
                        Err(RecvTimeoutError::Disconnected) => break,
                        received => received.ok().filter(|_| !caller.is_stopped()),
                    };
                let heard = Python::attach(|py| {
                    poll(py)?;
                    listen.zip(progress).map_or(Ok(()), |(listen, progress)| listen(py, progress))
                });
                heard.unwrap_or_else(|exception| caller.stop(exception));
                polled = Instant::now();
            }
        });
    });
    outcome.expect("a scope returns only when its work is done")
}

/// Keeps NumPy from warning, on this thread, of the huge arguments that a solver tries.
fn allow_overflow(py: Python<'_>) -> PyResult<()> {
    let settings = [("over", "ignore"), ("invalid", "ignore")].into_py_dict(py)?;
    py.import("numpy")?.call_method("seterr", (), Some(&settings)).map(drop)
}
