//! Orders, duals and losses by row, against single steps and the conditions of optimality.

use prox_conjugates::{AnyLoss, Exponential, HalfSquared, Hinge, Huber, Logistic, Loss};
use prox_optim::{Error, Float, ProxPoint, Sample, Schedule, SparseProxPoint};
use prox_regularizers::{
    AnyRegularizer, ElasticNet, L1, L2Norm, Regularizer, Scratch, SquaredL2, Zero,
};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::epoch::compress;

const N: usize = 9;

struct Data<T> {
    rows: Vec<T>,
    samples: Vec<Sample<T>>,
    losses: Vec<AnyLoss<T>>,
}

fn data<T: Float>(width: usize) -> Data<T> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(width as u64);
    let mut draw = || rng.random_range(-1.0..1.0_f64);
    let rows = (0..N * width).map(|_| draw()).map(|a| T::of(if a.abs() < 0.3 { 0.0 } else { a }));
    let rows = rows.collect();
    let samples = (0..N).map(|_| Sample::new(T::of(draw())).with_class(T::of(draw().signum())));
    let huber = Huber::new(T::of(0.2)).unwrap().into();
    let kinds = [HalfSquared.into(), Logistic.into(), Hinge.into(), Exponential.into(), huber];
    Data { rows, samples: samples.collect(), losses: kinds.into_iter().cycle().take(N).collect() }
}

fn regularizers<T: Float>() -> [AnyRegularizer<T>; 5] {
    let mu = T::of(0.05);
    [
        Zero.into(),
        SquaredL2::new(mu).unwrap().into(),
        L1::new(mu).unwrap().into(),
        ElasticNet::new(mu, mu).unwrap().into(),
        L2Norm::new(mu).unwrap().into(),
    ]
}

fn assert_near<T: Float>(found: impl IntoIterator<Item = T>, expected: &[T]) {
    for (found, &expected) in found.into_iter().zip(expected) {
        assert!((found - expected).abs() <= T::of(512.0) * T::EPSILON, "{found} is not {expected}");
    }
}

#[test]
fn a_batch_with_a_loss_for_each_row_is_optimal() {
    for (r, width) in regularizers::<f64>().iter().flat_map(|r| [2, 20].map(|width| (r, width))) {
        let (Data { rows, samples, losses }, mut x) = (data(width), vec![0.5; width]);
        let mut optimizer = ProxPoint::new(losses[0]).with_regularizer(r);
        optimizer.step_batch_by_row(&mut x, 3.0, &rows, &samples, &losses).unwrap();
        let mut expected = vec![0.5; width];
        for (i, (a, &u)) in rows.chunks(width).zip(optimizer.batch_duals()).enumerate() {
            let margin =
                |x: &[f64]| samples[i].sign() * prox_kernels::dot(a, x) + samples[i].offset();
            let [least, most] = [-1e-13, 1e-13].map(|by| losses[i].subgradient(margin(&x) + by));
            assert!(least - 1e-13 <= u && u <= most + 1e-13, "row {i}");
            assert_near(
                [optimizer.batch_losses()[i]],
                &[losses[i].value(margin(&vec![0.5; width]))],
            );
            prox_kernels::axpy(-samples[i].sign() * u * 3.0 / N as f64, a, &mut expected);
        }
        r.prox(3.0, &mut expected, &mut Scratch::new());
        assert_near(x, &expected);

        let (offsets, indices, values) = compress(&rows, width);
        let mut sparse = SparseProxPoint::with_regularizer(losses[0], r, vec![0.5; width]).unwrap();
        sparse.step_batch_by_row(3.0, &offsets, &indices, &values, &samples, &losses).unwrap();
        assert_near(sparse.weights(), &expected);
    }
}

fn follows_its_order<T: Float>(r: &AnyRegularizer<T>, width: usize, size: usize) {
    let Data { rows, samples, losses } = data::<T>(width);
    let order = [7, 0, 3, 3, 8, 1, 7, 2, 5, 0, 6];
    let etas = Vec::from_iter((1..=order.len().div_ceil(size)).map(|t| T::of(0.5 / t as f64)));
    let mut dense = ProxPoint::new(losses[0]).with_regularizer(r);
    let (mut expected, mut expected_duals, mut loss) =
        (vec![T::ZERO; width], [T::of(9.0); N], T::ZERO);
    for (batch, &eta) in order.chunks(size).zip(&etas) {
        let a = Vec::from_iter(batch.iter().flat_map(|i| &rows[i * width..][..width]).copied());
        let (b, h): (Vec<_>, Vec<_>) = batch.iter().map(|&i| (samples[i], losses[i])).unzip();
        let step = dense.step_batch_by_row(&mut expected, eta, &a, &b, &h).unwrap();
        loss += step.loss * T::of(batch.len() as f64 / order.len() as f64);
        batch.iter().zip(dense.batch_duals()).for_each(|(&i, &u)| expected_duals[i] = u);
    }

    let schedule = || {
        Schedule::new(&etas, &samples).with_batch_size(size).with_order(&order).with_losses(&losses)
    };
    let (mut x, mut duals) = (vec![T::ZERO; width], [T::of(9.0); N]);
    let epoch = dense.epoch_by(&mut x, &rows, schedule().with_duals(&mut duals)).unwrap();
    assert_near(x, &expected);
    assert_near(duals, &expected_duals);
    assert_near([epoch.loss], &[loss]);

    let ((offsets, indices, values), mut duals) = (compress(&rows, width), [T::of(9.0); N]);
    let mut sparse = SparseProxPoint::with_regularizer(losses[0], r, vec![T::ZERO; width]).unwrap();
    let epoch = sparse.epoch_by(&offsets, &indices, &values, schedule().with_duals(&mut duals));
    assert_near(sparse.weights(), &expected);
    assert_near(duals, &expected_duals);
    assert_near([epoch.unwrap().loss], &[loss]);
}

#[test]
fn an_epoch_follows_its_order_and_keeps_the_duals() {
    for (kind, width, size) in (0..5).flat_map(|k| [(k, 5, 1), (k, 300, 1), (k, 5, 4), (k, 40, 5)])
    {
        follows_its_order::<f64>(&regularizers()[kind], width, size);
        follows_its_order::<f32>(&regularizers()[kind], width, size);
    }
}

#[test]
fn a_fault_is_laid_to_its_row_and_not_to_its_visit() {
    let Data { mut rows, samples, losses } = data::<f64>(3);
    rows[3 * 7 + 1] = f64::NAN;
    let (mut optimizer, mut x) = (ProxPoint::new(losses[0]), [0.0; 3]);
    let mut refusal = |schedule| optimizer.epoch_by(&mut x, &rows, schedule).unwrap_err();
    let schedule = || Schedule::new(&[1.0], &samples);
    for size in [1, 2] {
        let error = refusal(schedule().with_order(&[0, 1, 2, 7]).with_batch_size(size));
        assert_eq!((error.row, error.completed), (7, 4 - size));
        assert!(matches!(error.cause, Error::NotFinite { index: 22, .. }));
    }
    assert!(refusal(schedule().with_order(&[0, 9])).to_string().contains("order[1] is 9"));
    assert!(refusal(schedule().with_order(&[])).to_string().contains("empty"));
    assert!(
        refusal(schedule().with_losses(&losses[1..])).to_string().contains("losses has length 8")
    );
}
