//! The postponed steps against the same steps taken at once.

use prox_lazy::DriftingVector;
use prox_regularizers::{Blocks, ElasticNet, Regularizer};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

const D: usize = 40;

#[test]
fn every_coordinate_and_its_average_follow_the_plain_loop() {
    let nets = [(0.0, 0.0), (0.3, 0.0), (0.0, 0.01), (0.3, 0.01), (0.05, 30.0), (2.0, 1.0)];
    for (seed, (l1, l2)) in (0..36).zip(nets.into_iter().cycle()) {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let power = [None, Some(0), Some(2)][seed as usize / 6 % 3];
        let net = Blocks::new().with(2.., ElasticNet::new(l1, l2).unwrap()).unwrap();
        let mut x: [f64; D] = std::array::from_fn(|_| rng.random_range(-1.0..1.0));
        let (mut c, mut sums, mut total) = ([0.0; D], [0.0; D], 0.0);
        let mut lazy = DriftingVector::new(x, net.shrinkage());
        if let Some(power) = power {
            lazy.start_averaging(power);
        }
        for t in 1..=2500 {
            let eta = if seed < 18 { 0.05 } else { 10_f64.powf(rng.random_range(-6.0..0.0)) };
            for j in 0..D {
                let (l1, l2) = if j < 2 { (0.0, 0.0) } else { (l1, l2) };
                let v: f64 = x[j] - eta * c[j];
                x[j] = (v.abs() - eta * l1).max(0.0).copysign(v) / (1.0 + eta * l2);
            }
            let (j, new) = (rng.random_range(0..D), rng.random_range(-1.0..1.0));
            let change = rng.random_range(-1.0..1.0) - c[j];
            (x[j], c[j]) = (new, c[j] + change);
            assert!(lazy.prepare(eta));
            lazy.step(eta, [(j, new, change)]);
            let weight = f64::from(t).powi(power.unwrap_or(0).into());
            sums.iter_mut().zip(x).for_each(|(sum, x)| *sum += weight * x);
            total += weight;

            let j = rng.random_range(0..D);
            match t % 7 {
                0 => (x[j], ()) = (0.25, lazy.set(j, 0.25)),
                1 => (c[j], ()) = (c[j] - 0.5, lazy.add_to_linear_term(j, -0.5)),
                _ => {}
            }
            for j in (0..D).filter(|_| t % 10 == 0) {
                let context = format_args!("seed {seed}, step {t}, coordinate {j}").to_string();
                assert!((lazy.get(j) - x[j]).abs() < 1e-12, "{context}");
                assert!(x[j] != 0.0 || lazy.get(j).abs() < 1e-15, "{context}");
                let mean = if power.is_some() { sums[j] / total } else { x[j] };
                assert!((lazy.average(j) - mean).abs() < 1e-11, "{context}");
            }
        }
    }
}

#[test]
fn a_step_that_could_overflow_is_refused() {
    let mut x = DriftingVector::new([1.0_f32], None);
    x.add_to_linear_term(0, 1e30);
    assert!(!x.prepare(1e9) && x.prepare(1e7));
    assert_eq!(x.get(0), 1.0);
}
