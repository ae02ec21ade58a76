//! Every search, on functions whose roots and minima are known.

mod minima;
mod roots;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const INFINITY: f64 = f64::INFINITY;

fn seeded() -> ProptestConfig {
    let rng_seed = RngSeed::Fixed(1);
    ProptestConfig { cases: 2000, rng_seed, failure_persistence: None, ..Default::default() }
}

/// Numbers from every binade, subnormal ones and zero included.
fn any_finite() -> impl Strategy<Value = f64> {
    use proptest::num::f64::{NEGATIVE, NORMAL, POSITIVE, SUBNORMAL, ZERO};
    POSITIVE | NEGATIVE | NORMAL | SUBNORMAL | ZERO
}

/// Runs `search` on `f`, and counts the evaluations.
fn counted<R>(
    f: impl Fn(f64) -> f64,
    search: impl FnOnce(&mut dyn FnMut(f64) -> f64) -> R,
) -> (R, usize) {
    let mut count = 0;
    let result = search(&mut |x| {
        count += 1;
        f(x)
    });
    (result, count)
}
