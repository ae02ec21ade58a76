//! Any sequence of sparse steps equals the same dense steps.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use prox_conjugates::{AnyLoss, HalfSquared, Hinge, Logistic};
use prox_optim::{Float, ProxPoint, Sample, SparseProxPoint};
use prox_regularizers::{
    AnyRegularizer, Blocks, Bounds, ElasticNet, L1, L2Norm, Regularizer, Scratch, SquaredL2, Zero,
};

const DIMENSION: usize = 12;

/// Rows this wide are sparse enough for a batch to leave their zeros out.
const WIDE: usize = 100;

/// Indices in any order with their values, and an offset.
type Row = (Vec<usize>, Vec<f64>, f64);

fn row(dimension: usize) -> impl Strategy<Value = Row> {
    let indices =
        prop::sample::subsequence((0..dimension).collect::<Vec<_>>(), 0..5).prop_shuffle();
    (indices, prop::collection::vec(-2.0..2.0, 5), -2.0..2.0)
}

pub(crate) fn regularizer<T: Float>(kind: usize, strength: f64) -> AnyRegularizer<T> {
    let mu = T::of(strength);
    let net = ElasticNet::new(mu, mu + mu).unwrap();
    match kind {
        0 => Zero.into(),
        1 => L1::new(mu).unwrap().into(),
        2 => SquaredL2::new(mu).unwrap().into(),
        3 => net.into(),
        4 => Blocks::new().with(1.., net).unwrap().into(),
        5 => Blocks::new().with(3..8, net).unwrap().into(),
        6 => L2Norm::new(mu).unwrap().into(),
        _ => Bounds::new(-mu, T::ONE).unwrap().into(),
    }
}

/// Each step starts from the sparse optimizer's own x, so that rounding does not build up.
fn check<T: Float>(
    loss: usize,
    regularizer: AnyRegularizer<T>,
    start: &[f64],
    steps: &[(f64, Vec<Row>)],
) {
    let loss: AnyLoss<T> = [HalfSquared.into(), Logistic.into(), Hinge.into()][loss];
    let (dimension, start) = (start.len(), start.iter().map(|&x| T::of(x)).collect());
    let mut sparse = SparseProxPoint::with_regularizer(loss, regularizer.clone(), start).unwrap();
    let mut dense = ProxPoint::new(loss).with_regularizer(regularizer.clone());
    for (log_eta, rows) in steps {
        let eta = T::of(10_f64.powf(*log_eta));
        let (mut offsets, mut indices, mut values, mut samples) = (vec![0], vec![], vec![], vec![]);
        let mut matrix = vec![T::ZERO; rows.len() * dimension];
        for (i, (row_indices, row_values, b)) in rows.iter().enumerate() {
            for (&j, &value) in row_indices.iter().zip(row_values) {
                indices.push(j);
                values.push(T::of(value));
                matrix[i * dimension + j] = T::of(value);
            }
            offsets.push(indices.len());
            samples.push(Sample::new(T::of(*b)).with_weight(T::of(1.5)).with_class(-T::ONE));
        }
        let mut x: Vec<T> = sparse.weights().collect();
        assert_eq!(sparse.penalty(), regularizer.value(&x, &mut Scratch::new()));
        let size = x.iter().fold(1.0, |size: f64, x| size.max(x.widen().abs()));
        let expected = dense.step_batch_with(&mut x, eta, &matrix, &samples).unwrap().loss;
        let found = match samples[..] {
            [sample] => sparse.step_with(eta, &indices, &values, sample).unwrap().loss,
            _ => sparse.step_batch_with(eta, &offsets, &indices, &values, &samples).unwrap().loss,
        };
        // A step's answer is as sensitive to rounding as η‖a‖² is large.
        let rounding = 256.0 * T::EPSILON.widen() * size * (1.0 + eta.widen());
        assert!((found - expected).abs().widen() <= rounding * (1.0 + expected.widen()));
        for (found, expected) in sparse.weights().zip(x) {
            assert!((found - expected).abs().widen() <= rounding, "{found} is not {expected}");
        }
    }
}

