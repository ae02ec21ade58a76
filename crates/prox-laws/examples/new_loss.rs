//! A loss of your own, log-cosh: two formulas, and two lines of tests.

use prox_conjugates::{Float, Loss};
use prox_optim::{Error, ProxPoint};

/// `h(z) = ln cosh z`: like `z²/2` near 0, and like `|z|` far from it.
struct LogCosh;

impl<T: Float> Loss<T> for LogCosh {
    fn value(&self, z: T) -> T {
        let two = T::of(2.0);
        z.abs() + (-two * z.abs()).exp().ln_1p() - two.ln()
    }

    fn subgradient(&self, z: T) -> T {
        z.tanh()
    }
}

prox_laws::test_loss!(loss_laws, LogCosh);
prox_laws::test_pair!(step_laws, LogCosh, prox_regularizers::L1::new(0.5)?);

/// Fits the line `y = 2t + 1` through 21 points, one of which is 1000 too high.
fn main() -> Result<(), Error> {
    let times = (-10..=10).map(f64::from);
    let rows: Vec<f64> = times.clone().flat_map(|t| [t, 1.0]).collect();
    let mut bs: Vec<f64> = times.map(|t| -(2.0 * t + 1.0)).collect();
    bs[10] -= 1000.0;

    let (mut optimizer, mut x) = (ProxPoint::new(LogCosh), [0.0; 2]);
    for _ in 0..10 {
        optimizer.step_batch(&mut x, 100.0, &rows, &bs)?;
    }
    println!("slope {:.3}, intercept {:.3}", x[0], x[1]);

    // The outlier has the subgradient 1, which the other 20 points balance at tanh z = 1/20.
    assert!((x[0] - 2.0).abs() < 1e-12 && (x[1] - 1.0 - 0.05_f64.atanh()).abs() < 1e-12);
    Ok(())
}

#[test]
fn runs() -> Result<(), Error> {
    main()
}
