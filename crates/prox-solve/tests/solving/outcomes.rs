//! Each way in which a solve can end.

use std::sync::atomic::{AtomicBool, Ordering};

use prox_conjugates::*;
use prox_regularizers::*;
use prox_solve::{Matrix, Problem, Sample, Solution, Status};

use crate::catalogue::{Bare, loss};
use crate::generated::Data;

fn solve(
    column: &[f64],
    samples: &[Sample<f64>],
    h: impl Loss<f64>,
    r: impl Regularizer<f64>,
    has_intercept: bool,
) -> Solution<f64> {
    let problem =
        Problem::new(Matrix::dense(column, column.len(), 1).unwrap(), samples, h).unwrap();
    problem.with_regularizer(r).with_intercept(has_intercept).solve().unwrap()
}

fn classes(labels: &[f64]) -> Vec<Sample<f64>> {
    labels.iter().map(|&y| Sample::new(0.0).with_class(y)).collect()
}

#[test]
fn separable_classes_have_no_minimizer_unless_something_holds_the_weights() {
    let (column, samples) = ([-2.0, -1.0, 1.0, 3.0], classes(&[-1.0, -1.0, 1.0, 1.0]));
    assert_eq!(solve(&column, &samples, Logistic, Zero, true).status, Status::NoMinimizer);
    assert_eq!(
        solve(&column, &samples, Bare(Logistic), Bare(Zero), true).status,
        Status::NoMinimizer
    );
    let half_line = Bounds::new(0.0, f64::INFINITY).unwrap();
    assert_eq!(solve(&column, &samples, Logistic, half_line, true).status, Status::NoMinimizer);
    let bounded = solve(&column, &samples, Logistic, Bounds::new(0.0, 5.0).unwrap(), true);
    assert_eq!((bounded.status, bounded.x[0]), (Status::Converged, 5.0));
    let held = solve(&column, &samples, Logistic, L1::new(1e-9).unwrap(), true);
    assert_eq!(held.status, Status::Converged);
}

#[test]
fn a_partial_separation_has_no_minimizer_but_a_gap() {
    let solution =
        solve(&[1.0, 2.0, 0.0, 0.0], &classes(&[1.0, 1.0, 1.0, -1.0]), Logistic, Zero, true);
    assert_eq!(solution.status, Status::NoMinimizer);
    assert!((solution.objective - 2_f64.ln() / 2.0).abs() < 1e-9 && solution.gap.unwrap() < 1e-9);
}

#[test]
fn an_objective_without_a_lower_bound_has_no_minimizer() {
    let solution = solve(&[1.0, 2.0], &[Sample::new(0.0); 2], NegLog, Zero, false);
    assert_eq!((solution.status, solution.gap), (Status::NoMinimizer, None));
    let tilted = [Sample::new(0.0).with_count(2.0); 2];
    let weak = solve(&[1.0, 1.0], &tilted, Absolute, L1::new(0.9).unwrap(), false);
    assert_eq!(weak.status, Status::NoMinimizer);
    let strong = solve(&[1.0, 1.0], &tilted, Absolute, L1::new(1.1).unwrap(), false);
    assert_eq!((strong.status, strong.x[0]), (Status::Converged, 0.0));
}

#[test]
fn a_loss_with_a_domain_is_solved_from_outside_it() {
    // −ln x + 2x is least at 1/2, and x²/2 on [3, 4] at 3.
    let barrier = solve(&[1.0], &[Sample::new(0.0)], NegLog, L1::new(2.0).unwrap(), false);
    let interval = Interval::new(3.0, 4.0).unwrap();
    let constrained =
        solve(&[1.0], &[Sample::new(0.0)], interval, SquaredL2::new(1.0).unwrap(), false);
    for (solution, expected) in [(barrier, 0.5), (constrained, 3.0)] {
        assert_eq!(solution.status, Status::Converged);
        assert!((solution.x[0] - expected).abs() < 1e-9, "{solution:?}");
    }
}

