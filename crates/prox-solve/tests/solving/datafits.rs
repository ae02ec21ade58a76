//! Datafits other than one loss of a margin, and folds, each against an equivalent plain problem.

use prox_conjugates::Logistic;
use prox_datafits::{Margins, Softmax};
use prox_regularizers::*;
use prox_solve::{Curvature, Datafit, DatafitProblem, Method, Problem, SoftmaxProblem, Status};

use crate::catalogue::loss;
use crate::generated::Data;

/// A datafit that offers only what one of a user's must, and at most its infimum.
struct Opaque<D>(D, bool);

impl<D: Datafit> Datafit for Opaque<D> {
    fn value(&self, scores: &[f64]) -> f64 {
        self.0.value(scores)
    }
    fn gradient(&self, scores: &[f64], gradient: &mut [f64]) {
        self.0.gradient(scores, gradient);
    }
    fn curvature(&self, scores: &[f64]) -> Curvature {
        self.0.curvature(scores)
    }
    fn infimum(&self) -> f64 {
        if self.1 { self.0.infimum() } else { f64::NEG_INFINITY }
    }
}

#[test]
fn three_methods_give_a_certified_optimum() {
    for data in [Data::new(200, 10, 10, 1), Data::new(300, 2000, 30, 2)] {
        let samples = data.samples("logistic");
        let penalties: [&dyn Regularizer<f64>; 3] = [
            &L1::new(0.01).unwrap(),
            &SquaredL2::new(0.01).unwrap(),
            &GroupL2::new(0.02, &vec![5; data.columns / 5]).unwrap(),
        ];
        for (r, has_infimum) in penalties.into_iter().flat_map(|r| [(r, true), (r, false)]) {
            let plain =
                Problem::new(data.matrix(), &samples, Logistic).unwrap().with_intercept(true);
            let optimum =
                plain.with_regularizer(r).with_tolerance(1e-10).solve().unwrap().objective;
            let datafit = Opaque(Margins::new(&samples, &Logistic).unwrap(), has_infimum);
            let own = DatafitProblem::new(data.matrix(), datafit)
                .with_intercept(true)
                .with_regularizer(r)
                .solve()
                .unwrap();
            let (excess, context) =
                (own.objective - optimum, format!("{has_infimum}: {:?}, {:?}", own.gap, own.work));
            assert_eq!(own.status, Status::Converged, "{context}");
            assert!(
                (-1e-10..=own.gap.unwrap() + 1e-14).contains(&excess) && excess <= 1e-6 * optimum,
                "{context}"
            );
        }
    }
}

#[test]
fn several_targets_are_each_a_problem_of_its_own() {
    for (data, name) in [
        (Data::new(50, 300, 300, 3), "squared"),
        (Data::new(400, 1500, 20, 4), "huber"),
        (Data::new(60, 8, 8, 5), "absolute"),
    ] {
        let (first, h, r) = (data.samples(name), loss(name), L1::new(0.02).unwrap());
        let second = Vec::from_iter(first.iter().rev().copied());
        let alone = |samples| {
            Problem::new(data.matrix(), samples, &h)
                .unwrap()
                .with_intercept(true)
                .with_regularizer(r)
                .solve()
                .unwrap()
                .objective
        };
        let (optimum, both) = (
            alone(&first) + alone(&second),
            Vec::from_iter(first.iter().zip(&second).flat_map(|(a, b)| [*a, *b])),
        );
        let datafit = Margins::new(&both, &h).unwrap().with_outputs(2).unwrap();
        let solution = DatafitProblem::new(data.matrix(), datafit)
            .with_intercept(true)
            .with_regularizer(r)
            .solve()
            .unwrap();
        assert_eq!(solution.status, Status::Converged, "{name}");
        assert!((solution.objective / optimum - 1.0).abs() <= 2e-6, "{name}");
    }
}

#[test]
fn softmax_gets_each_accelerator() {
    let penalties: [(&dyn Regularizer<f64>, Method); 2] = [
        (&L1::new(4e-3).unwrap(), Method::ProximalNewton),
        (&SquaredL2::new(0.02).unwrap(), Method::DualAscent),
    ];
    let data = Data::new(600, 4000, 20, 6);
    let labels = Vec::from_iter(data.signal.iter().map(|z| (z + 1.5).clamp(0.0, 2.0) as usize));
    for (r, method) in penalties {
        let problem = DatafitProblem::new(data.matrix(), Softmax::new(&labels, 3).unwrap())
            .with_intercept(true);
        let fast = problem.with_regularizer(r).solve().unwrap();
        let problem = SoftmaxProblem::new(data.matrix(), &labels, 3).unwrap().with_intercept(true);
        let general = problem.with_regularizer(r).with_accelerators(false).solve().unwrap();
        assert_eq!(
            (fast.status, general.status, &fast.work.methods[..]),
            (Status::Converged, Status::Converged, &[method][..])
        );
        assert!(
            fast.objective - fast.gap.unwrap() <= general.objective
                && fast.objective <= (1.0 + 1e-6) * general.objective
        );
    }
}

