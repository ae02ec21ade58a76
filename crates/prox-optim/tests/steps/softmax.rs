//! The softmax step, dense and sparse: reference cases, optimality conditions and the five
//! promises.

use prox_conjugates::Logistic;
use prox_optim::{Error, Float, ProxPoint, SoftmaxProxPoint, SparseSoftmaxProxPoint};
use prox_regularizers::{
    AnyRegularizer, Blocks, ElasticNet, L1, L2Norm, Regularizer, Scratch, SquaredL2, Zero,
};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use serde_json::Value;

use crate::catalogue::{number, numbers, regularizer};
use crate::problem::{Problem, convert, dot, effort};
use crate::promises::{Outcomes, spread};

fn nonzeros<T: Float>(a: &[T]) -> (Vec<usize>, Vec<T>) {
    a.iter().copied().enumerate().filter(|&(_, a)| a != T::ZERO).unzip()
}

/// The largest error of the dense, the per-coordinate and the sparse step, over its allowance.
fn case_error<T: Float>(case: &Value) -> Result<f64, Error> {
    let [w, a] = [&case["x"], &case["a"][0]].map(numbers::<T>);
    let [classes, class] = ["classes", "class"].map(|name| case[name].as_u64().unwrap() as usize);
    let (eta, r) = (number::<T>(&case["eta"]), regularizer::<T>(&case["regularizer"]));
    let mut dense = SoftmaxProxPoint::new(classes)?.with_regularizer(&r);
    let [mut first, mut second] = [w.clone(), w.clone()];
    dense.step(&mut first, eta, &a, class)?;
    dense.step_per_coordinate(&mut second, &vec![eta; a.len()], &a, class)?;
    let mut sparse = SparseSoftmaxProxPoint::new(classes, w)?.regularized(&r)?;
    let (indices, values) = nonzeros(&a);
    sparse.step(eta, &indices, &values, class)?;

    let allowance =
        64.0 * T::EPSILON.widen() * number::<f64>(&case["scale"]) + T::MIN_POSITIVE.widen();
    let found = first.into_iter().chain(second).chain(sparse.weights());
    let errors = found.zip(numbers::<f64>(&case["expected"]).repeat(3));
    Ok(errors.map(|(w, expected)| (w.widen() - expected).abs()).max_by(f64::total_cmp).unwrap()
        / allowance)
}

#[test]
fn reference_cases() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cases/softmax.jsonl");
    let (text, mut worst) = (std::fs::read_to_string(path).unwrap(), 0.0_f64);
    assert_eq!(text.lines().count(), 160);
    for case in text.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()) {
        let single = (case["f32"] == true).then(|| case_error::<f32>(&case));
        for error in [case_error::<f64>(&case)].into_iter().chain(single) {
            assert!(error.as_ref().is_ok_and(|&error| error <= 1.0), "{}: {error:?}", case["id"]);
            worst = worst.max(error.unwrap());
        }
    }
    println!("softmax: the largest error uses {worst:.3} of its allowance");
}

/// A problem whose rows stand for the classes' weights, and whose x for the row.
struct Case {
    problem: Problem,
    class: usize,
    /// None, one for each column, or one for each weight.
    etas: Vec<f64>,
}

impl Case {
    fn for_each(rounds: u64, check: impl Fn(&Self) -> Result<(), String>) {
        let mut failures = Vec::new();
        for seed in 0..rounds * effort() {
            let name = ["zero", "squared_l2", "l1", "elastic_net"][seed as usize % 4];
            let shape = [(2, 1), (3, 4), (10, 9), (4, 37), (40, 3)][seed as usize % 5];
            let problem = Problem::new("logistic", name, shape, seed);
            let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
            let count = [0, shape.1, shape.0 * shape.1][seed as usize % 3];
            let etas =
                (0..count).map(|_| problem.eta * 2_f64.powi(rng.random_range(-6..=6))).collect();
            if let Err(failure) =
                check(&Self { problem, class: rng.random_range(0..shape.0), etas })
            {
                failures.push(format!("{name} {shape:?} seed {seed}: {failure}"));
            }
        }
        assert!(failures.is_empty(), "{} failures:\n{}", failures.len(), failures.join("\n"));
    }

