//! Inputs that are known to break such libraries, and steps with answers in closed form.

use prox_conjugates::*;
use prox_optim::{
    Error, Float, ProxPoint, Sample, aprox, aprox_batch, prox_linear, prox_linear_batch,
};
use prox_regularizers::*;

use crate::catalogue::Bare;
use crate::problem::convert;

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64]) {
    for (found, expected) in found.iter().zip(expected) {
        assert!(
            (found - expected).abs() <= 8.0 * f64::EPSILON * expected.abs(),
            "{found:e} ≠ {expected:e}"
        );
    }
}

fn from_zero(loss: impl Into<AnyLoss<f64>>, eta: f64, a: f64, b: f64) -> Result<f64, Error> {
    let mut x = [0.0];
    ProxPoint::new(loss.into()).step(&mut x, eta, &[a], b).map(|_| x[0])
}

#[test]
fn a_squared_norm_that_underflows() {
    let mut x = [0.0_f32];
    ProxPoint::new(HalfSquared).step(&mut x, 0.5, &[1e-20], -1.0).unwrap();
    assert_eq!(x, [5e-21]);
    assert_close(&[from_zero(Hinge, 1e300, 1e-170, 1e-50).unwrap()], &[-1e120]);
}

#[test]
fn a_dual_that_underflows() {
    assert_close(&[from_zero(HalfSquared, 1e300, 1.0, 1e-20).unwrap()], &[-1e-20]);
    assert_close(&[from_zero(Absolute, 1e300, 2.0, 1e-100).unwrap()], &[-5e-101]);
}

#[test]
fn a_huge_feature() {
    assert_close(&[1e100 * from_zero(Logistic, 1.0, 1e100, 0.0).unwrap()], &[-454.398045033714]);
}

#[test]
fn an_unscaled_feature() {
    assert_close(&[from_zero(HalfSquared, 0.1, 33.0, -10.0).unwrap()], &[0.3002729754322111]);
}

#[test]
fn a_saturated_margin() {
    for (b, dual, loss) in [(800.0, 1.0, 800.0), (-800.0, 0.0, 0.0)] {
        let step = ProxPoint::new(Logistic).step(&mut [0.0], 1.0, &[1.0], b).unwrap();
        assert_eq!((step.dual, step.loss), (dual, loss));
    }
}

#[test]
fn a_poisson_step_whose_gradient_step_overflows() {
    let (mut optimizer, sample) = (ProxPoint::new(Exponential), Sample::new(0.0).with_count(400.0));
    let (mut x, mut y) = ([0.0], [0.0]);
    assert_eq!(optimizer.step_with(&mut x, 1.0, &[3582.0], sample).unwrap().loss, 1.0);
    optimizer.step_batch_with(&mut y, 1.0, &[3582.0; 2], &[sample; 2]).unwrap();
    assert_close(&[3582.0 * x[0], 3582.0 * y[0]], &[5.991464545940576; 2]);
}

#[test]
fn an_interval_projects_whatever_the_step_size() {
    let mut optimizer = ProxPoint::new(Interval::new(0.0, 0.0).unwrap());
    for eta in [1e-9, 1.0, 1e9] {
        let mut x = [1.0, 1.0];
        optimizer.step(&mut x, eta, &[3.0, 4.0], -32.0).unwrap();
        assert_close(&x, &[4.0, 5.0]);
        // The third equation is the sum of the others.
        let rows = [1.0, 1.0, 1.0, -1.0, 2.0, 0.0];
        optimizer.step_batch(&mut x, eta, &rows, &[-5.0, -1.0, -6.0]).unwrap();
        assert_close(&x, &[3.0, 2.0]);
    }
}

