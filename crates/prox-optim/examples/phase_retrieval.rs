//! Recovers a vector from the squares of its projections, by prox-linear steps on `|(aᵀx)² − y|`.

use std::error::Error;

use prox_conjugates::Absolute;
use prox_optim::{ProxPoint, prox_linear};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

type Vector = [f64; 10];

fn dot(a: &Vector, b: &Vector) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut draw = || -> Vector { std::array::from_fn(|_| rng.sample(StandardNormal)) };
    let (signal, mut x) = (draw(), draw());

    let mut optimizer = ProxPoint::new(Absolute);
    for _ in 0..5000 {
        let a = draw();
        let (y, projection) = (dot(&a, &signal).powi(2), dot(&a, &x));
        let gradient = a.map(|a| 2.0 * projection * a);
        prox_linear(&mut optimizer, &mut x, 0.1, projection * projection - y, &gradient)?;
    }

    // Squares cannot tell the signal from its negative.
    let sign = dot(&x, &signal).signum();
    let error = x.iter().zip(signal).map(|(x, s)| (sign * x - s).abs()).fold(0.0, f64::max);
    println!("largest error {error:.1e}");
    assert!(error < 1e-10);
    Ok(())
}

#[test]
fn runs() -> Result<(), Box<dyn Error>> {
    main()
}
