//! Weights that no row touches, over long and wild sequences of step sizes.

use prox_conjugates::HalfSquared;
use prox_optim::SparseProxPoint;
use prox_regularizers::ElasticNet;

type Optimizer = SparseProxPoint<f64, HalfSquared, ElasticNet<f64>>;

fn optimizer(l1: f64, l2: f64, x: &[f64]) -> Optimizer {
    SparseProxPoint::with_regularizer(HalfSquared, ElasticNet::new(l1, l2).unwrap(), x.to_vec())
        .unwrap()
}

fn idle(optimizer: &mut Optimizer, eta: f64) -> f64 {
    optimizer.step::<u32>(eta, &[], &[], 0.0).unwrap();
    optimizer.weight(0).unwrap()
}

fn assert_within(roundings: f64, found: f64, expected: f64) {
    let allowed = roundings * f64::EPSILON * expected.abs();
    assert!((found - expected).abs() <= allowed, "{found:e} is not {expected:e}");
}

#[test]
fn an_untouched_weight_shrinks_to_exactly_zero() {
    let mut optimizer = optimizer(0.1, 1.0, &[1.0]);
    for expected in [0.45, 0.175, 0.0375, 0.0, 0.0] {
        assert_within(16.0, idle(&mut optimizer, 1.0), expected);
    }
}

#[test]
fn three_million_steps_do_not_drift() {
    let (steps, l1, l2) = (3_000_000, 1e-7, 3e-7_f64);
    let mut optimizer = optimizer(l1, l2, &[-2.0]);
    let found = (0..steps).map(|_| idle(&mut optimizer, 1.0)).last().unwrap();
    // `|x| + l1/l2` is divided by `1 + l2` in each step.
    let expected = l1 / l2 - (2.0 + l1 / l2) * (-f64::from(steps) * l2.ln_1p()).exp();
    assert_within(8.0, found, expected);
}

#[test]
fn a_product_of_shrinkages_beyond_the_float_range_is_kept() {
    let mut optimizer = optimizer(0.0, 1.0, &[2_f64.powi(1000)]);
    let found = (0..2000).map(|_| idle(&mut optimizer, 1.0)).last().unwrap();
    assert_eq!(found, 2_f64.powi(-1000));
    assert_eq!((0..200).map(|_| idle(&mut optimizer, 1.0)).last(), Some(0.0));
}

#[test]
fn small_steps_count_after_huge_ones() {
    for (other, huge) in [(1.0, [1e300, 1e150, 1e30]), (1e13, [1e12, 1e8 / 3.0, 0.1])] {
        let mut optimizer = optimizer(1.0, 0.0, &[0.0, other]);
        huge.into_iter().for_each(|eta| assert_eq!(idle(&mut optimizer, eta), 0.0));
        // This step takes the weight to (3 − 1)/2.
        optimizer.step(1.0, &[0], &[1.0], -3.0).unwrap();
        let found = (0..1000).map(|_| idle(&mut optimizer, 2_f64.powi(-30))).last().unwrap();
        assert_within(4.0, found, 1.0 - 1000.0 * 2_f64.powi(-30));
    }
}

#[test]
fn weights_at_the_end_of_the_float_range_stay_right() {
    let mut optimizer = optimizer(1.0, 0.0, &[f64::MAX]);
    for eighths in (0..8).rev() {
        let expected = f64::MAX / 8.0 * f64::from(eighths);
        assert!((idle(&mut optimizer, f64::MAX / 8.0) - expected).abs() <= f64::MAX * f64::EPSILON);
    }
}

/// A weight that no row touches shrinks by each step's own penalty and its own step size.
#[test]
fn the_regularizer_can_be_changed() {
    let l1 = |mu: f64| prox_regularizers::L1::new(mu).unwrap();
    let optimizer = SparseProxPoint::new(prox_conjugates::Hinge, vec![8.0; 2]).unwrap();
    let mut optimizer = optimizer.regularized(l1(0.0)).unwrap();
    optimizer.step_per_coordinate(&[2.0], &[1], &[0.0], 0.0).unwrap();
    for (mu, expected) in [(1.0, 5.0), (0.0, 5.0), (0.5, 3.5)] {
        optimizer.set_regularizer(l1(mu)).unwrap();
        optimizer.step(1.0, &[0], &[1.0], 0.0).unwrap();
        optimizer.step_per_coordinate(&[1.0], &[0], &[1.0], 0.0).unwrap();
        assert_eq!(optimizer.weight(1), Some(expected));
    }
}
