//! The reference cases in `tests/cases`, through the built-ins' own methods and the provided ones.

use prox_optim::{Float, SparseProxPoint};
use serde_json::Value;

use crate::catalogue::{Hidden, number, numbers, optimizer};

/// The case's error in units of its allowance, or why it was refused.
fn error<T: Float>(case: &Value, hidden: Hidden) -> Result<f64, prox_optim::Error> {
    let mut optimizer = optimizer::<T>(&case["loss"], &case["regularizer"], hidden);
    let (found, expected, roundings) = if case["s"].is_number() {
        let (alpha, beta) = (number::<T>(&case["alpha"]), number::<T>(&case["beta"]));
        let (eta, a) = if alpha == T::ZERO { (T::ONE, T::ZERO) } else { (alpha, T::ONE) };
        let step = optimizer.step(&mut [T::ZERO], eta, &[a], beta)?;
        (
            vec![optimizer.loss().solve_dual(alpha, beta), step.dual],
            vec![number(&case["s"]); 2],
            64.0,
        )
    } else if case["etas"].is_array() {
        let [mut x, etas, a] = [&case["x"], &case["etas"], &case["a"][0]].map(numbers::<T>);
        let (h, r, b) = (optimizer.loss(), optimizer.regularizer(), number(&case["b"][0]));
        let mut sparse = SparseProxPoint::with_regularizer(h, r, x.clone())?;
        sparse.set_step_sizes(&etas)?;
        let indices: Vec<usize> = (0..a.len()).filter(|&j| a[j] != T::ZERO).collect();
        let [sizes, values] =
            [&etas, &a].map(|v| indices.iter().map(|&j| v[j]).collect::<Vec<_>>());
        sparse.step_per_coordinate(&sizes, &indices, &values, b)?;
        let from_sparse: Vec<T> = sparse.weights().collect();
        optimizer.step_per_coordinate(&mut x, &etas, &a, b)?;
        ([x, from_sparse].concat(), numbers::<f64>(&case["expected"]).repeat(2), 64.0)
    } else {
        let rows: Vec<T> = case["a"].as_array().unwrap().iter().flat_map(numbers).collect();
        let (mut x, eta, bs) = (numbers(&case["x"]), number(&case["eta"]), numbers(&case["b"]));
        if let [b] = bs[..] {
            optimizer.step(&mut x, eta, &rows, b)?;
        } else {
            optimizer.step_batch(&mut x, eta, &rows, &bs)?;
        }
        (x, numbers::<f64>(&case["expected"]), if bs.len() == 1 { 64.0 } else { 1024.0 })
    };
    let scale: f64 = number(&case["scale"]);
    let allowance = roundings * T::EPSILON.widen() * scale + T::MIN_POSITIVE.widen();
    let errors =
        found.iter().zip(expected).map(|(found, expected)| (found.widen() - expected).abs());
    Ok(errors.max_by(f64::total_cmp).unwrap() / allowance)
}

fn check(file: &str, count: usize) {
    let path = format!("{}/tests/cases/{file}.jsonl", env!("CARGO_MANIFEST_DIR"));
    let text = std::fs::read_to_string(path).unwrap();
    assert_eq!(text.lines().count(), count);
    let (mut failures, mut worst) = (Vec::new(), [0.0_f64; 4]);
    for case in text.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()) {
        // A dual has no regularizer to hide, and a hidden one is not known to be separable.
        let is_shown = case["s"].is_number() || case["etas"].is_array();
        let forms = if is_shown { &Hidden::ALL[..2] } else { &Hidden::ALL };
        for (&hidden, worst) in forms.iter().zip(&mut worst) {
            let single = (case["f32"] == true).then(|| ("f32", error::<f32>(&case, hidden)));
            for (float, error) in [("f64", error::<f64>(&case, hidden))].into_iter().chain(single) {
                match error {
                    Ok(error) if error <= 1.0 => *worst = worst.max(error),
                    _ => failures.push(format!("{} {float} {hidden:?}: {error:?}", case["id"])),
                }
            }
        }
    }
    println!("{file}: the largest errors use {worst:.3?} of their allowance");
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn duals() {
    check("dual-paper", 820);
    check("dual-more", 792);
}

#[test]
fn single_rows() {
    check("step-paper", 357);
    check("step-more", 477);
}

#[test]
fn a_step_size_for_each_coordinate() {
    check("metric", 238);
}

#[test]
fn batches() {
    check("batch-paper", 199);
    check("batch-more", 307);
}