#[test]
fn no_feasible_point_is_an_error() {
    let losses: [AnyLoss<f64>; 2] = [NegLog.into(), Interval::new(0.0, 9.0).unwrap().into()];
    let sets: [AnyRegularizer<f64>; 4] = [
        Bounds::new(-1.0, 1.0).unwrap().into(),
        L2Ball::new(1.0).unwrap().into(),
        L1Ball::new(1.0).unwrap().into(),
        Simplex::new(1.0).unwrap().into(),
    ];
    let free: [AnyRegularizer<f64>; 2] = [Zero.into(), L1::new(0.5).unwrap().into()];
    for (loss, eta) in losses.into_iter().flat_map(|loss| [1e-3, 1.0, 1e3].map(|eta| (loss, eta))) {
        let refuse = |regularizer: &AnyRegularizer<f64>, rows: &[f64], bs: &[f64]| {
            let mut x = [0.25, 0.75];
            let mut optimizer = ProxPoint::new(loss).with_regularizer(regularizer.clone());
            let result = optimizer.step_batch(&mut x, eta, rows, bs);
            assert_eq!(
                (result, x),
                (Err(Error::Infeasible), [0.25, 0.75]),
                "{optimizer:?} {rows:?} {eta}"
            );
        };
        for set in &sets {
            refuse(set, &[1.0, 2.0], &[-3.5]);
            refuse(set, &[1.0, 2.0, 1.0, -1.0], &[-3.5, 2.0]);
        }
        for regularizer in free.iter().chain(&sets) {
            refuse(regularizer, &[0.0, 0.0], &[-1.0]);
            refuse(regularizer, &[1.0, 1.0, 0.0, 0.0], &[1.0, -1.0]);
            refuse(regularizer, &[1.0, 2.0, -1.0, -2.0], &[-1.5, 1.499]);
            refuse(regularizer, &[1.0, 0.0, 0.0, 1.0, -0.3, -0.7], &[-0.5, -0.5, 0.4]);
        }
    }
}

#[test]
fn a_dual_that_overflows_is_not_called_infeasible() {
    assert_eq!(from_zero(Exponential, 1.0, 0.0, 800.0), Err(Error::Overflow));
}

#[test]
fn an_intercept_is_not_penalized() {
    // The intercept solves (y − 3) + y = 0, and the weight, which the row leaves out, only shrinks.
    for (l1, l2, weight) in [(0.0, 1.0, 2.0), (1.0, 0.0, 3.0), (1.0, 1.0, 1.5)] {
        let blocks = Blocks::new().with(1.., ElasticNet::new(l1, l2).unwrap()).unwrap();
        let mut optimizer = ProxPoint::new(HalfSquared).with_regularizer(blocks);
        for count in [1, 2] {
            let mut x = [0.0, 4.0];
            let step =
                optimizer.step_batch(&mut x, 1.0, &[1.0, 0.0].repeat(count), &vec![-3.0; count]);
            assert_eq!(step.unwrap().penalty, 4.0 * l1 + 8.0 * l2);
            assert_close(&x, &[1.5, weight]);
        }
    }
}

#[test]
fn the_proximal_average_is_the_mean_of_single_steps() {
    let (mut optimizer, mut x) = (ProxPoint::new(HalfSquared), [0.0, 0.0, 0.1]);
    let step =
        optimizer.step_average(&mut x, 1.0, &[1., 0., 0., 0., 2., 0.], &[-4.0, -5.0]).unwrap();
    assert_eq!((x, step.loss), ([1.0, 1.0, 0.1], 10.25));
    assert_eq!(optimizer.batch_duals(), [-2.0, -1.0]);
}

#[test]
fn a_matrix_in_any_layout_gives_the_same_step() {
    let (rows, bs) = ([1.0, 2.0, 3.0, -4.0, 5.0, 0.5], [1.0, -2.0]);
    let (mut optimizer, mut x, mut y) = (ProxPoint::new(Logistic), [0.5; 3], [0.5; 3]);
    optimizer.step_batch(&mut x, 2.0, &rows, &bs).unwrap();
    let matrix = faer::Mat::from_fn(2, 3, |i, j| rows[3 * i + j]);
    optimizer.step_batch_matrix(&mut y, 2.0, matrix.as_ref(), &bs).unwrap();
    assert_eq!(x, y);
    let transposed = optimizer.step_batch_matrix(&mut y, 2.0, matrix.transpose(), &bs);
    assert!(matches!(transposed, Err(Error::Length { expected: 3, found: 2, .. })));
}

