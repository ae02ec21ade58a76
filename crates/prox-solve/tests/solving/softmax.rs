//! Softmax, against its optimality conditions and against logistic regression.

use prox_conjugates::Logistic;
use prox_regularizers::{ElasticNet, L2Norm, LinfNorm, SquaredL2};
use prox_solve::{Matrix, Problem, SoftmaxProblem, Status};

use crate::generated::Data;

fn labels(data: &Data, classes: usize) -> Vec<usize> {
    data.signal
        .iter()
        .map(|z| ((z + classes as f64 / 2.0).max(0.0) as usize).min(classes - 1))
        .collect()
}

/// The objective and the largest violation of the optimality conditions, by the textbook formulas.
fn check(data: &Data, k: usize, (l1, l2): (f64, f64), has_intercept: bool, violation: f64) {
    let (labels, n, d) = (labels(data, k), data.rows(), data.columns);
    let weights: Vec<f64> = (0..n).map(|i| (i % 3) as f64).collect();
    let problem = SoftmaxProblem::new(data.matrix(), &labels, k).unwrap().with_weights(&weights);
    let problem =
        problem.with_regularizer(ElasticNet::new(l1, l2).unwrap()).with_intercept(has_intercept);
    let solution = problem.clone().with_tolerance(1e-9).solve().unwrap();
    assert_eq!(solution.status, Status::Converged);
    let (mut gradient, mut objective) = (vec![0.0; k * (d + 1)], 0.0);
    for i in 0..n {
        let score = |c: usize| data.score(i, &solution.x[c * d..], solution.intercepts[c]);
        let (total, w) = ((0..k).map(|c| score(c).exp()).sum::<f64>(), weights[i] / n as f64);
        objective += w * (total.ln() - score(labels[i]));
        for c in 0..k {
            let slope = w * (score(c).exp() / total - f64::from(c == labels[i]));
            data.row(i).for_each(|(j, a)| gradient[c * d + j] += slope * a);
            gradient[k * d + c] += if has_intercept { slope } else { 0.0 };
        }
    }
    for (&x, g) in solution.x.iter().zip(&mut gradient) {
        objective += l1 * x.abs() + l2 * x * x / 2.0;
        *g += l2 * x + if x == 0.0 { (-*g).clamp(-l1, l1) } else { l1.copysign(x) };
    }
    assert!((objective - solution.objective).abs() < 1e-12, "{objective} {}", solution.objective);
    let worst = gradient.iter().fold(0.0, |most: f64, g| most.max(g.abs()));
    assert!(worst <= violation, "{worst:e} for {l1}, {l2}");
    for cap in [2, 5] {
        let early = problem.clone().with_tolerance(1e-2).with_max_iterations(cap).solve().unwrap();
        assert!(early.objective - early.gap.unwrap() <= objective + 1e-12);
    }
}

#[test]
fn small_problems_meet_their_optimality_conditions() {
    let data = Data::new(200, 5, 5, 1);
    for penalty in [(0.0, 0.0), (0.0, 0.01), (0.01, 0.0), (0.01, 0.1)] {
        check(&data, 4, penalty, true, 1e-9);
        check(&data, 3, penalty, false, 1e-9);
    }
}

#[test]
fn so_do_those_too_large_to_factor() {
    check(&Data::new(600, 300, 300, 2), 10, (0.0, 0.01), true, 1e-5);
    check(&Data::new(600, 4000, 20, 3), 5, (0.0, 1e-3), true, 1e-5);
    check(&Data::new(600, 4000, 20, 4), 5, (4e-3, 0.0), true, 1e-5);
}

#[test]
fn two_classes_are_logistic_regression_at_half_the_penalty() {
    let data = Data::new(100, 4, 4, 5);
    let (labels, samples) = (labels(&data, 2), data.samples("logistic"));
    let softmax = SoftmaxProblem::new(data.matrix(), &labels, 2).unwrap().with_intercept(true);
    let softmax = softmax.with_regularizer(SquaredL2::new(0.2).unwrap()).solve().unwrap();
    let logistic = Problem::new(data.matrix(), &samples, Logistic).unwrap().with_intercept(true);
    let logistic = logistic.with_regularizer(SquaredL2::new(0.1).unwrap()).solve().unwrap();
    assert!((softmax.objective - logistic.objective).abs() < 1e-13);
    assert!((0..4).all(|j| (softmax.x[4 + j] - softmax.x[j] - logistic.x[j]).abs() < 1e-9));
}

#[test]
fn separable_or_absent_classes_have_no_minimizer() {
    let matrix = Matrix::dense(&[-2.0, -1.0, 0.0, 1.0, 2.0], 5, 1).unwrap();
    let solve = |labels: &[u32]| {
        SoftmaxProblem::new(matrix, labels, 3).unwrap().with_intercept(true).solve().unwrap()
    };
    assert_eq!(solve(&[0, 0, 1, 2, 2]).status, Status::NoMinimizer);
    let absent = solve(&[0, 2, 0, 2, 0]);
    let entropy = -(0.6 * 0.6_f64.ln() + 0.4 * 0.4_f64.ln());
    assert!(absent.status == Status::NoMinimizer && (absent.objective - entropy).abs() < 1e-9);
}

#[test]
fn a_coupled_penalty_on_uneven_columns_is_solved() {
    let values = [-27.0, -1.1, -1700.0, 0.89, 360.0, 0.61, -140.0, 0.39, 1100.0, -2.3];
    let problem = || {
        let matrix = Matrix::dense(&values, 5, 2).unwrap();
        SoftmaxProblem::new(matrix, &[0, 0, 1, 1, 2], 3).unwrap().with_intercept(true)
    };
    let smaller = problem().with_regularizer(LinfNorm::new(0.1).unwrap()).with_tolerance(1e-4);
    let smaller = smaller.solve().unwrap();
    let larger = problem().with_regularizer(L2Norm::new(0.1).unwrap()).solve().unwrap();
    assert_eq!(smaller.status, Status::Converged);
    assert!(smaller.objective <= 1.0001 * larger.objective, "{smaller:?}, {larger:?}");
}