    fn optimizer<T: Float>(&self) -> SoftmaxProxPoint<T, Box<dyn Regularizer<T>>> {
        let optimizer = SoftmaxProxPoint::new(self.problem.bs.len()).unwrap();
        optimizer.with_regularizer(regularizer(&self.problem.regularizer))
    }

    /// The new weights, and the duals.
    fn step<T: Float>(&self) -> (Vec<T>, Result<Vec<T>, Error>) {
        let Problem { rows, x, eta, weights, .. } = &self.problem;
        let [mut w, a, etas] = [rows, x, &self.etas].map(|values| convert::<T>(values));
        let (mut optimizer, weight) = (self.optimizer(), T::of(weights[0]));
        let step = if etas.is_empty() {
            optimizer.step_with(&mut w, T::of(*eta), &a, self.class, weight)
        } else {
            optimizer.step_per_coordinate_with(&mut w, &etas, &a, self.class, weight)
        };
        assert_eq!(step.is_err(), optimizer.duals().is_empty());
        (w, step.map(|_| optimizer.duals().to_vec()))
    }

    /// `W⁺_c = prox(W_c − η·s_c·a)`, and `s = weight·(softmax(z) − e_y)` within rounding of `W⁺a`.
    fn is_optimal<T: Float>(&self) -> Result<(), String> {
        let Problem { rows: w, x: a, eta, weights, .. } = &self.problem;
        let (found, duals) = self.step::<T>();
        let duals = duals.map_err(|error| format!("refused: {error:?}"))?;
        let [found, duals] =
            [found, duals].map(|v| v.iter().map(|v| v.widen()).collect::<Vec<_>>());
        let (r, rounding) =
            (regularizer::<f64>(&self.problem.regularizer), 64.0 * T::EPSILON.widen());
        let mut noise = vec![rounding; duals.len()];
        for place in 0..w.len() {
            let (c, j) = (place / a.len(), place % a.len());
            let eta = if self.etas.is_empty() { *eta } else { self.etas[place % self.etas.len()] };
            let change = eta * duals[c] * a[j];
            let (mut y, size) = ([w[place] - change], w[place].abs() + change.abs());
            r.prox(eta, &mut y, &mut Scratch::new());
            if !((y[0] - found[place]).abs() <= rounding * size + 1e6 * T::MIN_POSITIVE.widen()) {
                return Err(format!("w[{place}] = {:e}, but its prox is {y:?}", found[place]));
            }
            noise[c] += rounding * size * a[j].abs();
        }
        let z: Vec<f64> = found.chunks(a.len()).map(|w| dot(w, a)).collect();
        for (c, &s) in duals.iter().enumerate() {
            let dual_at = |side: f64| {
                let odds = |k: usize| (z[k] - z[c] - side * (noise[k] + noise[c])).exp();
                let against: f64 = (0..z.len()).filter(|&k| k != c).map(odds).sum();
                weights[0]
                    * if c == self.class {
                        -1.0 / (1.0 + 1.0 / against)
                    } else {
                        1.0 / (1.0 + against)
                    }
            };
            let slack = rounding * s.abs() + 16.0 * T::MIN_POSITIVE.widen();
            if !(dual_at(-1.0) - slack <= s && s <= dual_at(1.0) + slack) {
                return Err(format!(
                    "s[{c}] = {s:e} is outside {:e}..{:e}",
                    dual_at(-1.0),
                    dual_at(1.0)
                ));
            }
        }
        Ok(())
    }
}

#[test]
fn ordinary_input_is_solved() {
    Case::for_each(6000, |case| case.is_optimal::<f64>().and_then(|()| case.is_optimal::<f32>()));
}

