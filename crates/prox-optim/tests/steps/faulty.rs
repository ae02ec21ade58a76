//! A method of the user's that gives NaN is named, and is not asked for more than it must be.

use std::cell::Cell;

use prox_conjugates::{Exponential, HalfSquared, Loss};
use prox_optim::{Error, ProxPoint, Sample, SparseProxPoint};
use prox_regularizers::{
    AnyRegularizer, L1, L2Norm, Monotone, Regularizer, Scratch, SquaredL2, Zero,
};

struct Formulas(fn(f64) -> f64, fn(f64) -> f64);

impl Loss<f64> for Formulas {
    fn value(&self, z: f64) -> f64 {
        self.0(z)
    }

    fn subgradient(&self, z: f64) -> f64 {
        self.1(z)
    }
}

fn regularizers() -> [AnyRegularizer<f64>; 4] {
    [
        Zero.into(),
        SquaredL2::new(0.1).unwrap().into(),
        L1::new(0.1).unwrap().into(),
        L2Norm::new(0.1).unwrap().into(),
    ]
}

/// The errors of each kind of step on rows (1) with the offset `b`, none of which may move x.
fn errors(loss: &dyn Loss<f64>, r: &dyn Regularizer<f64>, b: f64) -> Vec<Error> {
    let (mut dense, mut x) = (ProxPoint::new(loss).with_regularizer(r), [-0.0]);
    let mut sparse = SparseProxPoint::with_regularizer(loss, r, vec![0.0]).unwrap();
    let errors = vec![
        dense.step(&mut x, 24.0, &[1.0], b).unwrap_err(),
        dense.step_per_coordinate(&mut x, &[24.0], &[1.0], b).unwrap_err(),
        dense.step_batch(&mut x, 24.0, &[1.0; 2], &[b; 2]).unwrap_err(),
        dense.step_average(&mut x, 24.0, &[1.0; 2], &[b; 2]).unwrap_err(),
        dense.epoch(&mut x, &[24.0], &[1.0; 2], &[b; 2], 1).unwrap_err().cause,
        sparse.step(24.0, &[0], &[1.0], b).unwrap_err(),
    ];
    assert!(x[0].to_bits() == (-0.0_f64).to_bits() && sparse.weight(0) == Some(0.0));
    assert!(dense.batch_losses().is_empty());
    errors
}

#[test]
fn a_subgradient_that_is_nan_is_named_with_its_margin() {
    // 0·∞ below −1420.
    let far_out = Formulas(f64::exp, |z| (1.5 * z).exp() * (-0.5 * z).exp());
    let error = ProxPoint::new(&far_out).step(&mut [0.0], 24.0, &[1.0], 6.79).unwrap_err();
    assert!(
        matches!(error, Error::Loss { method: "subgradient", at, .. } if at < -1420.0),
        "{error}"
    );

    let on_the_way = Formulas(f64::exp, |z| if z < 3.0 { f64::NAN } else { z.exp() });
    for error in regularizers().iter().flat_map(|r| errors(&on_the_way, r, 6.79)) {
        assert!(
            matches!(error, Error::Loss { method: "subgradient", at, .. } if at < 3.0),
            "{error}"
        );
    }
}

#[test]
fn a_value_that_is_nan_is_named() {
    let loss = Formulas(|_| f64::NAN, |z| z);
    for error in regularizers().iter().flat_map(|r| errors(&loss, r, 2.0)) {
        assert!(error.to_string().starts_with("the loss's `value` is NaN at 2.0"), "{error}");
    }
}

/// `‖x‖₂`, by a value and a prox that give NaN when told to.
#[derive(Default)]
struct Norm {
    fails: &'static str,
    largest_input: Cell<f64>,
}

impl Regularizer<f64> for Norm {
    fn value(&self, x: &[f64], _: &mut Scratch<f64>) -> f64 {
        if self.fails == "value" { f64::NAN } else { prox_kernels::norm(x) }
    }

    fn prox(&self, eta: f64, x: &mut [f64], scratch: &mut Scratch<f64>) {
        self.largest_input.set(self.largest_input.get().max(prox_kernels::norm(x)));
        L2Norm::new(1.0).unwrap().prox(eta, x, scratch);
        if self.fails == "prox" {
            x.fill(f64::NAN);
        }
    }
}

