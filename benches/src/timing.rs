//! Timing two things in turn, so that a noisy machine treats them alike.

use std::hint::black_box;
use std::time::{Duration, Instant};

/// Each side runs at least this often, however long it takes.
const LEAST_ROUNDS: usize = 7;

/// Two times, and their ratio.
#[derive(Clone, Copy, Debug)]
pub struct Comparison {
    /// The median time of the first, in seconds.
    pub first: f64,
    /// The median time of the second, in seconds.
    pub second: f64,
    /// The median over the rounds of the first's time over the second's.
    pub ratio: f64,
}

/// Runs `first` and `second` alternately for about `budget`.
pub fn compare<A, B>(
    budget: Duration,
    mut first: impl FnMut() -> A,
    mut second: impl FnMut() -> B,
) -> Comparison {
    let (start, mut rounds) = (Instant::now(), Vec::new());
    while rounds.len() < LEAST_ROUNDS || start.elapsed() < budget {
        rounds.push((seconds(&mut first), seconds(&mut second)));
    }
    let median = |of: fn(&(f64, f64)) -> f64| {
        let mut values: Vec<f64> = rounds.iter().map(of).collect();
        values.sort_by(f64::total_cmp);
        values[values.len() / 2]
    };
    Comparison { first: median(|r| r.0), second: median(|r| r.1), ratio: median(|r| r.0 / r.1) }
}

/// The processor time of this thread, which leaves out what other programs take meanwhile.
#[cfg(unix)]
fn seconds<R>(work: &mut impl FnMut() -> R) -> f64 {
    let now = || rustix::time::clock_gettime(rustix::time::ClockId::ThreadCPUTime);
    let start = now();
    black_box(work());
    let end = now();
    (end.tv_sec - start.tv_sec) as f64 + 1e-9 * (end.tv_nsec - start.tv_nsec) as f64
}

#[cfg(not(unix))]
fn seconds<R>(work: &mut impl FnMut() -> R) -> f64 {
    let start = Instant::now();
    black_box(work());
    start.elapsed().as_secs_f64()
}
