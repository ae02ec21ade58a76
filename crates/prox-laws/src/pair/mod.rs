//! The laws of a loss with a regularizer: its steps are optimal, and so are its solves.

mod case;
mod solve;
mod step;

use prox_conjugates::{Float, Loss};
use prox_regularizers::Regularizer;

use crate::runner::Runner;
use crate::{Violation, loss, regularizer};

pub(crate) fn check<T: Float>(
    runner: &Runner,
    h: &dyn Loss<T>,
    r: &dyn Regularizer<T>,
    dimensions: &[usize],
) -> Result<(), Violation> {
    let outcome =
        step::check(runner, h, r, dimensions).and_then(|()| solve::check(runner, h, r, dimensions));
    outcome.map_err(|violation| {
        match loss::check(runner, h).and_then(|()| regularizer::check(runner, r, dimensions)) {
            Err(cause) => violation.caused_by(&cause),
            Ok(()) => violation,
        }
    })
}