#[test]
fn a_fold_is_the_problem_of_the_other_rows() {
    let (data, held_out) =
        (Data::new(400, 30, 30, 7), [Vec::from_iter(0..80), Vec::from_iter(300..400)]);
    for name in ["squared", "logistic"] {
        let (samples, h) = (data.samples(name), &loss(name));
        let problem = Problem::new(data.matrix(), &samples, h)
            .unwrap()
            .with_intercept(true)
            .with_tolerance(1e-10);
        for (mut path, rows) in problem.folds(&held_out).unwrap().into_iter().zip(&held_out) {
            let weight =
                |i: usize| if rows.contains(&i) { 0.0 } else { 400.0 / (400 - rows.len()) as f64 };
            let others = Vec::from_iter((0..400).map(|i| samples[i].with_weight(weight(i))));
            for r in [0.1, 0.01].map(|mu| L1::new(mu).unwrap()) {
                let (fold, scores) = (path.solve(&r).unwrap(), path.scores().unwrap());
                let alone = Problem::new(data.matrix(), &others, h)
                    .unwrap()
                    .with_intercept(true)
                    .with_regularizer(r)
                    .solve()
                    .unwrap();
                assert!((fold.objective / alone.objective - 1.0).abs() <= 2e-10, "{name}");
                assert!(
                    (0..400)
                        .all(|i| (scores[i] - data.score(i, &alone.x, alone.intercept)).abs()
                            <= 1e-4),
                    "{name}"
                );
                assert!(name != "squared" || fold.work.hessians == 0, "the Gram matrix is shared");
            }
        }
    }
}

#[test]
fn a_path_keeps_its_hessian() {
    let data = Data::new(6000, 100, 100, 8);
    let samples = data.samples("logistic");
    let problem = Problem::new(data.matrix(), &samples, Logistic)
        .unwrap()
        .with_intercept(true)
        .with_tolerance(1e-4);
    let mut path = problem.path().unwrap();
    let largest = path.threshold(&L1::new(1.0).unwrap()).unwrap().unwrap();
    let solutions = Vec::from_iter(
        (1..=40).map(|k| path.solve(&L1::new(largest * 0.9_f64.powi(k)).unwrap()).unwrap()),
    );
    assert!(solutions.iter().all(|own| own.status == Status::Converged));
    let hessians: usize = solutions.iter().map(|own| own.work.hessians).sum();
    assert!(hessians <= 20, "{hessians}");
}

/// Most points of so fine a path start from a prediction, and some end there.
#[test]
fn multiples_of_a_regularizer_match_cold_solves_by_the_general_method() {
    let data = Data::new(60, 2400, 2400, 11);
    let samples = data.samples("logistic");
    let groups = |t: f64| GroupL2::new(t, &vec![4; data.columns / 4]).unwrap();
    let kinds: [&dyn Fn(f64) -> AnyRegularizer<f64>; 3] =
        [&|t| L1::new(t).unwrap().into(), &|t| groups(t).into(), &|t| {
            SortedL1::new(&Vec::from_iter(
                (0..data.columns).map(|j| t / (1.0 + j as f64).powf(0.1)),
            ))
            .unwrap()
            .into()
        }];
    for (kind, r) in kinds.into_iter().enumerate() {
        let problem = DatafitProblem::new(
            data.matrix(),
            Margins::new(&samples, &Logistic).unwrap().in_parallel(),
        );
        let (problem, unit) = (problem.with_intercept(true).with_tolerance(1e-4), r(1.0));
        let mut path = problem.path().unwrap();
        let first = path.threshold(&unit).unwrap().unwrap();
        let mut path = path.multiples(&unit).unwrap();
        for (place, t) in (0..45).map(|k| first * 0.97_f64.powi(k)).enumerate() {
            let own = path.solve(t).unwrap();
            assert_eq!(own.status, Status::Converged, "{kind}, {place}");
            if place % 22 == 21 {
                let cold =
                    Problem::new(data.matrix(), &samples, Logistic).unwrap().with_intercept(true);
                let cold = cold
                    .with_regularizer(r(t))
                    .with_accelerators(false)
                    .with_tolerance(1e-8)
                    .solve()
                    .unwrap();
                let (excess, gap) = (own.objective - cold.objective, own.gap.unwrap());
                assert!(
                    (-1e-8..=gap + 1e-12).contains(&excess) && gap <= 1e-4 * own.objective,
                    "{kind}, {place}: {excess}"
                );
            }
        }
        assert!(path.solve(0.0).is_err() && path.solve(f64::NAN).is_err());
    }
}

#[test]
fn prepared_columns_serve_another_datafit_only_under_the_same_weights() {
    // The second column is constant on the first three rows.
    let matrix =
        prox_solve::Matrix::dense(&[0.0, 5.0, 1.0, 5.0, 2.0, 5.0, 3.0, 6.0], 4, 2).unwrap();
    let samples = |targets: [f64; 4], last: f64| {
        [0, 1, 2, 3].map(|i| {
            prox_solve::Sample::new(-targets[i]).with_weight(if i == 3 { last } else { 1.0 })
        })
    };
    let squares = &prox_conjugates::HalfSquared;
    let first = samples([0.0; 4], 0.0);
    let shared = DatafitProblem::new(matrix, Margins::new(&first, squares).unwrap().in_parallel());
    let shared = shared.with_intercept(true).prepared().unwrap();
    for (last, expected) in [(0.0, [2.0, 0.0]), (1.0, [2.0, 3.0])] {
        let other = samples([1.0, 3.0, 5.0, 10.0], last);
        let x = shared
            .with_datafit(Margins::new(&other, squares).unwrap().in_parallel())
            .solve()
            .unwrap()
            .x;
        assert!(x.iter().zip(expected).all(|(x, expected)| (x - expected).abs() < 1e-9), "{x:?}");
    }
}
