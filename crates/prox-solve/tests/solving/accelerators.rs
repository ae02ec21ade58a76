//! Each accelerator against the general method, on problems large enough to call for it.

use std::cell::Cell;

use prox_regularizers::*;
use prox_solve::{Matrix, Method, Problem, Sample, Solution, Status};

use crate::catalogue::{LOSSES, formula, loss};
use crate::generated::Data;

const TOLERANCE: f64 = 1e-6;

/// The `method` solves it alone. It and the general one converge, and each one's lower bound is below the other's objective.
fn compare(method: Method, data: &Data, name: &str, r: &dyn Regularizer<f64>, has_intercept: bool) {
    let (targets, mut samples) = (data.targets(name), data.samples(name));
    let weight = |i: usize| (i % 4) as f64;
    samples.iter_mut().enumerate().for_each(|(i, sample)| *sample = sample.with_weight(weight(i)));
    let solve = |accelerates| {
        let problem =
            Problem::new(data.matrix(), &samples, loss(name)).unwrap().with_regularizer(r);
        let problem = problem.with_intercept(has_intercept).with_tolerance(TOLERANCE);
        problem.with_accelerators(accelerates).solve().unwrap()
    };
    let objective = |solution: &Solution<f64>| {
        let row = |(i, &y): (usize, &f64)| {
            let constant = if name == "gamma" { y.ln() } else { 0.0 };
            weight(i)
                * (formula(name, data.score(i, &solution.x, solution.intercept), y) - constant)
        };
        let sum: f64 = targets.iter().enumerate().map(row).sum();
        sum / data.rows() as f64 + r.value(&solution.x, &mut Scratch::new())
    };
    let [fast, general] = [true, false].map(solve);
    assert_eq!(
        [&fast.work.methods[..], &general.work.methods],
        [[method], [Method::Multipliers]],
        "{name}"
    );
    for (one, other) in [(&fast, &general), (&general, &fast)] {
        let context = format!("{name}: {:?}, {:?} after {}", one.status, one.gap, one.iterations);
        assert_eq!(one.status, Status::Converged, "{context}");
        let (own, gap) = (objective(one), one.gap.unwrap());
        assert!((own - one.objective).abs() <= 1e-11 * own.abs(), "{context}");
        assert!(gap <= 1.001 * TOLERANCE * own.abs(), "{context}");
        assert!(own - gap <= objective(other) + 1e-11 * own.abs(), "{context}");
    }
    let support = |solution: &Solution<f64>| solution.x.iter().filter(|&&x| x != 0.0).count();
    let (fast, general) = (support(&fast), support(&general));
    assert!(fast.abs_diff(general) <= 1 + general / 20, "{name}: {fast} and {general} weights");
}

fn sparsifiers(d: usize, mu: f64) -> Vec<Box<dyn Regularizer<f64>>> {
    let factors: Vec<f64> =
        (0..d).map(|j| if j < 2 { 0.0 } else { 1.0 + (j % 2) as f64 }).collect();
    let groups =
        GroupLasso::new(d, (0..d / 5).map(|g| (mu, [0, 1, 2, 3, 4].map(|k| g + k * d / 5))));
    vec![
        Box::new(L1::new(mu).unwrap()),
        Box::new(ElasticNet::new(mu, mu).unwrap()),
        Box::new(GroupL2::new(2.0 * mu, &vec![5; d / 5]).unwrap()),
        Box::new(Weighted::new(L1::new(mu).unwrap(), &factors).unwrap()),
        Box::new(SparseGroupLasso::new(mu / 2.0, groups.unwrap()).unwrap().with_nonnegative(true)),
    ]
}

#[test]
fn working_sets_on_sparse_rows() {
    let data = Data::new(800, 3000, 30, 1);
    for (k, r) in sparsifiers(data.columns, 8e-3).iter().enumerate() {
        for name in ["squared", "logistic", "poisson"] {
            compare(Method::ProximalNewton, &data, name, r, k != 1);
        }
    }
}

#[test]
fn working_sets_on_wide_dense_rows() {
    let data = Data::new(60, 400, 400, 2);
    for (k, r) in sparsifiers(data.columns, 3e-2).iter().enumerate() {
        for name in ["squared", "logistic", "gamma"] {
            compare(Method::ProximalNewton, &data, name, r, k != 2);
        }
    }
}

#[test]
fn one_gram_matrix_for_constant_curvature() {
    let data = Data::new(8000, 150, 150, 3);
    for r in sparsifiers(data.columns, 1e-2) {
        compare(Method::ProximalNewton, &data, "squared", &r, true);
    }
    compare(Method::ProximalNewton, &data, "logistic", &Bounds::new(0.01, 0.2).unwrap(), true);
}

