//! A regularizer of your own, the reverse Huber penalty: two formulas, and two lines of tests.

use prox_conjugates::HalfSquared;
use prox_optim::{Error, ProxPoint};
use prox_regularizers::{Float, Regularizer, Scratch};

/// `Σ φ(xⱼ)`, where `φ(v)` is `|v|` up to 1 and `(v² + 1)/2` beyond: a lasso for small weights, and
/// a ridge for large ones.
struct ReverseHuber;

impl<T: Float> Regularizer<T> for ReverseHuber {
    fn value(&self, x: &[T], _: &mut Scratch<T>) -> T {
        let phi = |v: T| if v <= T::ONE { v } else { T::of(0.5) * (v * v + T::ONE) };
        x.iter().map(|v| phi(v.abs())).sum()
    }

    fn prox(&self, eta: T, x: &mut [T], _: &mut Scratch<T>) {
        for v in x {
            let (lasso, ridge) = (v.abs() - eta, v.abs() / (T::ONE + eta));
            *v = lasso.min(ridge).max(T::ZERO).copysign(*v);
        }
    }
}

prox_laws::test_regularizer!(regularizer_laws, ReverseHuber);
prox_laws::test_pair!(step_laws, prox_conjugates::Logistic, ReverseHuber);

/// Minimizes `Σ (xⱼ − yⱼ)²/6 + r(x)`, for one small, one middling and one large y.
fn main() -> Result<(), Error> {
    let rows = [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0];
    let bs = [2.0, 3.5, 20.0].map(|y: f64| -y);

    let mut optimizer = ProxPoint::new(HalfSquared).with_regularizer(ReverseHuber);
    let mut x = [0.0; 3];
    for _ in 0..10 {
        optimizer.step_batch(&mut x, 100.0, &rows, &bs)?;
    }
    println!("x = {x:.3?}");

    // (x − y)/3 + φ′(x) = 0 gives 0, y − 3 and y/4.
    assert!(x[0] == 0.0 && (x[1] - 0.5).abs() < 1e-11 && (x[2] - 5.0).abs() < 1e-11);
    Ok(())
}

#[test]
fn runs() -> Result<(), Error> {
    main()
}