#[test]
fn models_step_by_their_closed_forms() {
    // APROX is a gradient step of size min(η, φ/‖∇φ‖²).
    for (eta, expected) in [(0.1, [0.7, 0.6]), (9.0, [-0.2, -0.6])] {
        let mut x = [1.0, 1.0];
        assert_eq!(
            aprox(&mut ProxPoint::new(Hinge), &mut x, eta, 10.0, &[3.0, 4.0]).unwrap().loss,
            10.0
        );
        assert!(x.iter().zip(expected).all(|(x, y): (&f64, f64)| (x - y).abs() < 1e-15), "{x:?}");
    }
    let mut x = [1.0, 1.0];
    let step = aprox_batch(&mut ProxPoint::new(Hinge), &mut x, 2.0, &[1.0, 9.0], &[2., 0., 0., 2.]);
    assert_eq!((step.unwrap().loss, x), (5.0, [0.5, -1.0]));

    // With squares, prox-linear is a Levenberg–Marquardt step: −(JᵀJ/m + I/η)⁻¹Jᵀg/m.
    let (mut optimizer, mut x, mut y) = (ProxPoint::new(HalfSquared), [5.0], [5.0]);
    prox_linear(&mut optimizer, &mut x, 1.0, 10.0, &[2.0]).unwrap();
    prox_linear_batch(&mut optimizer, &mut y, 1.0, &[3.0, 3.0], &[1.0, 3.0]).unwrap();
    assert_close(&[x[0], y[0]], &[1.0, 4.0]);
    let refused = prox_linear(&mut optimizer, &mut x, 1.0, 1.0, &[f64::NAN]).unwrap_err();
    assert_eq!(refused.to_string(), "gradient[0] is NaN, but must be finite");
}

/// The second row's hinge is met exactly at x = 0, which the first cannot move x past.
#[test]
fn opposed_rows_that_hold_x_at_zero() {
    let mut x = [0.0_f32];
    ProxPoint::new(Hinge).step_batch(&mut x, 1.0, &[0.001, -0.001], &[0.005, 0.0]).unwrap();
    assert!(x[0].abs() <= 1e-3 * f32::EPSILON, "{x:?}");
}

/// The first loss, e¹³⁰ or more, dwarfs all else, so x is where the set makes its margin least.
#[test]
fn a_dual_so_large_that_its_rounding_exceeds_the_constraint() {
    let length = 28.0_f64.hypot(3.0);
    let sets: [(AnyRegularizer<f64>, _); 3] = [
        (Bounds::new(-2.0, 2.0).unwrap().into(), [-2.0, 2.0]),
        (L1Ball::new(2.0).unwrap().into(), [-2.0, 0.0]),
        (L2Ball::new(2.0).unwrap().into(), [-56.0 / length, 6.0 / length]),
    ];
    for (set, expected) in sets {
        for b in [200.0, 650.0] {
            let mut optimizer =
                ProxPoint::new(AnyLoss::from(Exponential)).with_regularizer(set.clone());
            let mut x = [0.0; 2];
            optimizer.step_batch(&mut x, 1.0, &[28.0, -3.0, -0.5, 0.0], &[b, 60.0]).unwrap();
            assert_close(&x, &expected);
        }
    }
}

/// Rounding errors of like terms add up, where those of random ones cancel.
#[test]
fn long_rows_of_one_repeated_value() {
    for (m, d) in [(1, 100_000), (2, 100_000), (8, 20_000), (200, 100)] {
        for (a, eta, l1) in [(0.37, 1.0, 0.0), (0.37, 0.01, 0.01), (0.1, 0.01, 0.01)] {
            // Every coordinate ends at the y < 0 with y/η − l1 + a·(d·a·y + b) = 0.
            let expected = (l1 - a * 0.5) / (1.0 / eta + a * a * d as f64);
            let regularizer: AnyRegularizer<f64> = L1::new(l1).unwrap().into();
            let mut optimizer =
                ProxPoint::new(AnyLoss::from(HalfSquared)).with_regularizer(regularizer);
            let mut x = vec![0.0; d];
            optimizer.step_batch(&mut x, eta, &vec![a; m * d], &vec![0.5; m]).unwrap();
            let rounding = 16.0 * f64::EPSILON * (expected.abs() + eta * l1);
            assert!(x.iter().all(|x| (x - expected).abs() <= rounding), "{m} {d} {a}: {}", x[0]);
        }
    }
}