#[test]
fn constraints_that_clash_are_infeasible() {
    let (interval, samples) = (Interval::new(3.0, 4.0).unwrap(), [Sample::new(0.0); 2]);
    for solution in [
        solve(&[1.0, -1.0], &samples, interval, Zero, false),
        solve(&[1.0, 1.0], &samples, interval, L2Ball::new(1.0).unwrap(), false),
        solve(&[1.0, -2.0], &samples, NegLog, Zero, false),
        solve(&[1.0, 1.0], &samples, NegLog, Bounds::new(-2.0, -1.0).unwrap(), false),
    ] {
        assert_eq!(
            (solution.status, solution.objective, solution.gap),
            (Status::Infeasible, f64::INFINITY, None)
        );
    }
}

#[test]
fn no_columns_and_one_row_are_problems_too() {
    let samples = [1.0, 2.0, 6.0].map(|y: f64| Sample::new(-y));
    let problem =
        Problem::new(Matrix::dense::<f64>(&[], 3, 0).unwrap(), &samples, HalfSquared).unwrap();
    assert_eq!(problem.solve().unwrap().objective, 41.0 / 6.0);
    assert_eq!(problem.with_intercept(true).solve().unwrap().intercept, 3.0);
    let one = solve(&[2.0], &samples[2..], HalfSquared, Zero, false);
    assert!(one.status == Status::Converged && (one.x[0] - 3.0).abs() < 1e-12);
}

#[test]
fn a_cap_and_a_cancellation_leave_a_feasible_point_and_a_true_bound() {
    for (data, name) in
        [(Data::new(200, 10, 10, 1), "hinge"), (Data::new(300, 2000, 30, 2), "logistic")]
    {
        let (samples, flag) = (data.samples(name), AtomicBool::new(false));
        let problem = || {
            let problem = Problem::new(data.matrix(), &samples, loss(name)).unwrap();
            problem.with_regularizer(L1::new(2e-3).unwrap()).with_intercept(true)
        };
        let optimum = problem().solve().unwrap().objective;
        let capped = problem().with_max_iterations(2).solve().unwrap();
        let mut seen = Vec::new();
        let cancelled = problem().with_cancellation(&flag).solve_with_progress(|progress| {
            seen.push(progress.iteration);
            flag.store(progress.iteration == 2, Ordering::Relaxed);
        });
        assert_eq!(seen, [1, 2]);
        for (solution, status) in
            [(capped, Status::IterationLimit), (cancelled.unwrap(), Status::Cancelled)]
        {
            assert_eq!((solution.status, solution.iterations), (status, 2));
            assert!(
                optimum <= solution.objective
                    && solution.objective - solution.gap.unwrap() <= optimum
            );
        }
    }
}

#[test]
fn a_start_at_the_solution_ends_at_once() {
    let data = Data::new(200, 10, 10, 3);
    for name in ["hinge", "logistic"] {
        let samples = data.samples(name);
        let problem = || {
            let problem = Problem::new(data.matrix(), &samples, loss(name)).unwrap();
            problem.with_regularizer(L1::new(0.01).unwrap()).with_intercept(true)
        };
        let cold = problem().solve().unwrap();
        let warm = problem().with_start(&cold).solve().unwrap();
        assert!(warm.status == Status::Converged && warm.iterations <= 3, "{name}: {warm:?}");
        let wild = problem().with_initial(&[1e300; 10], 0.0).solve().unwrap();
        assert_eq!(wild, cold);
    }
}

#[test]
fn a_weight_leaves_zero_however_badly_the_start_sets_the_scales() {
    // The slope at 0 is 6e⁻¹³ − 6 over three rows, and the minimizer solves 2eᵐ + x = 3/2.
    let far = Sample::new(-13.0);
    let samples = [far.with_weight(3.0).with_count(1.0), far, far.with_class(1.0)];
    let net = ElasticNet::new(0.5, 1.0).unwrap();
    let solution = solve(&[2.0, 1.0, 1.0], &samples, Exponential, net, false);
    assert!(
        solution.status == Status::Converged && (solution.x[0] - 1.5).abs() < 1e-3,
        "{solution:?}"
    );

    // The slope at 0 is −0.503, which is barely beyond the threshold.
    let samples = [0.954, 0.512, 0.0, 0.0, 0.0, 0.0].map(Sample::new);
    let tube = EpsilonInsensitive::new(0.5).unwrap();
    let solution = solve(&[-2.0, -1.018, 1.0, -1.0, 0.0, 0.0], &samples, tube, net, false);
    assert!(
        solution.status == Status::Converged && (solution.x[0] - 0.003).abs() < 1e-9,
        "{solution:?}"
    );
}

