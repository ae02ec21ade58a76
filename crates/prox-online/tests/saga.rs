//! Point-SAGA against the conditions of optimality, and its sparse form against its dense one.

use prox_conjugates::{AnyLoss, Exponential, HalfSquared, Hinge, Huber, Logistic, Loss, Quantile};
use prox_kernels::Float;
use prox_online::{Error, FiniteSum, PointSaga, Sample};
use prox_regularizers::{
    AnyRegularizer, Blocks, ElasticNet, GroupL2, L1, L2Ball, Regularizer, Scratch, SquaredL2,
    TotalVariation, Zero,
};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

const ROWS: usize = 60;
const WIDTH: usize = 6;

/// Rows that are half zeros but for a first column of ones, in both forms.
struct Data<T> {
    dense: Vec<T>,
    offsets: Vec<usize>,
    indices: Vec<u32>,
    values: Vec<T>,
    samples: Vec<Sample<T>>,
}

impl<T: Float> Data<T> {
    fn new() -> Self {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(3);
        let (mut dense, mut offsets, mut indices, mut values, mut samples) =
            (vec![], vec![0], vec![], vec![], vec![]);
        for row in 0..ROWS {
            for j in 0..WIDTH as u32 {
                let a = T::of(if j == 0 { 1.0 } else { rng.random_range(-1.0..1.0) });
                let is_kept = j == 0 || rng.random_bool(0.5);
                dense.push(if is_kept { a } else { T::ZERO });
                indices.extend(is_kept.then_some(j));
                values.extend(is_kept.then_some(a));
            }
            offsets.push(values.len());
            let score = dense[row * WIDTH + 1].widen() + rng.random_range(-1.5..1.5);
            let class = T::of(score.signum());
            let sample = Sample::new(T::of(rng.random_range(-1.0..1.0))).with_class(class);
            let sample = sample.with_weight(T::of([1.0, 0.3, 2.0, 0.0][row % 4]));
            samples.push(sample.with_count(T::of(if row % 3 == 0 { 0.2 } else { 0.0 })));
        }
        Self { dense, offsets, indices, values, samples }
    }

    fn sparse<L: Loss<T>>(&self) -> FiniteSum<'_, T, L, usize, u32> {
        FiniteSum::sparse(&self.offsets, &self.indices, &self.values, &self.samples)
    }

    fn dense<L: Loss<T>>(&self) -> FiniteSum<'_, T, L> {
        FiniteSum::dense(&self.dense, &self.samples)
    }

    /// How far a proximal gradient step moves x, which is 0 only at the optimum.
    fn residual(&self, losses: &[AnyLoss<T>], r: &dyn Regularizer<T>, x: &[T]) -> f64 {
        let mut y = x.to_vec();
        for ((a, sample), loss) in self.dense.chunks(WIDTH).zip(&self.samples).zip(losses) {
            let z = sample.sign() * prox_kernels::dot(a, x) + sample.offset();
            let slope = sample.weight() * (loss.subgradient(z) - sample.count()) * sample.sign();
            prox_kernels::axpy(-slope / T::of(ROWS as f64), a, &mut y);
        }
        r.prox(T::ONE, &mut y, &mut Scratch::new());
        distance(x, &y)
    }
}

fn distance<T: Float>(x: &[T], y: &[T]) -> f64 {
    x.iter().zip(y).map(|(&x, &y)| (x - y).abs().widen()).fold(0.0, f64::max)
}

/// Each regularizer, and whether it gives a gap.
fn regularizers<T: Float>() -> Vec<(AnyRegularizer<T>, bool)> {
    let (mu, net) = (T::of(0.02), ElasticNet::new(T::of(0.02), T::of(0.05)).unwrap());
    vec![
        (Zero.into(), false),
        (SquaredL2::new(mu).unwrap().into(), true),
        (L1::new(mu).unwrap().into(), true),
        (net.into(), true),
        (Blocks::new().with(1.., net).unwrap().into(), true),
        (GroupL2::new(mu, &[2, 4]).unwrap().into(), true),
        (L2Ball::new(T::of(0.3)).unwrap().into(), true),
        (TotalVariation::new(mu).unwrap().into(), false),
    ]
}

