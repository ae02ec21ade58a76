//! One line of progress, shown only on a terminal.

use std::io::{self, IsTerminal};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

/// Often enough to look alive.
const TICK: Duration = Duration::from_millis(100);

/// The line is cleared when this is dropped, which also ends the thread that ticks.
pub(crate) struct Spinner(Option<(ProgressBar, Sender<()>)>);

impl Spinner {
    pub(crate) fn start(message: &'static str) -> Self {
        Self(io::stderr().is_terminal().then(|| {
            let bar = ProgressBar::new_spinner().with_message(message);
            let (ticking, (alive, end)) = (bar.clone(), mpsc::channel());
            // indicatif's own ticker panics if no thread can start. Here that only means that the
            // line is redrawn by messages alone.
            let _ = thread::Builder::new().spawn(move || {
                while end.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                    ticking.tick();
                }
            });
            (bar, alive)
        }))
    }

    pub(crate) fn say(&self, message: impl FnOnce() -> String) {
        if let Some((bar, _)) = &self.0 {
            bar.set_message(message());
        }
    }

    /// Turns the line into a bar of so many fits.
    pub(crate) fn count(&self, done: usize, planned: usize) {
        let Some((bar, _)) = &self.0 else { return };
        if bar.length().is_none() {
            let style = ProgressStyle::with_template("[{bar:30}] {pos} of {len} fits, {msg}");
            bar.set_style(style.expect("the template is valid").progress_chars("#-"));
        }
        bar.set_length(planned as u64);
        bar.set_position(bar.position().max(done as u64));
    }
}

impl Drop for Spinner {
    fn drop(&mut self) {
        if let Some((bar, _)) = &self.0 {
            bar.finish_and_clear();
        }
    }
}