/// Steps with a size for each coordinate, among steps with one size.
fn check_per_coordinate(r: AnyRegularizer<f64>, start: &[f64], steps: &[(Vec<f64>, Row)]) {
    let mut sparse = SparseProxPoint::with_regularizer(Logistic, &r, start.to_vec()).unwrap();
    let (mut dense, mut x) = (ProxPoint::new(Logistic).with_regularizer(&r), start.to_vec());
    let mut etas = vec![0.1; DIMENSION];
    sparse.set_step_sizes(&etas).unwrap();
    for (t, (log_etas, (indices, values, b))) in steps.iter().enumerate() {
        let sizes: Vec<f64> = log_etas.iter().map(|&power| 10_f64.powf(power)).collect();
        let (mut a, n) = (vec![0.0; DIMENSION], indices.len());
        indices.iter().zip(values).for_each(|(&j, &value)| a[j] = value);
        if t % 7 == 3 {
            sparse.step(sizes[0], indices, &values[..n], *b).unwrap();
            dense.step(&mut x, sizes[0], &a, *b).unwrap();
        } else {
            indices.iter().zip(&sizes).for_each(|(&j, &eta)| etas[j] = eta);
            sparse.step_per_coordinate(&sizes[..n], indices, &values[..n], *b).unwrap();
            dense.step_per_coordinate(&mut x, &etas, &a, *b).unwrap();
        }
        if t % 11 == 10 {
            etas.reverse();
            sparse.set_step_sizes(&etas).unwrap();
        }
        for (found, expected) in sparse.weights().zip(&x) {
            assert!((found - expected).abs() <= 1e-12, "{found} is not {expected}");
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(5), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn sparse_steps_equal_dense_ones(
        loss in 0..3_usize,
        kind in 0..7_usize,
        log_strength in -4.0..0.0_f64,
        start in prop::collection::vec(-3.0..3.0, DIMENSION),
        steps in prop::collection::vec((-6.0..2.0, prop::collection::vec(row(DIMENSION), 1..4)), 1..30),
    ) {
        let strength = 10_f64.powf(log_strength);
        check::<f64>(loss, regularizer(kind, strength), &start, &steps);
        check::<f32>(loss, regularizer(kind, strength), &start, &steps);
    }

    #[test]
    fn sparse_steps_with_a_size_for_each_coordinate_equal_dense_ones(
        kind in prop_oneof![0..6_usize, Just(7)],
        log_strength in -4.0..0.0_f64,
        start in prop::collection::vec(-3.0..3.0, DIMENSION),
        steps in prop::collection::vec((prop::collection::vec(-4.0..1.0, 5), row(DIMENSION)), 1..40),
    ) {
        check_per_coordinate(regularizer(kind, 10_f64.powf(log_strength)), &start, &steps);
    }

    #[test]
    fn long_sparse_batches_equal_dense_ones(
        loss in 0..3_usize,
        kind in 0..7_usize,
        log_strength in -4.0..0.0_f64,
        start in prop::collection::vec(-3.0..3.0, WIDE),
        // Rows that crowd into a few columns make a singular problem.
        steps in prop_oneof![Just(6), Just(WIDE)].prop_flat_map(|used| {
            prop::collection::vec((-3.0..4.0, prop::collection::vec(row(used), 17..60)), 1..4)
        }),
    ) {
        let strength = 10_f64.powf(log_strength);
        check::<f64>(loss, regularizer(kind, strength), &start, &steps);
        check::<f32>(loss, regularizer(kind, strength), &start, &steps);
    }
}

#[test]
fn any_integer_type_serves_and_offsets_may_be_a_window() {
    let new = || SparseProxPoint::new(HalfSquared, vec![0.0_f64; 3]).unwrap();
    let (mut first, mut second) = (new(), new());
    first
        .step_batch(2.0, &[1_i64, 2, 3], &[9_i32, 2, 0], &[f64::NAN, 1.0, 1.0], &[-2.0, -4.0])
        .unwrap();
    second.step(1.0, &[2_u16], &[1.0], -2.0).unwrap();
    second.step(1.0, &[0_usize], &[1.0], -4.0).unwrap();
    for optimizer in [first, second] {
        assert!(
            optimizer
                .weights()
                .zip([2.0, 0.0, 1.0])
                .all(|(x, expected)| (x - expected).abs() < 1e-15)
        );
    }
}
