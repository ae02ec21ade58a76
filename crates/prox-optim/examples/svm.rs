//! A support vector machine with a free intercept, trained a row at a time.

use std::error::Error;

use prox_conjugates::Hinge;
use prox_optim::{ProxPoint, Sample};
use prox_regularizers::{Blocks, SquaredL2};

fn main() -> Result<(), Box<dyn Error>> {
    // Two features, a 1 for the intercept, and the class.
    let data = [
        ([3.0, 3.0, 1.0], 1.0),
        ([1.0, 1.0, 1.0], -1.0),
        ([5.0, 2.0, 1.0], 1.0),
        ([-1.0, 2.0, 1.0], -1.0),
        ([2.0, 6.0, 1.0], 1.0),
        ([1.0, -2.0, 1.0], -1.0),
    ];
    let penalty = Blocks::new().with(..2, SquaredL2::new(0.1)?)?;
    let mut optimizer = ProxPoint::new(Hinge).with_regularizer(penalty);

    let mut x = [0.0_f64; 3];
    for epoch in 1..=2000 {
        for (a, y) in data {
            optimizer.step_with(
                &mut x,
                10.0 / f64::from(epoch),
                &a,
                Sample::new(1.0).with_class(y),
            )?;
        }
    }
    println!("weights {:.3?}, intercept {:.3}", &x[..2], x[2]);

    // The widest margin lies square between the nearest points, (1, 1) and (3, 3).
    assert!(x.iter().zip([0.5, 0.5, -2.0]).all(|(x, best)| (x - best).abs() < 0.01));
    Ok(())
}

#[test]
fn runs() -> Result<(), Box<dyn Error>> {
    main()
}
