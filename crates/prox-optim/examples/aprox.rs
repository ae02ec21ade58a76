//! Fits the decay `y = c·exp(−kt)` with the truncated model, at step sizes six decades apart.

use std::error::Error;

use prox_conjugates::Hinge;
use prox_optim::{ProxPoint, aprox};

fn main() -> Result<(), Box<dyn Error>> {
    let data = [0.0, 2.0, 0.5, 1.5, 1.0].map(|t: f64| (t, 2.0 * (-0.7 * t).exp()));
    let mut optimizer = ProxPoint::new(Hinge);

    for eta in [0.1, 100.0, 100_000.0] {
        let mut x = [1.0, 0.0];
        for &(t, y) in data.iter().cycle().take(5000) {
            let [c, k]: [f64; 2] = x;
            let decay = (-k * t).exp();
            let residual = c * decay - y;
            let gradient = [residual * decay, -residual * c * t * decay];
            aprox(&mut optimizer, &mut x, eta, 0.5 * residual * residual, &gradient)?;
        }
        println!("step size {eta}: c = {:.6}, k = {:.6}", x[0], x[1]);
        assert!((x[0] - 2.0).abs() < 1e-6 && (x[1] - 0.7).abs() < 1e-6);
    }
    Ok(())
}

#[test]
fn runs() -> Result<(), Box<dyn Error>> {
    main()
}
