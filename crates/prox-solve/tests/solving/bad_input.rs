//! Bad input is an error that names its cause.

use prox_conjugates::{HalfSquared, Loss};
use prox_regularizers::{GroupL2, Regularizer, Scratch};
use prox_solve::{Error, Matrix, Problem, Sample, SoftmaxProblem};

#[track_caller]
fn assert_says<T>(result: Result<T, Error>, cause: &str) {
    let message = result.err().expect("an error").to_string();
    assert!(message.contains(cause), "{message:?} does not say {cause:?}");
}

#[test]
fn a_bad_matrix() {
    assert_says(Matrix::dense(&[1.0; 5], 2, 3), "5 values, but 6");
    assert_says(Matrix::dense(&[1.0; 5], usize::MAX, 3), "5 values");
    assert_says(Matrix::dense(&[1.0, 2.0, f32::NAN, 4.0], 2, 2), "row 1, column 0: the value NaN");
    assert_says(Matrix::by_columns(&[1.0, 2.0, f64::INFINITY, 4.0], 2, 2), "row 0, column 1");
    assert!(Matrix::dense(&[f64::MAX; 4], 2, 2).is_ok());
    let sparse =
        |starts: &[i32], indices: &[i64]| Matrix::sparse(starts, indices, &[1.0; 3], 4).map(drop);
    assert_says(sparse(&[0, 1, 3], &[0, 1]), "2 column indices, but 3");
    for starts in [&[][..], &[1, 3], &[0, 2], &[0, 4, 3], &[0, -1, 3]] {
        assert_says(sparse(starts, &[0, 1, 2]), "row starts");
    }
    assert_says(sparse(&[0, 1, 3], &[0, 4, 1]), "row 1: the column index 4 is out of range");
    assert_says(sparse(&[0, 1, 3], &[-1, 0, 1]), "row 0: the column index -1");
    assert_says(sparse(&[0, 0, 3], &[2, 1, 2]), "row 1: the column index 2 is repeated");
}

#[test]
fn bad_samples_and_options() {
    let matrix = Matrix::dense(&[1.0, 2.0, 3.0, 5.0], 2, 2).unwrap();
    let solve = |samples: &[Sample<f64>]| Problem::new(matrix, samples, HalfSquared)?.solve();
    assert_says(solve(&[Sample::new(1.0)]), "1 samples, but 2");
    assert_says(solve(&[Sample::new(1.0), Sample::new(f64::NAN)]), "offset");
    assert_says(solve(&[Sample::new(1.0).with_weight(0.0); 2]), "no row of positive weight");
    assert_says(solve(&[Sample::new(1e300), Sample::new(-1e300)]), "overflows");
    let samples = [Sample::new(1.0); 2];
    let problem = || Problem::new(matrix, &samples, HalfSquared).unwrap();
    assert_says(problem().with_tolerance(f64::NAN).solve(), "tolerance");
    assert_says(problem().with_initial(&[1.0], 0.0).solve(), "1 weights to start from, but 2");
    assert_says(problem().with_initial(&[1.0, f64::NAN], 0.0).solve(), "must be finite");
    assert_says(problem().with_regularizer_scales(&[1.0, 0.0]).solve(), "positive");
    let groups = problem().with_regularizer(GroupL2::new(1.0, &[2, 1]).unwrap());
    assert!(matches!(groups.solve(), Err(Error::Dimension(_))));
    assert_says(SoftmaxProblem::new(matrix, &[0, 3], 3), "row 1: the label 3");
    assert_says(SoftmaxProblem::new(matrix, &[0, 0], 1), "at least 2");
    assert_says(
        SoftmaxProblem::new(matrix, &[0, 1], 2).unwrap().with_weights(&[1.0, -1.0]).solve(),
        "weight",
    );
}

/// A square, of which the numbered method returns NaN near the minimizer.
struct Faulty(u8);

impl Faulty {
    fn spoil(&self, method: u8, at: f64, result: f64) -> f64 {
        if self.0 == method && at.abs() < 0.7 { f64::NAN } else { result }
    }
}

impl Loss<f64> for Faulty {
    fn value(&self, z: f64) -> f64 {
        self.spoil(0, z, z * z / 2.0)
    }
    fn subgradient(&self, z: f64) -> f64 {
        self.spoil(1, z, z)
    }
    fn conjugate(&self, s: f64) -> f64 {
        self.spoil(2, s, s * s / 2.0)
    }
    fn conjugate_domain(&self) -> (f64, f64) {
        (f64::NEG_INFINITY, f64::INFINITY)
    }
}

impl Regularizer<f64> for Faulty {
    fn value(&self, x: &[f64], _: &mut Scratch<f64>) -> f64 {
        self.spoil(0, x[0], x[0] * x[0] / 2.0)
    }
    fn prox(&self, eta: f64, x: &mut [f64], _: &mut Scratch<f64>) {
        x[0] = self.spoil(1, x[0], x[0] / (1.0 + eta));
    }
}

#[test]
fn a_loss_or_a_regularizer_that_returns_nan() {
    let (matrix, samples) =
        (Matrix::dense(&[1.0, 1.0], 2, 1).unwrap(), [1.0, 2.0].map(Sample::new));
    for (method, name) in (0..).zip(["value", "subgradient", "conjugate"]) {
        let solution = Problem::new(matrix, &samples, Faulty(method)).unwrap().solve();
        assert_says(solution, &format!("the loss's `{name}`"));
    }
    for (method, name) in (0..).zip(["value", "prox"]) {
        let problem = Problem::new(matrix, &samples, HalfSquared).unwrap();
        assert_says(
            problem.with_regularizer(Faulty(method)).solve(),
            &format!("regularizer's `{name}`"),
        );
    }
}