fn reaches_the_optimum<T: Float>(accuracy: f64) {
    let data = Data::<T>::new();
    let smooth: [AnyLoss<T>; 4] = [
        HalfSquared.into(),
        Logistic.into(),
        Huber::new(T::of(0.5)).unwrap().into(),
        Exponential.into(),
    ];
    let mixed = Vec::from_iter((0..ROWS).map(|row| smooth[row / 7 % 4]));
    for (r, has_gap) in regularizers::<T>() {
        for losses in smooth.map(|loss| vec![loss; ROWS]).iter().chain([&mixed]) {
            let context = format!("{r:?}, {:?}", losses[ROWS - 1]);
            let mut saga = PointSaga::new(losses[0]).with_regularizer(&r);
            let (mut twin, mut x, mut y) = (saga.clone(), [T::ZERO; WIDTH], [T::ZERO; WIDTH]);
            let (dense, sparse) =
                (data.dense().with_losses(losses), data.sparse().with_losses(losses));
            let mut best_bound = f64::NEG_INFINITY;
            for epoch in 0..400 {
                let loss = saga.epoch(&mut x, T::of(0.5), &sparse).unwrap().loss;
                if epoch < 5 {
                    let other = twin.epoch(&mut y, T::of(0.5), &dense).unwrap().loss;
                    let error = distance(&x, &y).max(distance(&[loss], &[other]));
                    assert!(error < 1e3 * T::EPSILON.widen(), "{error:e}: {context}");
                    let found = saga.certify(&x, &dense).unwrap();
                    let bound = found.gap.map(|gap| (found.objective - gap).widen());
                    best_bound = best_bound.max(bound.unwrap_or(best_bound));
                }
            }
            let residual = data.residual(losses, &r, &x);
            assert!(residual < accuracy, "{residual:e}: {context}");
            let last = saga.certify(&x, &sparse).unwrap();
            assert!(best_bound <= last.objective.widen() + 8.0 * T::EPSILON.widen(), "{context}");
            assert!(!has_gap || last.gap.unwrap().widen() < accuracy, "{last:?}: {context}");
        }
    }
}

#[test]
fn any_smooth_loss_and_any_regularizer_reach_the_optimum() {
    reaches_the_optimum::<f64>(1e-8);
    reaches_the_optimum::<f32>(1e-4);
}

/// The elastic net has steps of its own, which indices out of order do not take.
#[test]
fn the_order_of_a_rows_indices_changes_nothing() {
    let (data, mut reversed) = (Data::<f64>::new(), Data::<f64>::new());
    for row in data.offsets.windows(2) {
        reversed.indices[row[0]..row[1]].reverse();
        reversed.values[row[0]..row[1]].reverse();
    }
    for (l1, l2) in [(0.0, 0.0), (0.0, 0.01), (0.0, 1e9), (0.01, 0.0), (0.05, 3.0)] {
        for eta in [1e-40, 1e-3, 1.0, 30.0] {
            let [x, y] = [&data, &reversed].map(|data| {
                let net = ElasticNet::new(l1, l2).unwrap();
                let (mut saga, mut x) =
                    (PointSaga::new(Logistic).with_regularizer(net), [0.5; WIDTH]);
                (0..3).for_each(|_| _ = saga.epoch(&mut x, eta, &data.sparse()).unwrap());
                x
            });
            assert!(
                distance(&x, &y) <= 1e-11 * distance(&y, &[0.0; WIDTH]),
                "{l1} {l2} {eta}: {x:?} {y:?}"
            );
        }
    }
}

