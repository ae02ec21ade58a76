//! The step with a size for each coordinate: its optimality conditions and the five promises.

use prox_conjugates::HalfSquared;
use prox_optim::{Error, Float, ProxPoint, Sample, SparseProxPoint, Step};
use prox_regularizers::*;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::catalogue::{Hidden, loss, optimizer, regularizer};
use crate::problem::{Problem, convert, dot, for_pairs};
use crate::promises::{Outcomes, bits, spread};

const SEPARABLE: [&str; 5] = ["zero", "l1", "squared_l2", "elastic_net", "bounds"];
const ROWS: [(usize, usize); 4] = [(1, 1), (1, 3), (1, 9), (1, 37)];

/// Step sizes within three decades of the problem's own, exact in `f32`.
fn sizes(problem: &Problem) -> Vec<f64> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(problem.eta.to_bits());
    problem.x.iter().map(|_| problem.eta * 2_f64.powi(rng.random_range(-10..=10))).collect()
}

fn step<T: Float>(
    problem: &Problem,
    etas: &[f64],
    hidden: Hidden,
) -> (Vec<T>, Result<Step<T>, Error>) {
    let mut optimizer = optimizer::<T>(&problem.loss, &problem.regularizer, hidden);
    let [mut x, etas, a] = [&problem.x, etas, &problem.rows].map(convert::<T>);
    let step = optimizer.step_per_coordinate_with(&mut x, &etas, &a, problem.samples()[0]);
    (x, step)
}

/// Each coordinate is held to its own size, not to that of the largest.
fn is_optimal<T: Float>(problem: &Problem, hidden: Hidden) -> Result<(), String> {
    let etas = sizes(problem);
    let (found, step) = step::<T>(problem, &etas, hidden);
    let s = step.map_err(|error| format!("refused: {error:?}"))?.dual.widen();
    let found: Vec<f64> = found.iter().map(|x| x.widen()).collect();
    let (r, rounding) = (regularizer::<f64>(&problem.regularizer), 64.0 * T::EPSILON.widen());
    let terms: f64 = problem.rows.iter().zip(&problem.x).map(|(a, x)| (a * x).abs()).sum();
    let mut noise = problem.bs[0].abs();
    for (j, &a) in problem.rows.iter().enumerate() {
        let change = problem.classes[0] * etas[j] * s * a;
        let (mut y, size) = ([problem.x[j] + change], problem.x[j].abs() + change.abs());
        r.prox(etas[j], &mut y, &mut Scratch::new());
        let allowed = rounding * (size + if a == 0.0 { 0.0 } else { terms / a.abs() });
        if !((y[0] - found[j]).abs() <= allowed + T::MIN_POSITIVE.widen()) {
            return Err(format!("x[{j}] = {:e}, but its prox is {y:?}", found[j]));
        }
        noise += a.abs() * size;
    }
    let (h, weight, count) = (loss::<f64>(&problem.loss), problem.weights[0], problem.counts[0]);
    let z = problem.bs[0] - problem.classes[0] * dot(&problem.rows, &found);
    let noise = (rounding * noise).max(f64::MIN_POSITIVE);
    let subgradient =
        |z: f64| if weight == 0.0 { 0.0 } else { weight * (h.subgradient(z) - count) };
    let slack = rounding * (s.abs() + weight * count) + 16.0 * T::MIN_POSITIVE.widen();
    let holds = subgradient(z - noise) - slack <= s && s <= subgradient(z + noise) + slack;
    if holds { Ok(()) } else { Err(format!("{s:e} is no subgradient at {z:e} ± {noise:e}")) }
}

#[test]
fn ordinary_input_is_solved() {
    for_pairs(&SEPARABLE, 200, &ROWS, (1, 1), |problem| {
        Hidden::ALL[..2].iter().try_for_each(|&hidden| {
            is_optimal::<f64>(problem, hidden).and_then(|()| is_optimal::<f32>(problem, hidden))
        })
    });
}

/// `Σ (j + 1)·|xⱼ|` on three coordinates, which says that it is separable and no more.
struct Graded;

impl Regularizer<f64> for Graded {
    fn value(&self, x: &[f64], _: &mut Scratch<f64>) -> f64 {
        x.iter().zip(1..).map(|(x, j)| f64::from(j) * x.abs()).sum()
    }
    fn prox(&self, eta: f64, x: &mut [f64], _: &mut Scratch<f64>) {
        let thresholds = (1..).map(|j| eta * f64::from(j));
        x.iter_mut().zip(thresholds).for_each(|(x, t)| *x -= x.clamp(-t, t));
    }
    fn check_dimension(&self, found: usize) -> Result<(), DimensionError> {
        if found == 3 { Ok(()) } else { Err(DimensionError::Mismatch { expected: 3, found }) }
    }
    fn is_separable(&self) -> bool {
        true
    }
}

/// With s = −4, coordinate j ends at ηⱼ·(4 − j − 1), and the margin at 3 + 4 + 4 − 15 = s.
#[test]
fn every_kind_of_separable_regularizer_serves() {
    let l1 = |mu| L1::new(mu).unwrap();
    let weighted = Weighted::new(l1(1.0), &[1.0, 2.0, 3.0]).unwrap();
    let blocks = (0..3).fold(Blocks::new(), |r, j| r.with(j..=j, l1(j as f64 + 1.0)).unwrap());
    let bounded = Bounded::new(weighted.clone(), &[0.0; 3], &[9.0; 3]).unwrap();
    let all: [&dyn Regularizer<f64>; 4] = [&weighted, &blocks, &bounded, &Graded];
    for r in all {
        let (etas, a, mut x) = ([1.0, 2.0, 4.0], [1.0; 3], [0.0; 3]);
        let mut dense = ProxPoint::new(HalfSquared).with_regularizer(r);
        dense.step_per_coordinate(&mut x, &etas, &a, -15.0).unwrap();
        let mut sparse = SparseProxPoint::with_regularizer(HalfSquared, r, vec![0.0; 3]).unwrap();
        sparse.step_per_coordinate(&etas, &[0, 1, 2], &a, -15.0).unwrap();
        for (found, expected) in
            x.into_iter().chain(sparse.weights()).zip([3.0, 4.0, 4.0].repeat(2))
        {
            assert!((found - expected).abs() < 1e-14, "{x:?}");
        }
    }
}

