//! Measuring in turn two things that report their own time.

use std::time::Instant;

use anyhow::Result;
use prox_benches::Comparison;

/// Odd, so that the median is one of the rounds.
const ROUNDS: usize = 7;

/// The medians of what `first` and `second` return, in seconds, and of their ratio.
pub(crate) fn alternate(
    mut first: impl FnMut() -> Result<f64>,
    mut second: impl FnMut() -> Result<f64>,
) -> Result<Comparison> {
    let mut columns = [[0.0; ROUNDS]; 3];
    for round in 0..ROUNDS {
        let (first, second) = (first()?, second()?);
        for (column, value) in columns.iter_mut().zip([first, second, first / second]) {
            column[round] = value;
        }
    }
    let [first, second, ratio] =
        columns.map(|mut column| *column.select_nth_unstable_by(ROUNDS / 2, f64::total_cmp).1);
    Ok(Comparison { first, second, ratio })
}

/// The wall-clock time of `work`.
pub(crate) fn seconds<R>(work: impl FnOnce() -> Result<R>) -> Result<f64> {
    let start = Instant::now();
    std::hint::black_box(work()?);
    Ok(start.elapsed().as_secs_f64())
}