#[test]
fn rare_one_hot_columns_take_few_steps_under_a_kinked_loss() {
    // Level j has about 2000/j rows, and is fitted by the 0.9-quantile of its own targets.
    let target =
        |i: usize, j: usize| (4.0 * ((i * i + 31 * j) as f64).sin()).exp() + j as f64 / 9.0;
    let levels =
        Vec::from_iter((1..=600).map(|j| Vec::from_iter((0..2000 / j).map(|i| target(i, j)))));
    let (mut indices, mut samples, mut least) = (Vec::new(), Vec::new(), 0.0);
    for (j, mut targets) in levels.into_iter().enumerate() {
        targets.sort_by(f64::total_cmp);
        let z = targets[targets.len() * 9 / 10];
        least += targets.iter().map(|y| (0.9 * (y - z)).max(0.1 * (z - y))).sum::<f64>();
        indices.extend(targets.iter().map(|_| j));
        samples.extend(targets.iter().map(|y| Sample::new(-y)));
    }
    let (starts, ones) = (Vec::from_iter(0..=indices.len()), vec![1.0; indices.len()]);
    let matrix = Matrix::sparse(&starts, &indices, &ones, 600).unwrap();
    let problem = Problem::new(matrix, &samples, Quantile::new(0.1).unwrap()).unwrap();
    let solution = problem.with_intercept(true).solve().unwrap();
    assert_eq!(solution.status, Status::Converged);
    assert!((solution.objective * samples.len() as f64 / least - 1.0).abs() <= 1e-6);
    assert!(solution.iterations <= 90, "{}", solution.iterations);
}

#[test]
fn raw_powers_of_years_are_fitted_or_reported_as_stalled() {
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    for (first, rows) in [(1950, 60), (1990, 30), (2005, 15), (2010, 12), (2012, 10)] {
        let targets = Vec::from_iter((0..rows).map(|i| 9.0 * f64::from(i * i).sin()));
        let samples = Vec::from_iter(targets.iter().map(|y| Sample::new(-y)));
        // The least residuals, by Gram-Schmidt on the powers of the centred years.
        let (mut basis, mut residuals) = (Vec::<Vec<f64>>::new(), targets.clone());
        for degree in 0..=7 {
            let mut column =
                Vec::from_iter((0..rows).map(|i| f64::from(i - rows / 2).powi(degree)));
            let project = |v: &mut Vec<f64>, b: &Vec<f64>| {
                let factor = dot(v, b) / dot(b, b);
                v.iter_mut().zip(b).for_each(|(v, b)| *v -= factor * b);
            };
            basis.iter().for_each(|b| project(&mut column, b));
            // What is new in a power may be lost in the rounding of its values.
            let size = (dot(&column, &column) / f64::from(rows)).sqrt();
            if size > 256.0 * f64::EPSILON * f64::from(first).powi(degree) {
                project(&mut residuals, &column);
            }
            basis.push(column);

            let powers = |i| Vec::from_iter((1..=degree).map(|k| f64::from(first + i).powi(k)));
            let values = Vec::from_iter((0..rows).flat_map(powers));
            let matrix = Matrix::dense(&values, targets.len(), degree as usize).unwrap();
            let problem = Problem::new(matrix, &samples, HalfSquared).unwrap().with_intercept(true);
            let solution = problem.with_tolerance(1e-4).solve().unwrap();
            let error = |(i, y)| dot(&powers(i), &solution.x) + solution.intercept - y;
            let errors = Vec::from_iter((0..rows).zip(&targets).map(error));
            let excess = dot(&errors, &errors) / dot(&residuals, &residuals) - 1.0;
            let context = format!("from {first}, degree {degree}: {excess}, {solution:?}");
            match solution.status {
                Status::Converged | Status::Estimated => assert!(excess <= 1e-4, "{context}"),
                _ => assert!(degree > 3, "{context}"),
            }
        }
    }
}
