//! Recovers a vector from the squares of its projections, by steps on `|(aᵀx)² − y|`: exact ones,
//! beside prox-linear ones, which replace the square by its tangent.

use std::error::Error;

use prox_conjugates::Absolute;
use prox_optim::{ProxPoint, prox_linear};
use prox_quadratic::{QuadraticProxPoint, SquaredMargin};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

type Vector = [f64; 10];
type Outcome<V> = Result<V, Box<dyn Error>>;

const MOST_STEPS: usize = 20_000;

fn dot(a: &Vector, b: &Vector) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The steps until x has ten digits of the signal, from a random start times `scale`.
fn steps_needed(
    scale: f64,
    mut step: impl FnMut(&mut Vector, &Vector, f64) -> Outcome<()>,
) -> Outcome<Option<usize>> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut draw = || -> Vector { std::array::from_fn(|_| rng.sample(StandardNormal)) };
    let (signal, mut x) = (draw(), draw().map(|x| scale * x));
    for steps in 1..=MOST_STEPS {
        let a = draw();
        step(&mut x, &a, dot(&a, &signal).powi(2))?;
        // Squares cannot tell the signal from its negative.
        let sign = dot(&x, &signal).signum();
        if x.iter().zip(signal).all(|(x, signal)| (sign * x - signal).abs() < 1e-10) {
            return Ok(Some(steps));
        }
    }
    Ok(None)
}

fn main() -> Outcome<()> {
    let (mut exact, mut linearized) = (QuadraticProxPoint::new(Absolute), ProxPoint::new(Absolute));
    println!("start    eta   exact  prox-linear");
    for (scale, eta) in [(1.0, 0.01), (1.0, 0.1), (1.0, 10.0), (1.0, 1000.0), (0.0, 1.0)] {
        let first = steps_needed(scale, |x, a, y| {
            exact.step(x, eta, &SquaredMargin::new(a, -y)?)?;
            Ok(())
        })?;
        let second = steps_needed(scale, |x, a, y| {
            let projection = dot(a, x);
            let gradient = a.map(|a| 2.0 * projection * a);
            prox_linear(&mut linearized, x, eta, projection * projection - y, &gradient)?;
            Ok(())
        })?;
        let shown = |steps: Option<usize>| steps.map_or("never".into(), |steps| steps.to_string());
        let start = if scale == 0.0 { "zero" } else { "random" };
        println!("{start:6} {eta:5} {:>7} {:>12}", shown(first), shown(second));
        // At 0 the square has no slope, so only the exact step can leave.
        assert!(first.is_some() && (scale > 0.0 || second.is_none()));
    }
    Ok(())
}

#[test]
fn runs() -> Outcome<()> {
    main()
}