#[test]
fn a_regularizer_reports_failure_by_nan() {
    for fails in ["value", "prox"] {
        for error in errors(&HalfSquared, &Norm { fails, ..Norm::default() }, 2.0) {
            assert!(
                matches!(error, Error::Regularizer { method, .. } if method == fails),
                "{error}"
            );
        }
    }
}

#[test]
fn a_prox_sees_only_points_of_a_sensible_size() {
    let a = [50.0, 50.0, 50.0, -50.0, 0.0, -70.1];
    let other = [3.0, -40.0, 20.0, 0.0, 9.0, 1.0];
    for (b, rows) in [5.0, 30.0, 350.0, 700.0].into_iter().flat_map(|b| [(b, 1), (b, 2)]) {
        let (norm, mut x) = (Norm::default(), [0.0; 6]);
        let mut optimizer = ProxPoint::new(Exponential).with_regularizer(&norm);
        optimizer
            .step_batch(&mut x, 120.0, &[a, other].concat()[..6 * rows], &[b; 2][..rows])
            .unwrap();
        // The prox's input at the solution is η longer than its output.
        // A batch sums duals that may cancel, and lets them be 1e5 times its point.
        let most = if rows == 1 { 1e3 } else { 1e5 };
        let needed = prox_kernels::norm(&x) + 120.0;
        assert!(
            norm.largest_input.get() < most * needed,
            "{b}, {rows}: {:e}",
            norm.largest_input.get()
        );
        let z = prox_kernels::dot(&a, &x) + b;
        assert!((optimizer.batch_duals()[0] / z.exp() - 1.0).abs() < 1e-9);
    }
}

/// `eᶻ` and the constraint that x increases, by their required methods alone.
#[derive(Default)]
struct Bare {
    subgradients: Cell<u64>,
}

impl Loss<f64> for Bare {
    fn value(&self, z: f64) -> f64 {
        z.exp()
    }

    fn subgradient(&self, z: f64) -> f64 {
        self.subgradients.set(self.subgradients.get() + 1);
        z.exp()
    }
}

impl Regularizer<f64> for Bare {
    fn value(&self, x: &[f64], scratch: &mut Scratch<f64>) -> f64 {
        Monotone::increasing().value(x, scratch)
    }

    fn prox(&self, eta: f64, x: &mut [f64], scratch: &mut Scratch<f64>) {
        Monotone::increasing().prox(eta, x, scratch);
    }
}

/// The fourth and fifth row are opposed, so one's dual underflows while the other's is huge.
#[test]
fn a_dual_that_has_underflowed_does_not_stall_a_batch() {
    let rows = [
        [-0.00859, 0.00069, 0.00518, -0.00755, 0.00199, 0.00197],
        [419.0, 0.000182, 802.0, -0.089, 382.0, 0.982],
        [-0.303, 0.755, 0.432, 0.0, -0.467, -0.257],
        [-188.0, 697.0, -718.0, 722.0, 602.0, 753.0],
        [188.0, -697.0, 718.0, -722.0, -602.0, -753.0],
        [-511.0, -0.00333, 0.00315, -0.0005, -0.0973, 0.000391],
    ];
    let mut samples = [-24.56, 77.0, -4.206, 71.156, -104.93, -51.63].map(Sample::new);
    samples[4] = samples[4].with_weight(440.0).with_count(0.0065);
    let (start, bare) = ([6.57, 0.413, 0.702, -0.05, -0.00951, -0.00132], Bare::default());
    let (mut optimizer, mut x) = (ProxPoint::new(&bare).with_regularizer(&bare), start);
    optimizer.step_batch_with(&mut x, 1.5, rows.as_flattened(), &samples).unwrap();
    assert!(bare.subgradients.get() < 20_000_000, "{}", bare.subgradients.get());

    // x is the projection of the start, moved by the subgradients at x.
    let mut expected = start;
    for (a, sample) in rows.iter().zip(samples) {
        let z = prox_kernels::dot(a, &x) + sample.offset();
        prox_kernels::axpy(-0.25 * sample.weight() * (z.exp() - sample.count()), a, &mut expected);
    }
    Regularizer::prox(&bare, 1.5, &mut expected, &mut Scratch::new());
    assert!(x.iter().zip(expected).all(|(x, y)| (x - y).abs() < 1e-8), "{x:?}, {expected:?}");
}
