//! The built-in datafits obey the laws, and each faulty one breaks the law of its fault.

use prox_conjugates::{AnyLoss, Exponential, HalfSquared, Hinge, Huber, Logistic};
use prox_datafits::{Cox, Curvature, Datafit, Margins, Sample, Shape, Softmax, Survival, Ties};
use prox_laws::Checker;

fn check(datafit: &dyn Datafit, rows: usize) {
    Checker::new().with_cases(64).datafit(datafit, rows).unwrap();
}

#[test]
fn margins() {
    let sample = |i: u8| {
        Sample::new(f64::from(i) / 3.0)
            .with_class((f64::from(i % 3) - 0.5).signum())
            .with_weight(f64::from(i / 2))
    };
    let samples = Vec::from_iter((0..6).map(sample));
    let losses: [AnyLoss<f64>; 6] = [
        HalfSquared.into(),
        Logistic.into(),
        Exponential.into(),
        Hinge.into(),
        Huber::new(1.0).unwrap().into(),
        Logistic.into(),
    ];
    for loss in &losses {
        check(&Margins::new(&samples, loss).unwrap().holding_out(&[3]).unwrap(), 6);
        check(&Margins::new(&samples, loss).unwrap().with_outputs(2).unwrap(), 3);
    }
    check(&Margins::by_row(&samples, &losses).unwrap(), 6);
    let counts = [0.0, 1.0, 7.0].map(|y| Sample::new(0.0).with_count(y));
    check(&Margins::new(&counts, &Exponential).unwrap(), 3);
}

#[test]
fn softmax() {
    check(
        &Softmax::new(&[0, 2, 2, 1], 4).unwrap().with_weights(&[1.0, 0.0, 2.0, 3.0], 4.0).unwrap(),
        4,
    );
}

#[test]
fn cox() {
    let survival =
        Survival::new(&[1.0, 2.0, 2.0, 2.0, 5.0, 3.0], &[true, true, false, true, true, false])
            .unwrap();
    for ties in [Ties::Efron, Ties::Breslow] {
        check(
            &Cox::new(survival, ties).unwrap().weighted(&[1.0, 2.0, 1.0, 0.5, 1.0, 0.0]).unwrap(),
            6,
        );
    }
}

/// `Σ cosh z`, with a fault in the method of this name.
struct Faulty(&'static str);

impl Faulty {
    fn factor(&self, method: &str) -> f64 {
        if self.0 == method { 1.001 } else { 1.0 }
    }
}

impl Datafit for Faulty {
    fn value(&self, scores: &[f64]) -> f64 {
        scores.iter().map(|z| z.cosh()).sum()
    }
    fn gradient(&self, scores: &[f64], gradient: &mut [f64]) {
        (0..scores.len()).for_each(|i| gradient[i] = self.factor("gradient") * scores[i].sinh());
    }
    fn curvature(&self, scores: &[f64]) -> Curvature {
        Curvature::Diagonal(scores.iter().map(|z| self.factor("curvature") * z.cosh()).collect())
    }
    fn infimum(&self) -> f64 {
        3.0 * self.factor("infimum")
    }
    fn shape(&self) -> Shape {
        let mut shape = Shape::default();
        shape.is_quadratic = self.0 == "shape";
        shape
    }
}

#[test]
fn a_fault_is_laid_to_its_method() {
    check(&Faulty("none"), 3);
    for method in ["gradient", "curvature", "infimum", "shape"] {
        assert_eq!(Checker::new().datafit(&Faulty(method), 3).unwrap_err().law(), method);
    }
}