#[test]
fn a_kink_needs_no_smaller_steps() {
    // The pinball loss of five targets is least at the second, and the penalty does not move it.
    let samples = [-1.0, -2.0, -4.0, -8.0, -16.0].map(Sample::new);
    let (sum, mut x) = (FiniteSum::dense(&[1.0; 5], &samples), [0.0_f64]);
    let r = SquaredL2::new(0.01).unwrap();
    let mut saga = PointSaga::new(Quantile::new(0.7).unwrap()).with_regularizer(r);
    (0..500).for_each(|_| _ = saga.epoch(&mut x, 1.0, &sum).unwrap());
    let found = saga.certify(&x, &sum).unwrap();
    assert!((x[0] - 2.0).abs() < 1e-10 && found.gap.unwrap() < 1e-10, "{x:?}, {found:?}");
    assert!((found.objective - ((0.7 + 0.3 * 22.0) / 5.0 + 0.02)).abs() < 1e-10);
}

#[test]
fn a_run_goes_on_from_its_duals_and_its_seed() {
    let (data, mut x) = (Data::<f64>::new(), [0.0; WIDTH]);
    let mut saga = PointSaga::new(Hinge).with_seed(7);
    saga.epoch(&mut x, 1.0, &data.sparse()).unwrap();
    let copy = || PointSaga::new(Hinge).with_duals(saga.duals().to_vec());
    let (mut same, mut other, mut y, mut z) = (copy().with_seed(saga.seed()), copy(), x, x);
    for (saga, x) in [(&mut saga, &mut x), (&mut same, &mut y), (&mut other, &mut z)] {
        saga.epoch(x, 1.0, &data.sparse()).unwrap();
    }
    assert!(x == y && x != z);
}

#[test]
fn a_sparse_epoch_allocates_nothing_for_each_step() {
    let allocations = |rows: usize| {
        let offsets = Vec::from_iter(0..=rows);
        let (values, samples) = (vec![1.0; rows], vec![Sample::new(1.0); rows]);
        let sum = FiniteSum::sparse(&offsets, &offsets[..rows], &values, &samples);
        let net = ElasticNet::new(1e-6, 1e-6).unwrap();
        let (mut saga, mut x) = (PointSaga::new(Logistic).with_regularizer(net), vec![0.0; 10_000]);
        allocation_counter::measure(|| _ = saga.epoch(&mut x, 1.0, &sum).unwrap()).count_total
    };
    assert_eq!(allocations(10), allocations(10_000));
}

#[test]
fn bad_input_is_named_and_changes_nothing() {
    let (good, mut x) = (Data::<f64>::new(), [0.0; WIDTH]);
    let mut saga = PointSaga::new(HalfSquared);
    saga.epoch(&mut x, 1.0, &good.sparse()).unwrap();
    let before = (x, saga.duals().to_vec(), saga.seed());
    let mut refuses = |eta: f64, spoil: fn(&mut Data<f64>), message: &str| {
        let mut data = Data::new();
        spoil(&mut data);
        let error = saga.epoch(&mut x, eta, &data.sparse()).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    };
    refuses(-1.0, |_| {}, "eta must be positive");
    refuses(f64::NAN, |_| {}, "eta must be positive");
    refuses(1.0, |data| data.values[data.offsets[9]] = f64::NAN, "row 9, column 0: the value NaN");
    refuses(1.0, |data| data.indices[data.offsets[9]] = 6, "row 9: the column index 6 is out");
    refuses(1.0, |data| data.offsets[60] = 999, "row 59: the row starts");
    refuses(1.0, |data| data.indices.fill(0), "is repeated");
    refuses(1.0, |data| data.samples[4] = Sample::new(0.0).with_class(0.0), "class");
    refuses(1.0, |data| data.values.fill(1e300), "overflow");
    refuses(1.0, |data| data.samples.clear(), "no rows");
    refuses(1.0, |data| _ = (data.samples.pop(), data.offsets.pop()), "must have length 59");
    assert!(matches!(saga.epoch(&mut x[..2], 1.0, &good.dense()), Err(Error::Length { .. })));
    assert!(matches!(saga.certify(&[f64::NAN; 6], &good.dense()), Err(Error::NotFinite { .. })));
    let cancelled = saga.epoch_while(&mut x, 1.0, &good.dense(), &mut |steps| steps < 30);
    assert_eq!(cancelled, Err(Error::Cancelled));
    assert_eq!((x, saga.duals().to_vec(), saga.seed()), before);
}