#[test]
fn dual_sweeps() {
    let data = Data::new(1800, 6000, 20, 4);
    for (k, name) in LOSSES.into_iter().enumerate() {
        compare(Method::DualAscent, &data, name, &SquaredL2::new(0.02).unwrap(), k % 3 > 0);
    }
    compare(Method::DualAscent, &data, "hinge", &ElasticNet::new(1e-3, 0.02).unwrap(), true);
}

#[test]
fn few_rows_of_a_kinked_loss_and_many_columns() {
    let data = Data::new(400, 3000, 30, 5);
    for (k, r) in sparsifiers(data.columns, 1.5e-2).iter().enumerate() {
        compare(Method::Subproblems, &data, ["hinge", "quantile", "absolute"][k % 3], r, true);
        compare(Method::ProximalNewton, &data, ["huber", "squared-hinge"][k % 2], r, true);
    }
}

#[test]
fn first_order_steps_where_newton_steps_are_dear() {
    let (data, fused) = (Data::new(700, 1100, 12, 10), FusedLasso::new(4e-3, 4e-3).unwrap());
    for name in ["absolute", "logistic"] {
        compare(Method::PrimalDual, &data, name, &fused, name != "logistic");
    }
}

#[test]
fn working_sets_cut_down_a_sorted_norm() {
    let data = Data::new(60, 1500, 1500, 9);
    let weights = Vec::from_iter((0..1500).map(|j| 0.1 / (1.0 + f64::from(j) / 300.0)));
    for name in ["squared", "logistic"] {
        compare(Method::ProximalNewton, &data, name, &SortedL1::new(&weights).unwrap(), true);
        compare(Method::ProximalNewton, &data, name, &L1Ball::new(2.0).unwrap(), true);
    }
}

#[test]
fn each_point_of_a_path_is_the_cold_solution() {
    for (data, name) in [
        (Data::new(80, 400, 400, 6), "logistic"),
        (Data::new(90, 20, 20, 7), "hinge"),
        (Data::new(500, 2000, 20, 8), "squared"),
    ] {
        let samples = data.samples(name);
        let problem =
            Problem::new(data.matrix(), &samples, loss(name)).unwrap().with_intercept(true);
        for r in &sparsifiers(data.columns, 1.0)[..3] {
            let mut path = problem.path().unwrap();
            let largest = path.threshold(r).unwrap().unwrap();
            for fraction in [1.0, 0.9, 0.5, 0.2] {
                let scaled = Scaled::new(r, fraction * largest).unwrap();
                let warm = path.solve(&scaled).unwrap();
                let cold =
                    Problem::new(data.matrix(), &samples, loss(name)).unwrap().with_intercept(true);
                let cold = cold.with_regularizer(&scaled).solve().unwrap();
                assert_eq!([warm.status, cold.status], [Status::Converged; 2]);
                assert!((warm.objective - cold.objective).abs() <= TOLERANCE * cold.objective);
                // For a kinked loss the threshold may be larger than it need be.
                if fraction == 1.0 || name != "hinge" {
                    assert_eq!(
                        warm.x.iter().all(|&x| x == 0.0),
                        fraction == 1.0,
                        "{name} {fraction}"
                    );
                }
            }
        }
        assert_eq!(problem.path().unwrap().threshold(&SquaredL2::new(1.0).unwrap()), Ok(None));
    }
}

/// The lasso, as a separable regularizer of one's own that counts its proxes.
struct Counted(Cell<usize>);

impl Regularizer<f64> for Counted {
    fn value(&self, x: &[f64], _: &mut Scratch<f64>) -> f64 {
        0.01 * x.iter().map(|x| x.abs()).sum::<f64>()
    }

    fn prox(&self, eta: f64, x: &mut [f64], _: &mut Scratch<f64>) {
        self.0.set(self.0.get() + 1);
        x.iter_mut().for_each(|x| *x -= x.clamp(-0.01 * eta, 0.01 * eta));
    }

    fn is_separable(&self) -> bool {
        true
    }
}

#[test]
fn coordinate_descent_stops_at_rounding() {
    let samples = Vec::from_iter((0..10).map(|i| Sample::new(f64::from(i).cos())));
    for seed in 0..12 {
        let values = Vec::from_iter((0..30).map(|k| f64::from(k * k + seed).sin()));
        let (matrix, r) = (Matrix::dense(&values, 10, 3).unwrap(), Counted(Cell::new(0)));
        let problem = Problem::new(matrix, &samples, loss("squared")).unwrap().with_intercept(true);
        assert_eq!(problem.with_regularizer(&r).solve().unwrap().status, Status::Converged);
        assert!(r.0.get() < 2000, "{} proxes for seed {seed}", r.0.get());
    }
}
