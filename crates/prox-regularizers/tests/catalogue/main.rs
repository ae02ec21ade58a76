//! Known values, hard inputs and the crate's promises. The laws of convexity, and the Jacobians
//! against finite differences, are tested in `prox-laws`.

mod combinators;
mod known_values;
mod optimality;
mod planes_and_cones;
mod promises;

use prox_regularizers::{Float, Regularizer, Scratch};

fn prox<T: Float>(r: &impl Regularizer<T>, eta: T, x: &[T]) -> Vec<T> {
    let mut y = x.to_vec();
    r.prox(eta, &mut y, &mut Scratch::new());
    y
}

fn value<T: Float>(r: &impl Regularizer<T>, x: &[T]) -> T {
    r.value(x, &mut Scratch::new())
}

/// Each entry is within a few roundings of its own size.
#[track_caller]
fn assert_close(found: &[f64], expected: &[f64]) {
    let close = |(a, b): (&f64, &f64)| (a - b).abs() <= 4.0 * f64::EPSILON * b.abs();
    assert!(found.iter().zip(expected).all(close), "{found:?} is not {expected:?}");
}
