//! How far a path or a search has come.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use crate::Progress;

/// Counts the fits of several paths, which may run on as many threads.
#[derive(Default)]
pub(crate) struct Tally {
    done: AtomicUsize,
    planned: AtomicUsize,
}

impl Tally {
    /// Expects so many fits, or more.
    pub(crate) fn plan(&self, fits: usize) {
        self.planned.fetch_max(fits, Relaxed);
    }

    /// `state` with the counts, which include its own fit if that `is_done`.
    pub(crate) fn count(&self, state: Progress, is_done: bool) -> Progress {
        let fits = self.done.fetch_add(usize::from(is_done), Relaxed) + usize::from(is_done);
        Progress { fits, planned_fits: self.planned.load(Relaxed), ..state }
    }
}