#[test]
fn w_is_finite_or_unchanged_at_any_magnitude() {
    fn survives<T: Float>(case: &Case, outcomes: &Outcomes) -> Result<(), String> {
        let problem = spread::<T>(&case.problem);
        let etas = case.etas.iter().map(|eta| eta / case.problem.eta * problem.eta).collect();
        let wild = Case { problem, etas, class: case.class };
        outcomes.check(&wild.problem.rows, wild.step::<T>())
    }
    let outcomes = Outcomes::default();
    Case::for_each(1200, |case| {
        survives::<f32>(case, &outcomes).and_then(|()| survives::<f64>(case, &outcomes))
    });
    outcomes.assert_most_were_taken();
}

#[test]
fn only_the_first_step_allocates() {
    Case::for_each(600, |case| {
        let Problem { rows, x: a, eta, .. } = &case.problem;
        let (mut optimizer, mut w) = (case.optimizer::<f64>(), rows.clone());
        optimizer.step(&mut vec![0.0; w.len()], 1.0, &vec![0.0; a.len()], 0).unwrap();
        let used = allocation_counter::measure(|| {
            optimizer.step(&mut w, *eta, a, case.class).unwrap();
            if !case.etas.is_empty() {
                optimizer.step_per_coordinate(&mut w, &case.etas, a, 0).unwrap();
            }
        });
        if used.count_total == 0 { Ok(()) } else { Err(format!("{used:?}")) }
    });
}

#[test]
fn bad_input_is_named_and_leaves_w_alone() {
    let net = ElasticNet::new(0.1, 0.1).unwrap();
    for r in [&Zero as &dyn Regularizer<f64>, &net] {
        let mut dense = SoftmaxProxPoint::new(2).unwrap().with_regularizer(r);
        let mut sparse =
            SparseSoftmaxProxPoint::new(2, vec![1.0; 4]).unwrap().regularized(r).unwrap();
        let mut expect = |causes: [&str; 2], etas: &[f64], a: &[f64], class, weight| {
            let mut w = [1.0; 4];
            let errors = match *etas {
                [eta] => [
                    dense.step_with(&mut w, eta, a, class, weight).err(),
                    sparse.step_with(eta, &[1, 0], a, class, weight).err(),
                ],
                _ => [
                    dense.step_per_coordinate_with(&mut w, etas, a, class, weight).err(),
                    sparse.step_per_coordinate_with(etas, &[1, 0], a, class, weight).err(),
                ],
            };
            for (message, cause) in
                errors.map(|error| error.unwrap().to_string()).iter().zip(causes)
            {
                assert!(message.contains(cause), "{message:?} does not name {cause:?}");
            }
            assert!(w.into_iter().chain(sparse.weights()).all(|w| w == 1.0));
        };
        for etas in [&[1.0][..], &[1.0; 2], &[1.0; 4]] {
            expect(["class 2"; 2], etas, &[1.0; 2], 2, 1.0);
            expect(["weight of row"; 2], etas, &[1.0; 2], 0, -1.0);
            expect(["a[1] is NaN", "values[1] is NaN"], etas, &[1.0, f64::NAN], 0, 0.0);
            expect(["w has length", "values has length"], etas, &[1.0; 3], 0, 1.0);
        }
        expect(["etas has length 3"; 2], &[1.0; 3], &[1.0; 2], 0, 1.0);
        for bad in [0.0, -1.0, f64::NAN, f64::INFINITY] {
            expect(["step size eta"; 2], &[bad], &[1.0; 2], 0, 1.0);
            expect(["etas[3]"; 2], &[1.0, 1.0, 1.0, bad], &[1.0, 0.0], 0, 1.0);
        }
        let error =
            dense.step(&mut [0.0, 0.0, f64::INFINITY, 0.0], 1.0, &[0.0, 1.0], 0).unwrap_err();
        assert_eq!(error.to_string(), "w[2] is inf, but must be finite");
    }
    assert!(matches!(SoftmaxProxPoint::<f64>::new(1), Err(Error::Classes { classes: 1, .. })));
    assert!(matches!(SparseSoftmaxProxPoint::new(2, vec![0.0; 3]), Err(Error::Length { .. })));
    let mut norm = SoftmaxProxPoint::new(2).unwrap().with_regularizer(L2Norm::new(1.0).unwrap());
    assert_eq!(norm.step(&mut [0.0; 4], 1.0, &[1.0; 2], 0), Err(Error::NotElasticNet));
}

