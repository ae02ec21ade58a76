//! A loss of your own with the group lasso, trained to a certified optimum.

use prox_conjugates::Loss;
use prox_regularizers::GroupL2;
use prox_solve::{Matrix, Problem, Sample, Status};

/// h(z) = z⁴/4.
struct Quartic;

#[rustfmt::skip]
impl Loss<f64> for Quartic {
    fn value(&self, z: f64) -> f64 { z.powi(4) / 4.0 }
    fn subgradient(&self, z: f64) -> f64 { z.powi(3) }
    fn conjugate(&self, s: f64) -> f64 { 0.75 * s.abs().powf(4.0 / 3.0) }
    fn conjugate_domain(&self) -> (f64, f64) { (f64::NEG_INFINITY, f64::INFINITY) }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // 200 rows of three pairs of columns. The targets depend on the first pair alone.
    let values = Vec::from_iter((0..1200).map(|k| f64::from(k * k).sin()));
    let samples = Vec::from_iter(values.chunks(6).map(|a| Sample::new(a[1] - 2.0 * a[0])));
    let solution = Problem::new(Matrix::dense(&values, 200, 6)?, &samples, Quartic)?
        .with_regularizer(GroupL2::new(0.01, &[2, 2, 2])?)
        .solve()?;
    println!("x = {:.3?}, gap = {:?}", solution.x, solution.gap);
    assert_eq!((solution.status, &solution.x[2..]), (Status::Converged, &[0.0; 4][..]));
    Ok(())
}

#[test]
fn runs() -> Result<(), Box<dyn std::error::Error>> {
    main()
}
