//! Steps against the conditions of a global minimum, checked with dense matrices.
//!
//! `y` is a global minimizer if `y − x + ηs(Qy + c) = 0`, `s ∈ ∂h(g(y))` and `I + ηsQ ⪰ 0`.

use faer::{Mat, Side};
use prox_conjugates::*;
use prox_quadratic::{
    Error, FactorizationMachine, QuadraticModel, QuadraticProxPoint, Sample, SquaredMargin,
};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

/// `g(x) = xᵀQx/2 + cᵀx + d`, from a model's definition.
struct Dense {
    q: Mat<f64>,
    c: Vec<f64>,
    d: f64,
}

fn squared_margin(a: &[f64], b: f64) -> Dense {
    let q = Mat::from_fn(a.len(), a.len(), |i, j| 2.0 * a[i] * a[j]);
    Dense { q, c: vec![0.0; a.len()], d: b }
}

fn machine(a: &[f64], rank: usize, b: f64) -> Dense {
    let (first, length) = (1 + a.len(), 1 + a.len() * (1 + rank));
    let q =
        Mat::from_fn(length, length, |k, l| match (k.checked_sub(first), l.checked_sub(first)) {
            (Some(k), Some(l)) if k != l && k % rank == l % rank => a[k / rank] * a[l / rank],
            _ => 0.0,
        });
    Dense { q, c: [&[1.0], a, &vec![0.0; a.len() * rank]].concat(), d: b }
}

fn widen<T: Float>(x: &[T]) -> Vec<f64> {
    x.iter().map(|x| x.widen()).collect()
}

fn norm(x: &[f64]) -> f64 {
    x.iter().map(|x| x * x).sum::<f64>().sqrt()
}

/// Takes the step and checks it. Returns whether `I + ηsQ` was singular, as in the hard case.
fn check<T: Float>(
    loss: AnyLoss<T>,
    model: &dyn QuadraticModel<T>,
    g: &Dense,
    x: &[T],
    eta: T,
    sample: Sample<T>,
) -> bool {
    let context = format!(
        "{loss:?}, η = {eta}, {sample:?}, x = {x:?}, c = {:?}, d = {}, {:?}",
        g.c, g.d, g.q
    );
    let mut y = x.to_vec();
    let step = QuadraticProxPoint::new(loss).step_with(&mut y, eta, model, sample).expect(&context);
    let (x, y, n) = (widen(x), widen(&y), x.len());
    let (t, rounding) = ((eta * sample.sign() * step.dual).widen(), 64.0 * T::EPSILON.widen());
    let eigenvalues = g.q.self_adjoint_eigenvalues(Side::Lower).unwrap();
    let least = eigenvalues.iter().map(|value| 1.0 + t * value).fold(f64::MAX, f64::min);
    let magnified = 1.0 + t.abs() * eigenvalues[0].abs().max(eigenvalues[n - 1].abs());
    assert!(least >= -rounding * magnified, "not definite: {least:e}, {context}");

    let qy = Vec::from_iter((0..n).map(|i| (0..n).map(|j| g.q[(i, j)] * y[j]).sum::<f64>()));
    let size = norm(&x) + norm(&y) + t.abs() * norm(&g.c);
    let residual = norm(&Vec::from_iter((0..n).map(|i| y[i] - x[i] + t * (qy[i] + g.c[i]))));
    assert!(residual <= rounding * magnified * size, "not stationary: {residual:e}, {context}");

    let value = g.d + (0..n).map(|i| y[i] * (qy[i] / 2.0 + g.c[i])).sum::<f64>();
    let z = sample.sign().widen() * value + sample.offset().widen();
    let steepness = norm(&g.c) + g.q.norm_l2() * (norm(&y) + rounding * size);
    let reach = rounding * (g.d.abs() + z.abs() + sample.offset().widen().abs() + steepness * size);
    let s = (step.dual / sample.weight() + sample.count()).widen();
    // At a kink, only a window with some width shows both slopes.
    let reach = reach.max(T::MIN_POSITIVE.widen());
    let [lower, upper] = [z - reach, z + reach].map(|z| loss.subgradient(T::of(z)).widen());
    let slack = rounding * (s.abs() + sample.count().widen()) + T::MIN_POSITIVE.widen();
    assert!(lower - slack <= s && s <= upper + slack, "{s} is no subgradient at {z}: {context}");
    least < 1e-4
}