#[test]
fn a_regularizer_that_couples_coordinates_is_an_error() {
    let coupled = ["l2_norm", "linf_norm", "total_variation", "l2_ball", "l1_ball", "simplex"];
    for_pairs(&coupled, 2, &ROWS[1..], (1, 1), |problem| {
        let (x, step) = step::<f64>(problem, &sizes(problem), Hidden::ALL[0]);
        assert_eq!((step, &x), (Err(Error::NotSeparable), &problem.x));
        Ok(())
    });
}

#[test]
fn bad_input_is_named_and_leaves_x_alone() {
    for_pairs(&SEPARABLE, 2, &ROWS[2..], (1, 1), |problem| {
        let expect = |cause: &str, spoil: &dyn Fn(&mut Problem, &mut Vec<f64>)| {
            let (mut spoilt, mut etas) = (problem.clone(), sizes(problem));
            spoil(&mut spoilt, &mut etas);
            let (x, step) = step::<f64>(&spoilt, &etas, Hidden::ALL[0]);
            let message = step.unwrap_err().to_string();
            assert!(message.contains(cause), "{message:?} does not name {cause:?}");
            assert_eq!(bits(&x), bits(&spoilt.x));
        };
        for bad in [f64::NAN, f64::INFINITY] {
            expect("x[1] is", &|p, _| (p.x[1], p.rows[1]) = (bad, 0.0));
            expect("a[8] is", &|p, _| p.rows[8] = bad);
            expect("offset b", &|p, _| p.bs[0] = bad);
        }
        for bad in [0.0, -1.0, f64::NAN, f64::INFINITY] {
            expect("etas[2]", &|p, etas| (etas[2], p.rows[2]) = (bad, 0.0));
            expect("etas[8]", &|_, etas| etas[8] = bad);
        }
        expect("etas has length", &|_, etas| etas.push(1.0));
        Ok(())
    });
}

#[test]
fn only_the_first_step_allocates() {
    for_pairs(&SEPARABLE, 8, &ROWS, (1, 1), |problem| {
        let mut optimizer = optimizer::<f64>(&problem.loss, &problem.regularizer, Hidden::ALL[0]);
        let (etas, sample, mut x) = (sizes(problem), problem.samples()[0], problem.x.clone());
        let (idle, ones) = (Sample::new(0.0).with_weight(0.0), vec![1.0; x.len()]);
        optimizer.step_per_coordinate_with(&mut ones.clone(), &ones, &ones, idle).unwrap();
        let used = allocation_counter::measure(|| {
            optimizer.step_per_coordinate_with(&mut x, &etas, &problem.rows, sample).unwrap();
        });
        if used.count_total == 0 { Ok(()) } else { Err(format!("{used:?}")) }
    });
}

/// Scaling column j by 2ᵏ, xⱼ by 2⁻ᵏ and ηⱼ by 2⁻²ᵏ scales an unregularized x⁺ⱼ by 2⁻ᵏ.
#[test]
fn the_units_of_each_column_do_not_matter() {
    for_pairs(&["zero"], 40, &ROWS, (1, 1), |problem| {
        let (mut scaled, mut etas) = (problem.clone(), sizes(problem));
        let (mut expected, _) = step::<f64>(problem, &etas, Hidden::ALL[0]);
        for (j, power) in (0..etas.len()).zip([300, -300, 0, 40].into_iter().cycle()) {
            let factor = 2_f64.powi(power);
            scaled.rows[j] *= factor;
            scaled.x[j] /= factor;
            expected[j] /= factor;
            etas[j] /= factor * factor;
        }
        let (found, step) = step::<f64>(&scaled, &etas, Hidden::ALL[0]);
        step.map_err(|error| format!("refused: {error:?}"))?;
        let is_right = |j: usize| {
            (found[j] - expected[j]).abs() <= 1e-12 * (scaled.x[j].abs() + expected[j].abs())
        };
        if (0..etas.len()).all(is_right) { Ok(()) } else { Err(format!("{found:?} {expected:?}")) }
    });
}

#[test]
fn x_is_finite_or_unchanged_at_any_magnitude() {
    fn survives<T: Float>(problem: &Problem, outcomes: &Outcomes) -> Result<(), String> {
        let wild = spread::<T>(problem);
        outcomes.check(&wild.x, step::<T>(&wild, &sizes(&wild), Hidden::ALL[0]))
    }
    let outcomes = Outcomes::default();
    for_pairs(&SEPARABLE, 60, &ROWS, (1, 1), |p| {
        survives::<f32>(p, &outcomes).and_then(|()| survives::<f64>(p, &outcomes))
    });
    outcomes.assert_most_were_taken();
}

#[test]
fn a_squared_norm_that_underflows() {
    let mut x = [0.0_f32];
    ProxPoint::new(HalfSquared).step_per_coordinate(&mut x, &[0.5], &[1e-20], -1.0).unwrap();
    assert_eq!(x, [5e-21]);
}
