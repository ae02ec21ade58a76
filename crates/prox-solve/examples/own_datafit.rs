//! A datafit of your own, which is no sum over the rows, with the lasso and a certified optimum.

use prox_regularizers::L1;
use prox_solve::{Curvature, Datafit, DatafitProblem, Matrix, Status};

/// A soft maximum of the squared errors: ln Σ exp((zᵢ − yᵢ)²/2). The offsets make the scores errors.
struct WorstCase(Vec<f64>);

fn shares(errors: &[f64]) -> Vec<f64> {
    let total: f64 = errors.iter().map(|e| (e * e / 2.0).exp()).sum();
    errors.iter().map(|e| (e * e / 2.0).exp() / total).collect()
}

#[rustfmt::skip]
impl Datafit for WorstCase {
    fn value(&self, errors: &[f64]) -> f64 { errors.iter().map(|e| (e * e / 2.0).exp()).sum::<f64>().ln() }
    fn gradient(&self, errors: &[f64], gradient: &mut [f64]) {
        shares(errors).iter().enumerate().for_each(|(i, p)| gradient[i] = p * errors[i]);
    }
    // The Hessian is diag(p(1 + e²)) − ggᵀ.
    fn curvature(&self, errors: &[f64]) -> Curvature {
        let terms = shares(errors).into_iter().zip(errors).map(|(p, e)| (p * (1.0 + e * e), p * e));
        let (bound, g): (Vec<f64>, Vec<f64>) = terms.unzip();
        Curvature::Operator { bound: bound.clone(), product: Box::new(move |v| {
            let along: f64 = g.iter().zip(&*v).map(|(g, v)| g * v).sum();
            (0..v.len()).for_each(|i| v[i] = bound[i] * v[i] - along * g[i]);
        }) }
    }
    fn infimum(&self) -> f64 { (self.0.len() as f64).ln() }
    fn offsets(&self) -> Option<&[f64]> { Some(&self.0) }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // 200 rows of six columns. The targets are 2a₀ − a₁ + 1.
    let values = Vec::from_iter((0..1200).map(|k| f64::from(k * k).sin()));
    let datafit = WorstCase(values.chunks(6).map(|a| a[1] - 2.0 * a[0] - 1.0).collect());
    let problem =
        DatafitProblem::new(Matrix::dense(&values, 200, 6)?, datafit).with_intercept(true);
    let solution = problem.with_regularizer(L1::new(0.05)?).solve()?;
    println!("x = {:.3?}, gap = {:?}", solution.x, solution.gap);
    assert_eq!((solution.status, &solution.x[2..]), (Status::Converged, &[0.0; 4][..]));
    Ok(())
}

#[test]
fn runs() -> Result<(), Box<dyn std::error::Error>> {
    main()
}
