//! An online portfolio: each day's step raises the log of that day's return, on the simplex.

use std::error::Error;

use prox_conjugates::NegLog;
use prox_optim::ProxPoint;
use prox_regularizers::Simplex;

fn main() -> Result<(), Box<dyn Error>> {
    // Price ratios of cash, a stock that doubles and halves in turn, and one that only sinks.
    // None grows if it is held alone.
    let days = [[1.0, 2.0, 0.9], [1.0, 0.5, 0.9]];
    let mut optimizer = ProxPoint::new(NegLog).with_regularizer(Simplex::new(1.0)?);

    let (mut weights, mut log_wealth) = ([1.0_f64 / 3.0; 3], 0.0);
    for (day, ratios) in (1..=10_000).zip(days.iter().cycle()) {
        // The loss is from before the step, so it is what yesterday's weights really earned.
        log_wealth -= optimizer.step(&mut weights, 0.2 / f64::from(day).sqrt(), ratios, 0.0)?.loss;
    }
    let growth = log_wealth / 10_000.0;
    println!("weights {weights:.3?}, growth {:.2}% a day", 100.0 * growth);

    // The best fixed weights are (½, ½, 0), which grow by 1.5 × 0.75 in two days.
    assert!(weights.iter().zip([0.5, 0.5, 0.0]).all(|(found, best)| (found - best).abs() < 0.01));
    assert!((growth - 1.125_f64.ln() / 2.0).abs() < 0.002);
    Ok(())
}

#[test]
fn runs() -> Result<(), Box<dyn Error>> {
    main()
}