fn random_steps<T: Float>() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
    let losses: [AnyLoss<T>; 8] = [
        HalfSquared.into(),
        Absolute.into(),
        Logistic.into(),
        Hinge.into(),
        Huber::new(T::of(0.5)).unwrap().into(),
        EpsilonInsensitive::new(T::of(0.5)).unwrap().into(),
        Quantile::new(T::of(0.3)).unwrap().into(),
        Interval::new(T::of(-2e3), T::of(2e3)).unwrap().into(),
    ];
    let mut singular = 0;
    for case in 0..6000 {
        let (features, rank) = (rng.random_range(1..6), rng.random_range(1..4));
        let is_machine = rng.random_bool(0.6);
        let eta = T::of(10_f64.powf(rng.random_range(-3.0..3.0)));
        let mut sample = Sample::new(T::ZERO);
        if case % 5 == 0 {
            sample = sample.with_class(T::ONE).with_weight(T::of(0.3)).with_count(T::of(0.2));
        }
        // Zeros, ties and tiny values make the hard case, and cases near it.
        let mut vector = |length: usize| {
            let (kind, scale) = (rng.random_range(0..7), 10_f64.powi(rng.random_range(-1..=1)));
            let entry = |_| match kind {
                0 => 0.0,
                1 => scale,
                2 => f64::from(rng.random_range(-1..=1)),
                3 => rng.random_range(-1.0..1.0) * 10_f64.powi(rng.random_range(-3..=3)),
                4 => scale + rng.random_range(-1.0..1.0) * 10_f64.powi(rng.random_range(-14..=-4)),
                _ => scale * rng.random_range(-1.0..1.0),
            };
            Vec::from_iter((0..length).map(entry).map(T::of))
        };
        let (a, b, loss) = (vector(features), vector(1)[0] - T::ONE, losses[case % 8]);
        let mut x = vector(if is_machine { 1 + features * (1 + rank) } else { features });
        if case % 11 == 0 {
            x.iter_mut().for_each(|x| *x *= T::EPSILON.sqrt());
        }
        singular += usize::from(if is_machine {
            let model = FactorizationMachine::new(&a, rank, b).unwrap();
            check(loss, &model, &machine(&widen(&a), rank, b.widen()), &x, eta, sample)
        } else {
            let model = SquaredMargin::new(&a, b).unwrap();
            check(loss, &model, &squared_margin(&widen(&a), b.widen()), &x, eta, sample)
        });
    }
    assert!(singular > 200, "{singular}");
}

#[test]
fn steps_are_global_minimizers() {
    random_steps::<f64>();
    random_steps::<f32>();
}

#[test]
fn the_hard_case_has_its_closed_form() {
    // (p² − 5)²/2 + p²/(2η‖a‖²) is least at p² = 5 − 1/(2η‖a‖²), or at 0.
    for eta in [1e-3_f64, 0.1, 1e3, 1e30] {
        let (model, mut x) = (SquaredMargin::new(&[3.0, 4.0], -5.0).unwrap(), [4.0_f64, -3.0]);
        QuadraticProxPoint::new(HalfSquared).step(&mut x, eta, &model).unwrap();
        let expected = (5.0 - 1.0 / (50.0 * eta)).max(0.0_f64).sqrt();
        assert!(((3.0 * x[0] + 4.0 * x[1]).abs() - expected).abs() < 1e-14, "{eta}: {x:?}");
        assert!((4.0 * x[0] - 3.0 * x[1] - 25.0).abs() < 1e-14);
    }
}

#[test]
fn a_sparse_row_takes_the_dense_step_and_allocates_once() {
    let start = Vec::from_iter((0..16).map(|j| f64::from(j * j).cos()));
    let (mut optimizer, mut x, mut y) = (QuadraticProxPoint::new(Logistic), start.clone(), start);
    let dense = FactorizationMachine::new(&[0.0, 2.0, 0.0, -1.0, 0.5], 2, 4.0).unwrap();
    let sparse = FactorizationMachine::sparse(5, &[1, 3, 4], &[2.0, -1.0, 0.5], 2, 4.0).unwrap();
    optimizer.step(&mut x, 5.0, &dense).unwrap();
    let step = || _ = optimizer.step(&mut y, 5.0, &sparse).unwrap();
    assert_eq!(allocation_counter::measure(step).count_total, 0);
    assert!(x.iter().zip(y).all(|(x, y)| (x - y).abs() < 1e-14));
}

#[test]
fn bad_input_is_named_and_moves_nothing() {
    let (model, mut x) = (SquaredMargin::new(&[1.0, 2.0], 1.0).unwrap(), [0.5, -0.0_f64]);
    let mut optimizer = QuadraticProxPoint::new(Interval::new(0.0, 0.0).unwrap());
    assert_eq!(
        optimizer.step(&mut x, 1.0, &model),
        Err(Error::Step(prox_optim::Error::Infeasible))
    );
    assert_eq!(x.map(f64::to_bits), [0.5, -0.0].map(f64::to_bits));
    let mut refusal = |x: &mut [f64], eta| optimizer.step(x, eta, &model).unwrap_err().to_string();
    assert!(refusal(&mut [0.0], 1.0).contains("x has length 1"));
    assert!(refusal(&mut x, -1.0).contains("eta must be positive"));
    assert!(refusal(&mut [0.0, f64::NAN], 1.0).contains("x[1] is NaN"));
    assert!(refusal(&mut [1e200, 0.0], 1.0).contains("overflows"));
    assert!(
        SquaredMargin::new(&[f64::NAN], 0.0).is_err() && SquaredMargin::new(&[1e200], 0.0).is_err()
    );
    assert!(FactorizationMachine::new(&[1.0], 0, 0.0).is_err());
    assert!(FactorizationMachine::new(&[1.0], usize::MAX, 0.0).is_err());
    for indices in [[1, 1], [2, 0], [0, 3]] {
        let error = FactorizationMachine::sparse(3, &indices, &[1.0; 2], 1, 0.0).unwrap_err();
        assert!(matches!(error, Error::Index { position: 1, .. }));
    }
}
