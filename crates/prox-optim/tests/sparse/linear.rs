//! A linear term, a control variate and an average, against dense steps from the shifted point.

use prox_conjugates::{HalfSquared, Logistic, Loss};
use prox_kernels::{axpy, dot};
use prox_optim::{Error, Float, ProxPoint, Sample, SparseProxPoint};
use prox_regularizers::L1;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::agreement::regularizer;

fn agrees_with_dense_steps<T: Float>(kind: usize, d: usize) {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(kind as u64);
    let mut draw = || T::of(rng.random_range(-1.0..1.0));
    let mut x = Vec::from_iter((0..d).map(|_| draw()));
    let r = regularizer::<T>(kind, 0.1);
    let mut sparse = SparseProxPoint::with_regularizer(Logistic, r.clone(), x.clone()).unwrap();
    let mut dense = ProxPoint::new(Logistic).with_regularizer(r);
    let (mut c, mut sums, mut total) = (vec![T::ZERO; d], vec![T::ZERO; d], T::ZERO);
    sparse.start_averaging(1);
    for t in 1..=120 {
        let (eta, m) = (T::of(0.3) + T::of(0.29) * draw(), [1, 1, 3, 20][t % 4]);
        let indices = Vec::from_iter((0..2 * m).map(|k| (t * t + 5 * k) % d));
        let values = Vec::from_iter((0..2 * m).map(|_| draw()));
        let samples =
            Vec::from_iter((0..m).map(|_| Sample::new(draw()).with_class(draw().signum())));
        let mut rows = vec![T::ZERO; m * d];
        (0..2 * m).for_each(|k| rows[k / 2 * d + indices[k]] = values[k]);
        let margin =
            |i: usize| samples[i].sign() * dot(&rows[i * d..][..d], &x) + samples[i].offset();
        let loss = (0..m).map(|i| Logistic.value(margin(i))).sum::<T>() / T::of(m as f64);

        let (control, rate) = if t % 4 == 0 { (draw(), T::of(0.25)) } else { (T::ZERO, T::ZERO) };
        axpy(-eta, &c, &mut x);
        axpy(eta * control * samples[0].sign(), &rows[..d], &mut x);
        dense.step_batch_with(&mut x, eta, &rows, &samples).unwrap();
        axpy(rate * (dense.batch_duals()[0] - control) * samples[0].sign(), &rows[..d], &mut c);
        axpy(T::of(t as f64), &x, &mut sums);
        total += T::of(t as f64);

        let offsets = Vec::from_iter((0..=m).map(|i| 2 * i));
        let found = match t % 4 {
            0 => {
                sparse
                    .step_with_control(eta, &indices, &values, samples[0], (control, rate))
                    .unwrap()
                    .loss
            }
            1 => sparse.step_with(eta, &indices, &values, samples[0]).unwrap().loss,
            _ => sparse.step_batch_with(eta, &offsets, &indices, &values, &samples).unwrap().loss,
        };
        let (j, value) = (7 * t % d, draw());
        match t % 3 {
            0 => (x[j], ()) = (value, sparse.set_weight(j, value).unwrap()),
            _ => (c[j], ()) = (c[j] + value, sparse.add_to_linear_term(&[j], &[value]).unwrap()),
        }
        if t == 60 {
            sparse.set_regularizer(regularizer(7 - kind, 0.2)).unwrap();
            dense.set_regularizer(regularizer(7 - kind, 0.2));
        }

        let found =
            sparse.weights().chain(sparse.linear_term()).chain(sparse.average()).chain([found]);
        let expected = x.iter().chain(&c).copied().chain(sums.iter().map(|&sum| sum / total));
        for (k, (found, expected)) in found.zip(expected.chain([loss])).enumerate() {
            let rounding = T::of(1024.0) * T::EPSILON * (T::ONE + expected.abs());
            assert!(
                (found - expected).abs() <= rounding,
                "{kind}, step {t}, {k}: {found} for {expected}"
            );
        }
    }
}

#[test]
fn postponed_terms_give_the_dense_steps() {
    for (kind, d) in (0..8).flat_map(|kind| [(kind, 12), (kind, 101)]) {
        agrees_with_dense_steps::<f64>(kind, d);
        agrees_with_dense_steps::<f32>(kind, d);
    }
}

#[test]
fn bad_input_changes_nothing() {
    let mut opt = SparseProxPoint::new(HalfSquared, vec![1.0_f32, 2.0]).unwrap();
    opt.add_to_linear_term(&[1], &[3e38]).unwrap();
    assert_eq!(opt.add_to_linear_term(&[0, 1], &[1.0, 3e38]), Err(Error::Overflow));
    assert!(matches!(opt.add_to_linear_term(&[0, 0], &[1.0; 2]), Err(Error::RepeatedIndex { .. })));
    assert!(matches!(opt.set_weight(2, 0.0), Err(Error::IndexOutOfRange { .. })));
    assert!(matches!(opt.set_weight(0, f32::NAN), Err(Error::NotFinite { .. })));
    assert_eq!(opt.step(10.0, &[0], &[1.0], 0.0), Err(Error::Overflow));
    assert!(matches!(
        opt.step(1e-9, &[0], &[f32::NAN], 0.0),
        Err(Error::NotFinite { name: "values", .. })
    ));
    assert_eq!(opt.step_per_coordinate(&[1.0], &[0], &[1.0], 0.0), Err(Error::SingleStepSize));
    assert!(opt.weights().eq([1.0, 2.0]) && opt.linear_term().eq([0.0, 3e38]));
}

#[test]
fn only_the_first_step_allocates() {
    let mut opt =
        SparseProxPoint::with_regularizer(Logistic, L1::new(0.1).unwrap(), vec![1.0; 50]).unwrap();
    opt.start_averaging(0);
    let mut step = |j: usize| {
        opt.step_with_control(0.1, &[j % 50], &[1.0], Sample::new(0.0), (0.5, 0.02)).unwrap();
    };
    step(0);
    assert_eq!(allocation_counter::measure(|| (0..3000).for_each(step)).count_total, 0);
}