/// A loss of required methods has its curvature from differences, which are worst where it
/// flattens.
#[test]
fn duals_next_to_the_end_of_their_range() {
    fn step<T: Float>(
        loss: impl Loss<T> + 'static,
        r: impl Regularizer<T> + 'static,
        x: &mut [T],
        eta: T,
        rows: &[T],
        bs: &[T],
    ) {
        let loss: Box<dyn Loss<T>> = Box::new(Bare(Box::new(loss) as Box<dyn Loss<T>>));
        let r: Box<dyn Regularizer<T>> = Box::new(r);
        ProxPoint::new(loss).with_regularizer(r).step_batch(x, eta, rows, bs).unwrap();
    }

    // x stays in a corner of the ball, where the first margin is exactly δ.
    let (mut x, rows) = ([9.43, 0.0, 0.0, 0.0], [1.0, -0.5, 0.0, -0.5, 0.0, 0.0, 0.0, 0.061]);
    step(Huber::new(1.5).unwrap(), L1Ball::new(1.0).unwrap(), &mut x, 0.21, &rows, &[0.5, 8.7]);
    assert_close(&x, &[1.0, 0.0, 0.0, 0.0]);

    let rows = [
        [0.643, 0.5, -0.523, 0.742, -1.0],
        [5.0, 5.39, 0.0, -1.98, 9.54],
        [0.000178, -0.000639, -0.000486, -0.000558, 0.000525],
        [-0.00446, -0.00122, 0.005, 0.00467, 0.00839],
        [-0.066, 1.0, 0.572, -0.475, -0.388],
        [0.00766, 0.00737, -0.005, 0.00146, -0.00757],
        [-0.000523, -0.000156, 0.000639, 0.000296, -0.000267],
    ]
    .concat();
    let bs = [-0.205, 0.918, -0.535, -0.000772, -0.574, -0.0057, -0.000471];
    let r = Weighted::new(L1::new(0.5_f32).unwrap(), &[2.0, 1.0, 1.0, 0.3, 0.0]).unwrap();
    let [mut x, mut expected] = [[0.0, 0.0, 0.0, -34.0, -0.0769]; 2];
    ProxPoint::new(Logistic)
        .with_regularizer(&r)
        .step_batch(&mut expected, 4.4, &rows, &bs)
        .unwrap();
    step(Logistic, r, &mut x, 4.4, &rows, &bs);
    assert!(x.iter().zip(expected).all(|(x, y)| (x - y).abs() <= 64.0 * f32::EPSILON * 34.0));
}

/// |z|¹·¹, whose subgradient is nearly a jump at 0.
struct Power;

impl<T: Float> Loss<T> for Power {
    fn value(&self, z: T) -> T {
        z.abs().powf(T::of(1.1))
    }
    fn subgradient(&self, z: T) -> T {
        (T::of(1.1) * z.abs().powf(T::of(0.1))).copysign(z)
    }
    fn conjugate(&self, s: T) -> T {
        T::of(0.1) * (s.abs() / T::of(1.1)).powi(11)
    }
    fn conjugate_domain(&self) -> (T, T) {
        (-T::INFINITY, T::INFINITY)
    }
}

/// These subgradients lie beyond the search for their margins. A Newton step that overshoots to
/// one must still be turned back.
#[test]
fn a_tangent_beyond_every_subgradient_keeps_its_sign() {
    for s in [100.0_f32, 7e9, -7e9] {
        let tangent = Power.tangent(s, 0.0);
        let rounding = tangent.curvature() * f32::EPSILON * s.abs();
        assert!(tangent.margin() * s.signum() > rounding, "{s}: {tangent:?}");
    }
}

#[test]
fn a_steep_subgradient_in_a_batch() {
    let h = |z: f64| Power.subgradient(z);
    let derivative = |y: f64| y / 10.0 - 3.0 * h(2.0 - 6.0 * y) - 4.0 * h(9.0 - 8.0 * y);
    let expected = prox_scalar::bisect(derivative, 0.0, 2.0).unwrap();
    let (mut double, mut single) = ([0.0_f64], [0.0_f32]);
    ProxPoint::new(Power).step_batch(&mut double, 10.0, &[-6.0, -8.0], &[2.0, 9.0]).unwrap();
    ProxPoint::new(Power).step_batch(&mut single, 10.0, &[-6.0, -8.0], &[2.0, 9.0]).unwrap();
    assert!((double[0] - expected).abs() <= 16.0 * f64::EPSILON, "{double:?} for {expected}");
    assert!(
        (single[0] - expected as f32).abs() <= 16.0 * f32::EPSILON,
        "{single:?} for {expected}"
    );
}

#[test]
fn a_changed_regularizer_steps_as_a_new_optimizer_does() {
    let l1 = || Box::new(L1::new(0.3).unwrap()) as Box<dyn Regularizer<f64>>;
    let bare = || Box::new(Bare(l1())) as Box<dyn Regularizer<f64>>;
    let (mut changed, rows) =
        (ProxPoint::new(Logistic).with_regularizer(l1()), [1.0, 0.2, -3.0, 0.1]);
    changed.step_batch(&mut [0.0; 2], 9.0, &rows, &[1.0; 2]).unwrap();
    changed.set_regularizer(bare());
    let [mut x, mut y] = [[1.0; 2]; 2];
    changed.step_batch(&mut x, 9.0, &rows, &[1.0; 2]).unwrap();
    ProxPoint::new(Logistic)
        .with_regularizer(bare())
        .step_batch(&mut y, 9.0, &rows, &[1.0; 2])
        .unwrap();
    assert_eq!(x, y);
}

