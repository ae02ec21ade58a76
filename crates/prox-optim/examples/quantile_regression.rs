//! The line that leaves 90% of the targets below it, when the noise grows with the feature.

use std::error::Error;

use prox_conjugates::Quantile;
use prox_optim::ProxPoint;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

fn main() -> Result<(), Box<dyn Error>> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut optimizer = ProxPoint::new(Quantile::new(0.9)?);

    let mut x = [0.0; 2];
    for step in 1..=100_000 {
        let t: f64 = rng.random_range(0.0..2.0);
        let y = 3.0 + t + (1.0 + t) * rng.random::<f64>();
        // The margin is y minus the prediction x₀ + x₁t.
        optimizer.step(&mut x, 1.0 / f64::from(step).sqrt(), &[-1.0, -t], y)?;
    }
    println!("90% of y is below {:.2} + {:.2}·t", x[0], x[1]);

    // The noise is uniform on [0, 1 + t], so the true quantile is 3 + t + 0.9(1 + t).
    assert!((x[0] - 3.9).abs() < 0.1 && (x[1] - 1.9).abs() < 0.1);
    Ok(())
}

#[test]
fn runs() -> Result<(), Box<dyn Error>> {
    main()
}
