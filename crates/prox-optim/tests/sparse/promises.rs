//! Errors that leave x alone, and steps that allocate nothing.

use prox_conjugates::{HalfSquared, Logistic};
use prox_optim::{Error, SparseProxPoint};
use prox_regularizers::{AnyRegularizer, Blocks, ElasticNet, GroupL2, L2Norm, Zero};

fn regularizers() -> [AnyRegularizer<f64>; 4] {
    let net = ElasticNet::new(0.01, 0.1).unwrap();
    [
        Zero.into(),
        net.into(),
        Blocks::new().with(3.., net).unwrap().into(),
        L2Norm::new(0.1).unwrap().into(),
    ]
}

#[test]
fn an_error_names_its_cause_and_changes_nothing() {
    type Optimizer = SparseProxPoint<f64, HalfSquared, AnyRegularizer<f64>>;
    type Attempt = fn(&mut Optimizer) -> Option<Error>;
    let attempts: [(Attempt, &str); 12] = [
        (|o| o.step(1.0, &[0, 5], &[1.0; 2], 0.0).err(), "index 5, but x has 5"),
        (|o| o.step(1.0, &[-1, -2], &[1.0; 2], 0.0).err(), "index -1, but"),
        (|o| o.step(1.0, &[3, 1, 3], &[1.0; 3], 0.0).err(), "index 3 twice"),
        (|o| o.step(1.0, &[0, 1], &[1.0], 0.0).err(), "values has length 1"),
        (|o| o.step(1.0, &[4, 0], &[f64::NAN, 1.0], 0.0).err(), "values[0] is NaN"),
        (|o| o.step(0.0, &[0], &[1.0], 0.0).err(), "eta must be positive"),
        (|o| o.step(1.0, &[0], &[1.0], f64::INFINITY).err(), "offset b"),
        (|o| o.step_batch(1.0, &[0], &[0; 0], &[], &[]).err(), "batch is empty"),
        (|o| o.step_batch(1.0, &[0, 1], &[0], &[1.0], &[0.0; 2]).err(), "offsets has length 2"),
        (|o| o.step_batch(1.0, &[0, 1, 0], &[0], &[1.0], &[0.0; 2]).err(), "offsets of row 1"),
        (
            |o| o.step_batch(1.0, &[0, 1, 3], &[2; 3], &[1.0; 3], &[0.0; 2]).err(),
            "row 1 has the index 2",
        ),
        (
            |o| o.step_batch(1.0, &[1, 2, 3], &[2; 3], &[1.0, 1.0, f64::NAN], &[0.0; 2]).err(),
            "values[2]",
        ),
    ];
    for regularizer in regularizers() {
        let mut optimizer =
            Optimizer::with_regularizer(HalfSquared, regularizer, vec![0.7; 5]).unwrap();
        optimizer.step(0.3, &[1], &[1.0], 1.0).unwrap();
        let mut untried = optimizer.clone();
        for (attempt, cause) in attempts {
            let message = attempt(&mut optimizer).expect(cause).to_string();
            assert!(message.contains(cause), "{message}");
            assert!(optimizer.weights().map(f64::to_bits).eq(untried.weights().map(f64::to_bits)));
        }
        for optimizer in [&mut optimizer, &mut untried] {
            optimizer.step_batch(1.0, &[0, 1, 2], &[2, 4], &[1.0; 2], &[1.0; 2]).unwrap();
        }
        assert!(optimizer.weights().zip(untried.weights()).all(|(a, b)| (a - b).abs() < 1e-15));
    }
}

#[test]
fn a_step_that_overflows_is_refused() {
    let mut optimizer = SparseProxPoint::new(HalfSquared, vec![f64::MAX, 1.0]).unwrap();
    assert!(optimizer.step(1e300, &[0], &[1e-10], -1e300).is_err());
    assert!(optimizer.weights().eq([f64::MAX, 1.0]));
}

#[test]
fn a_bad_start_is_refused() {
    assert!(matches!(SparseProxPoint::new(Logistic, vec![f32::NAN]), Err(Error::NotFinite { .. })));
    let groups = GroupL2::new(1.0, &[2, 2]).unwrap();
    assert!(matches!(
        SparseProxPoint::with_regularizer(Logistic, groups, vec![0.0; 3]),
        Err(Error::Dimension(_))
    ));
}

#[test]
fn later_steps_of_a_size_allocate_nothing() {
    for regularizer in regularizers() {
        let mut optimizer =
            SparseProxPoint::with_regularizer(Logistic, regularizer, vec![0.5; 100]).unwrap();
        let mut step = |indices: [u32; 6]| {
            let values = [1.0, -2.0, 0.5, 3.0, 1.0, -1.0];
            optimizer.step(1.0, &indices[..3], &values[..3], 0.5).unwrap();
            optimizer.step_batch(1.0, &[0, 3, 6], &indices, &values, &[0.5, -0.5]).unwrap();
        };
        // The first rows overlap and are in order, which needs the least room.
        step([4, 5, 6, 4, 5, 6]);
        let later = [[90, 2, 40, 7, 8, 9], [0, 1, 2, 50, 60, 70]];
        assert_eq!(
            allocation_counter::measure(|| later.into_iter().for_each(&mut step)).count_total,
            0
        );
    }
}

#[test]
fn a_long_batch_takes_room_for_its_values_and_not_its_zeros() {
    const ROWS: usize = 200;
    const LENGTH: usize = 100;
    let offsets: Vec<usize> = (0..=ROWS).map(|i| i * LENGTH).collect();
    let shared: Vec<usize> = (0..ROWS * LENGTH).map(|k| k % LENGTH).collect();
    let apart: Vec<usize> = (0..ROWS * LENGTH).collect();
    let mut values = vec![0.5; ROWS * LENGTH];
    for regularizer in &regularizers()[..3] {
        let x = vec![0.0; ROWS * LENGTH];
        let mut optimizer = SparseProxPoint::with_regularizer(Logistic, regularizer, x).unwrap();
        let mut step = |indices: &[usize], values: &[f64]| {
            optimizer.step_batch(1.0, &offsets, indices, values, &[0.5; ROWS])
        };
        let first = allocation_counter::measure(|| assert!(step(&shared, &values).is_ok()));
        let one_copy_with_zeros = ROWS * (ROWS * LENGTH) * size_of::<f64>();
        assert!(first.bytes_max < one_copy_with_zeros as u64, "{}", first.bytes_max);
        let later = allocation_counter::measure(|| assert!(step(&apart, &values).is_ok()));
        assert_eq!(later.count_total, 0);
        values[777] = f64::INFINITY;
        assert!(step(&apart, &values).unwrap_err().to_string().contains("values[777] is inf"));
        values[777] = 0.5;
    }
}

#[test]
fn the_optimizer_is_clone_debug_send_and_sync() {
    fn describe(value: &(impl Clone + std::fmt::Debug + Send + Sync)) -> String {
        format!("{value:?}")
    }
    assert!(
        describe(&SparseProxPoint::new(Logistic, vec![0.0_f32; 7]).unwrap())
            .contains("dimension: 7")
    );
}