/// Opposed rows, a weight, a count, and a regularizer that is known by its prox alone.
#[test]
fn a_weighted_batch_by_secants_in_f32() {
    let rows = [
        [-0.00087, 0.00102, 0.00871, -0.00696, -0.01],
        [0.005, -0.435, -2.17, 0.696, 65.9],
        [0.0, 0.000407, -0.000185, -0.000572, 0.000329],
        [76.4, -72.1, 61.7, -29.5, 50.0],
        [-76.4, 72.1, -61.7, 29.5, -50.0],
        [-0.0005, -0.093, 0.247, -0.0355, 9.31],
        [-0.01, 0.00423, -0.00184, 0.005, 0.00767],
    ]
    .concat();
    let mut samples = [85.3_f32, -0.987, 2.03, -0.5, -0.5, 2.84, -0.862].map(Sample::new);
    samples[1] = samples[1].with_weight(0.0031).with_count(0.0089);
    let r = || Weighted::new(L1::new(0.5_f32).unwrap(), &[2.0, 1.0, 1.0, 0.3, 0.0]).unwrap();
    let [mut x, mut expected] = [[-0.005, 0.084, -0.555, -0.351, 0.093]; 2];
    let bare = Bare(Box::new(r()) as Box<dyn Regularizer<f32>>);
    ProxPoint::new(Logistic)
        .with_regularizer(r())
        .step_batch_with(&mut expected, 92.0, &rows, &samples)
        .unwrap();
    ProxPoint::new(Logistic)
        .with_regularizer(bare)
        .step_batch_with(&mut x, 92.0, &rows, &samples)
        .unwrap();
    assert!(
        x.iter().zip(expected).all(|(x, y)| (x - y).abs() <= 1024.0 * f32::EPSILON * 92.0),
        "{x:?}"
    );
}

/// The fifth row is so short that its dual moves its margin by less than a rounding.
#[test]
fn a_short_row_that_rests_on_its_kink_in_f32() {
    fn step<T: Float>() -> [T; 5] {
        let rows = [
            [-86.8, 72.8, 50.0, 100.0, -4.4],
            [-195.0, 505.0, 958.0, 309.0, 638.0],
            [0.0, -0.0378, -0.005, -0.41, 0.0],
            [-95.8, 50.0, 57.5, -26.0, -92.9],
            [-0.000563, 0.000605, -0.000437, 0.000668, 0.000356],
            [-0.001, -0.000515, 0.0, -0.000702, 0.0],
            [9.26, -34.5, 0.0528, -1.0, 0.136],
        ];
        let bs = [-0.406, 0.481, -4e-5, 0.0092, -0.5, 5.13, -0.708];
        let weights = [1.0, 0.092, 840.0, 1.0, 1.0, 490.0, 180.0];
        let mut samples: [_; 7] =
            std::array::from_fn(|i| Sample::new(T::of(bs[i])).with_weight(T::of(weights[i])));
        samples[0] = samples[0].with_count(T::of(0.066));
        let h: Box<dyn Loss<T>> = Box::new(EpsilonInsensitive::new(T::of(0.5)).unwrap());
        let groups = GroupLasso::new(5, [(T::of(0.5), [0, 3]), (T::of(0.25), [4, 1])]).unwrap();
        let r: Box<dyn Regularizer<T>> = Box::new(groups);
        let mut x = [-0.005, -0.00638, -0.00464, 0.00343, -0.00042].map(T::of);
        let (eta, rows) = (T::of(0.44), convert(rows.as_flattened()));
        let mut optimizer = ProxPoint::new(Bare(h)).with_regularizer(Bare(r));
        optimizer.step_batch_with(&mut x, eta, &rows, &samples).unwrap();
        x
    }
    // A rounding of that row's margin is worth this much of x.
    let allowed = f64::from(f32::EPSILON) * 0.5 / 1.2e-3;
    let (single, double) = (step::<f32>(), step::<f64>());
    let is_near = |(x, y): (&f32, f64)| (x.widen() - y).abs() <= allowed;
    assert!(single.iter().zip(double).all(is_near), "{single:?} for {double:?}");
}
