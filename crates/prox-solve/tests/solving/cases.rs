//! The reference fits of `tests/cases`.

use prox_conjugates::Loss;
use prox_regularizers::{Regularizer, Scratch};
use prox_solve::{Float, Matrix, Problem, Status};
use serde_json::Value;

use crate::catalogue::{Bare, formula, loss, numbers, regularizer, sample};

/// The accuracy of the references.
const REFERENCE: f64 = 2e-8;

/// Solves every `stride`-th case, and lists those that fail.
fn check<T: Float>(stride: usize, is_bare: bool, tolerance: f64, rounding: f64) {
    let sets: Value = serde_json::from_str(include_str!("../cases/fit-data.json")).unwrap();
    let (mut failures, is_single) = (Vec::new(), size_of::<T>() == 4);

    let mut far_stalls = 0;
    for (number, line) in include_str!("../cases/fit.jsonl").lines().enumerate().step_by(stride) {
        let case: Value = serde_json::from_str(line).unwrap();
        let (set, name) = (&sets[case["data"].as_str().unwrap()], case["loss"].as_str().unwrap());
        let rows: Vec<Vec<T>> = set["rows"].as_array().unwrap().iter().map(numbers).collect();
        let targets: Vec<f64> = numbers(&set[case["target"].as_str().unwrap()]);
        let samples: Vec<_> = targets.iter().map(|&y| sample(name, y)).collect();
        let (h, r) = (loss::<T>(name), regularizer::<T>(&case["regularizer"]));
        let (h, hidden): (Box<dyn Loss<T>>, Box<dyn Regularizer<T>>) = if is_bare {
            (Box::new(Bare(h)), Box::new(Bare(&r)))
        } else {
            (Box::new(h), Box::new(&r))
        };
        let values = rows.concat();
        let matrix = Matrix::dense(&values, rows.len(), rows[0].len()).unwrap();
        let problem = Problem::new(matrix, &samples, h).unwrap().with_regularizer(hidden);
        let solution = problem.with_intercept(true).with_tolerance(tolerance).solve().unwrap();

        let mean = |term: &dyn Fn(&[T], f64) -> f64| {
            rows.iter().zip(&targets).map(|(row, &y)| term(row, y)).sum::<f64>() / rows.len() as f64
        };
        let score = |row: &[T]| {
            let products = row.iter().zip(&solution.x).map(|(a, x)| a.widen() * x.widen());
            products.sum::<f64>() + solution.intercept.widen()
        };
        let objective = mean(&|row, y| formula(name, score(row), y))
            + r.value(&solution.x, &mut Scratch::new()).widen();
        let constant = if name == "gamma" { mean(&|_, y| y.ln()) } else { 0.0 };
        let optimum = case["optimum"].as_f64().unwrap();
        let (excess, size) = (objective - optimum, optimum.abs());
        let slack = (REFERENCE + rounding) * size;
        let is_near = (-slack..=tolerance * size + slack).contains(&excess);
        // Over six decades, a prox in single precision or a Jacobian from differences runs out of digits.
        let is_scaled = case["data"] == "scaled";
        let has_fair_status = match solution.status {
            Status::Converged => is_near && solution.gap.is_some(),
            Status::Estimated => is_near && is_scaled && (is_bare || is_single),
            Status::Stalled if is_single && is_scaled && !is_near => {
                far_stalls += 1;
                excess <= 0.1 * size
            }
            Status::Stalled => is_single && is_near,
            _ => false,
        };
        let holds = has_fair_status
            && (solution.objective + constant - objective).abs() <= rounding * size
            && solution.gap.is_none_or(|gap| excess <= gap + slack);

        if !holds {
            let (status, gap, steps) = (solution.status, solution.gap, solution.iterations);
            let line = &line[..line.len().min(110)];
            failures.push(format!("{number} {line}: {status:?}, {excess:e} off, {gap:?}, {steps}"));
        }
    }
    assert!(far_stalls <= 4, "{far_stalls} cases stall beyond the tolerance");
    assert!(failures.is_empty(), "{} cases fail:\n{}", failures.len(), failures.join("\n"));
}

#[test]
fn every_case_is_solved_and_certified() {
    check::<f64>(1, false, 1e-6, 1e-12);
}

/// A fold is not polished, so this is what a large problem gets.
#[test]
fn every_case_stops_within_a_loose_tolerance() {
    const TOLERANCE: f64 = 1e-3;
    let sets: Value = serde_json::from_str(include_str!("../cases/fit-data.json")).unwrap();
    let mut early = 0;
    for line in include_str!("../cases/fit.jsonl").lines() {
        let case: Value = serde_json::from_str(line).unwrap();
        let (set, name) = (&sets[case["data"].as_str().unwrap()], case["loss"].as_str().unwrap());
        let rows: Vec<Vec<f64>> = set["rows"].as_array().unwrap().iter().map(numbers).collect();
        let (values, targets) =
            (rows.concat(), numbers::<f64>(&set[case["target"].as_str().unwrap()]));
        let samples = Vec::from_iter(targets.iter().map(|&y| sample::<f64>(name, y)));
        let (matrix, r) = (
            Matrix::dense(&values, rows.len(), rows[0].len()).unwrap(),
            regularizer(&case["regularizer"]),
        );
        let problem = Problem::new(matrix, &samples, loss(name))
            .unwrap()
            .with_intercept(true)
            .with_tolerance(TOLERANCE);
        let solution = problem.folds(&[Vec::new()]).unwrap()[0].solve(&r).unwrap();
        let scores = matrix.times(&solution.x).unwrap();
        let sum: f64 = scores
            .iter()
            .zip(&targets)
            .map(|(z, &y)| formula(name, z + solution.intercepts[0], y))
            .sum();
        let optimum = case["optimum"].as_f64().unwrap();
        let (excess, size) = (
            sum / rows.len() as f64 + r.value(&solution.x, &mut Scratch::new()) - optimum,
            optimum.abs(),
        );
        assert_eq!(solution.status, Status::Converged, "{line}");
        assert!(
            excess <= solution.gap.unwrap().min(TOLERANCE * size) + REFERENCE * size,
            "{line}: {excess}, {solution:?}"
        );
        early += usize::from(excess > 1e-3 * TOLERANCE * size);
    }
    assert!(early >= 100, "only {early} cases stop early enough to test the rule");
}

#[test]
fn the_required_methods_suffice() {
    check::<f64>(3, true, 1e-6, 1e-12);
}

#[test]
fn single_precision_reaches_its_own_accuracy() {
    check::<f32>(2, false, 1e-4, 1e-5);
}