/// The difference of the two classes' weights takes a logistic step of twice the size.
#[test]
fn two_classes_are_logistic_regression() {
    let (mut w, mut x, a) = ([0.5, -1.0, 0.25, 2.0], [0.25, -3.0], [3.0_f64, 0.5]);
    let softmax = SoftmaxProxPoint::new(2).unwrap().step(&mut w, 7.0, &a, 1).unwrap();
    let logistic = ProxPoint::new(Logistic).step(&mut x, 14.0, &a, 0.0).unwrap();
    assert!((softmax.loss - logistic.loss).abs() < 1e-15);
    assert!((0..2).all(|j| (w[j] - w[2 + j] - x[j]).abs() < 1e-14), "{w:?} {x:?}");
}

#[test]
fn sparse_steps_equal_dense_ones_with_a_free_intercept() {
    let (classes, d, mut rng) = (3, 8, Xoshiro256PlusPlus::seed_from_u64(1));
    let r = Blocks::new().with(1.., ElasticNet::new(0.01, 0.02).unwrap()).unwrap();
    let (mut w, mut etas) = (vec![0.5_f64; classes * d], vec![1.0; classes * d]);
    let mut sparse =
        SparseSoftmaxProxPoint::new(classes, w.clone()).unwrap().regularized(&r).unwrap();
    let mut dense = SoftmaxProxPoint::new(classes).unwrap().with_regularizer(&r);
    for t in 0..300 {
        // The first row names every column, and so gives each a step size.
        let entry =
            |_| if t == 0 || rng.random_bool(0.3) { rng.random_range(-2.0..2.0) } else { 0.0 };
        let a: Vec<f64> = (0..d).map(entry).collect();
        let ((indices, values), class) = (nonzeros(&a), t % classes);
        let (found, expected) = if t % 5 == 4 {
            (
                sparse.step_with(0.3, &indices, &values, class, 2.0),
                dense.step_with(&mut w, 0.3, &a, class, 2.0),
            )
        } else {
            let places = (0..classes).flat_map(|c| indices.iter().map(move |j| c * d + j));
            places.clone().for_each(|place| etas[place] = rng.random_range(0.01..2.0));
            let sizes: Vec<f64> = places.map(|place| etas[place]).collect();
            let found = sparse.step_per_coordinate(&sizes, &indices, &values, class);
            (found, dense.step_per_coordinate(&mut w, &etas, &a, class))
        };
        assert!((found.unwrap().loss - expected.unwrap().loss).abs() < 1e-12);
        assert!(sparse.weights().zip(&w).all(|(found, w)| (found - w).abs() < 1e-12), "step {t}");
    }
}

#[test]
fn a_changed_regularizer_shrinks_only_the_steps_after_it() {
    let [first, second]: [AnyRegularizer<f64>; 2] =
        [L1::new(0.25).unwrap().into(), SquaredL2::new(1.0).unwrap().into()];
    let mut sparse =
        SparseSoftmaxProxPoint::new(2, vec![1.0; 4]).unwrap().regularized(first).unwrap();
    sparse.step(1.0, &[0], &[1.0], 0).unwrap();
    sparse.set_regularizer(second).unwrap();
    let refused = sparse.set_regularizer(L2Norm::new(1.0).unwrap().into());
    assert_eq!(refused, Err(Error::NotElasticNet));
    sparse.step(1.0, &[0], &[1.0], 0).unwrap();
    assert_eq!([0, 1].map(|class| sparse.weight(class, 1)), [Some((1.0 - 0.25) / 2.0); 2]);
}
