//! Inputs on which a careless certificate lies, each against an optimum that is known in another way.

use prox_conjugates::*;
use prox_datafits::{Cox, Datafit, Survival, Ties};
use prox_regularizers::*;
use prox_solve::{
    DatafitProblem, Error, Matrix, Problem, Sample, SoftmaxProblem, Solution, Status,
};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use crate::catalogue::{loss, sample};
use crate::generated::Data;

const TOLERANCE: f64 = 1e-4;

fn solve(
    data: &Data,
    samples: &[Sample<f64>],
    h: impl Loss<f64>,
    r: impl Regularizer<f64>,
) -> Solution<f64> {
    let problem = Problem::new(data.matrix(), samples, h).unwrap().with_regularizer(r);
    problem.with_intercept(true).with_tolerance(TOLERANCE).solve().unwrap()
}

/// Dense normal rows whose columns have scales over so many `decades`.
fn uneven(rows: usize, columns: usize, decades: f64, seed: u64) -> (Data, Vec<f64>) {
    let (mut data, rng) =
        (Data::new(rows, columns, columns, seed), &mut Xoshiro256PlusPlus::seed_from_u64(seed));
    let scales = Vec::from_iter((0..columns).map(|_| 10_f64.powf(decades * rng.random::<f64>())));
    data.values
        .iter_mut()
        .zip(scales.iter().cycle())
        .for_each(|(a, scale)| *a = scale * rng.sample::<f64, _>(StandardNormal));
    (data, scales)
}

/// On separable rows, the hinge with a weak penalty `μ·r` has the hard margin as its solution, whatever μ is.
/// So the optimum is in proportion to μ, and no margin falls short.
#[test]
fn hard_margins_converge_to_their_optimum() {
    type Penalty = fn(f64) -> Box<dyn Regularizer<f64>>;
    let penalties: [Penalty; 3] = [
        |mu| Box::new(SquaredL2::new(mu).unwrap()),
        |mu| Box::new(L1::new(mu).unwrap()),
        |mu| Box::new(TotalVariation::new(mu).unwrap()),
    ];
    for (seed, decades) in [(0, 0.0), (1, 3.0), (2, 3.0)] {
        let data = uneven(30, 50, decades, seed).0;
        let samples = data.samples("hinge");
        for (kind, penalty) in penalties.iter().enumerate() {
            let [strong, weak] = [1e-3, 1e-5].map(|mu| solve(&data, &samples, Hinge, penalty(mu)));
            let context = format!("seed {seed}, penalty {kind}: {strong:?}, {weak:?}");
            assert_eq!([strong.status, weak.status], [Status::Converged; 2], "{context}");
            assert!(
                (100.0 * weak.objective / strong.objective - 1.0).abs() <= TOLERANCE,
                "{context}"
            );
        }
    }
}

/// The model of the other rows has no loss on a row with a huge cell, so it is the optimum of all.
#[test]
fn one_huge_cell_makes_no_false_bound() {
    for cell in [1e15, 1e20, 1e30] {
        let mut data = Data::new(300, 5, 5, 1);
        (data.values[2], data.signal[0]) = (cell, 1.0);
        let ridge = SquaredL2::new(1e-3).unwrap();
        let labels = Vec::from_iter(data.signal.iter().map(|&z| u32::from(z > 0.0)));
        let of_loss = |name: &str, weight: f64| {
            if name == "softmax" {
                let weights = [&[weight][..], &[1.0; 299]].concat();
                let problem =
                    SoftmaxProblem::new(data.matrix(), &labels, 2).unwrap().with_weights(&weights);
                let own = problem
                    .with_regularizer(ridge)
                    .with_intercept(true)
                    .with_tolerance(TOLERANCE)
                    .solve()
                    .unwrap();
                return (own.objective, own.gap, own.status);
            }
            let mut samples = data.samples(name);
            samples[0] = samples[0].with_weight(weight);
            let own = solve(&data, &samples, loss(name), ridge);
            (own.objective, own.gap, own.status)
        };
        for name in ["logistic", "hinge", "softmax"] {
            let ((optimum, ..), all @ (objective, gap, status)) =
                (of_loss(name, 0.0), of_loss(name, 1.0));
            assert!(
                objective - gap.unwrap_or(f64::INFINITY) <= optimum * (1.0 + 1e-12),
                "{name}, {cell:e}: {all:?}, {optimum}"
            );
            assert!(
                status != Status::Converged || objective <= optimum * (1.0 + TOLERANCE),
                "{name}, {cell:e}: {all:?}"
            );
        }
    }
}

/// The same beside a constraint, and for a datafit with no conjugate.
#[test]
fn one_huge_cell_makes_no_false_bound_beside_a_constraint_or_for_cox() {
    let sets: [&dyn Regularizer<f64>; 4] = [
        &Zero,
        &Bounds::new(0.0, f64::INFINITY).unwrap(),
        &Bounds::new(-5.0, 5.0).unwrap(),
        &L1Ball::new(5.0).unwrap(),
    ];
    for (cell, r) in [1e12, 1e15, 1e25].into_iter().flat_map(|cell| sets.map(|r| (cell, r))) {
        let mut data = Data::new(100, 3, 3, 4);
        (data.values[2], data.signal[0]) = (cell, 100.0);
        let times = Vec::from_iter(data.signal.iter().map(|z| -z));
        let cox = Cox::new(Survival::new(&times, &[true; 100]).unwrap(), Ties::Breslow).unwrap();
        for name in ["logistic", "hinge", "cox"] {
            let fit = |weight: f64| {
                let weights = [&[weight][..], &[1.0; 99]].concat();
                if name == "cox" {
                    let problem =
                        DatafitProblem::new(data.matrix(), cox.weighted(&weights).unwrap())
                            .with_intercept(true);
                    let own =
                        problem.with_regularizer(r).with_tolerance(TOLERANCE).solve().unwrap();
                    return (
                        cox.value(&data.matrix().times(&own.x).unwrap()),
                        own.objective,
                        own.gap,
                        own.status,
                    );
                }
                let samples = Vec::from_iter(
                    data.samples(name).iter().zip(weights).map(|(own, w)| own.with_weight(w)),
                );
                let own = solve(&data, &samples, loss(name), r);
                (own.objective, own.objective, own.gap, own.status)
            };
            let ((reachable, ..), all @ (_, objective, gap, status)) = (fit(0.0), fit(1.0));
            let context = format!("{name}, {cell:e}, {:?}: {all:?}, {reachable}", r.is_separable());
            assert!(
                objective - gap.unwrap_or(f64::INFINITY) <= reachable * (1.0 + 1e-9),
                "{context}"
            );
            assert!(
                status != Status::Converged || objective <= reachable * (1.0 + TOLERANCE),
                "{context}"
            );
        }
    }
}

/// The objective is (eˣ + 4e⁻ˣ)/2 for every offset.
#[test]
fn a_tiny_weight_on_a_huge_loss_is_the_same_problem() {
    for offset in [0.0_f64, 50.0, 100.0, 300.0] {
        let samples =
            [Sample::new(offset).with_weight((-offset).exp()), Sample::new(0.0).with_weight(4.0)];
        let solution =
            Problem::new(Matrix::dense(&[1.0, -1.0], 2, 1).unwrap(), &samples, Exponential)
                .unwrap()
                .solve()
                .unwrap();
        assert_eq!(solution.status, Status::Converged, "{offset}: {solution:?}");
        assert!(
            (solution.x[0] - 2_f64.ln()).abs() <= 1e-6 && (solution.objective - 2.0).abs() <= 1e-9,
            "{offset}: {solution:?}"
        );
    }
}

/// A row far above a robust fit counts only by its sign.
#[test]
fn one_huge_target_moves_a_robust_fit_as_any_outlier_does() {
    let data = Data::new(200, 3, 3, 2);
    for name in ["quantile", "absolute", "huber", "epsilon-insensitive"] {
        let fit = |target: f64| {
            let mut samples = data.samples(name);
            samples[7] = sample(name, target);
            solve(&data, &samples, loss(name), Zero)
        };
        let right = fit(1e3);
        for wild in [4294967295.0, 1e20].map(fit) {
            let errors = wild
                .x
                .iter()
                .zip(&right.x)
                .map(|(a, b)| a - b)
                .chain([wild.intercept - right.intercept]);
            assert_eq!(wild.status, Status::Converged, "{name}: {wild:?}");
            assert!(
                errors.into_iter().all(|error| error.abs() <= 1e-6),
                "{name}: {:?} and {:?}",
                wild.x,
                right.x
            );
        }
    }
}

#[test]
fn scales_in_the_regularizer_converge_as_columns_scaled_by_hand_do() {
    for seed in 0..4 {
        let ((data, scales), plain) = (uneven(120, 20, 2.0, seed), uneven(120, 20, 0.0, seed).0);
        let fused = TotalVariation::new(1e-3).unwrap();
        for (name, r) in
            [("absolute", &Monotone::increasing() as &dyn Regularizer<f64>), ("hinge", &fused)]
        {
            let samples = data.samples(name);
            let problem =
                Problem::new(data.matrix(), &samples, loss(name)).unwrap().with_regularizer(r);
            let scaled =
                problem.with_intercept(true).with_regularizer_scales(&scales).solve().unwrap();
            let by_hand = solve(&plain, &samples, loss(name), r);
            assert_eq!(
                [scaled.status, by_hand.status],
                [Status::Converged; 2],
                "{name}, seed {seed}"
            );
            assert!(
                (scaled.objective / by_hand.objective - 1.0).abs() <= TOLERANCE,
                "{name}, seed {seed}"
            );
        }
    }
}

#[test]
fn separable_classes_under_a_sign_constraint_end_soon() {
    for seed in 0..4 {
        let data = Data::new(100, 30, 6, seed);
        let x = Vec::from_iter((0..30).map(|j| f64::from(j % 3)));
        let samples =
            Vec::from_iter((0..100).map(|i| sample("logistic", data.score(i, &x, -0.5).signum())));
        let solution = solve(&data, &samples, Logistic, Bounds::new(0.0, f64::INFINITY).unwrap());
        assert!(
            solution.status == Status::NoMinimizer && solution.iterations <= 40,
            "seed {seed}: {solution:?}"
        );
    }
}

#[test]
fn a_wide_lasso_on_large_counts_takes_few_iterations() {
    let kinds = [(60, 1000, 1.0), (50, 300, 0.1)];
    for ((rows, columns, l1), seed) in
        kinds.into_iter().flat_map(|kind| (0..12).map(move |seed| (kind, seed)))
    {
        let data = uneven(rows, columns, 0.0, seed).0;
        let count = |i: usize| {
            data.row(i)
                .zip([5.0, 3.0, 0.0, 0.0, -2.0])
                .map(|((_, a), x)| a * x)
                .sum::<f64>()
                .exp()
                .round()
        };
        let samples = Vec::from_iter((0..rows).map(|i| sample("poisson", count(i))));
        let Solution { x, status, iterations, work, .. } =
            solve(&data, &samples, Exponential, L1::new(l1).unwrap());
        assert!(
            status == Status::Converged && iterations <= 60,
            "seed {seed}: {status:?}, {iterations}, {work:?}"
        );
        assert!(x.iter().filter(|&&x| x != 0.0).count() <= rows, "seed {seed}");
    }
}

#[test]
fn an_unfinished_threshold_is_an_error() {
    let (data, flag) = (Data::new(100, 6, 6, 3), true.into());
    let (samples, r) = (
        data.samples("logistic"),
        Weighted::new(L1::new(1.0).unwrap(), &[0.0, 0.0, 0.0, 1.0, 1.0, 1.0]).unwrap(),
    );
    let problem = || Problem::new(data.matrix(), &samples, Logistic).unwrap();
    for (problem, status) in [
        (problem().with_max_iterations(1), Status::IterationLimit),
        (problem().with_cancellation(&flag), Status::Cancelled),
    ] {
        assert_eq!(problem.path().unwrap().threshold(&r), Err(Error::Unfinished(status)));
    }
}

/// The huge cell holds its weight back on one side only. A fit with a smaller cell of the same sign shows
/// what is to be had on the other.
#[test]
fn a_row_at_a_kink_hides_no_gradient() {
    let r = Bounds::new(-5.0, 5.0).unwrap();
    for (seed, cell) in (0..12).zip([1e17, -1e17, 1e19].into_iter().cycle()) {
        let mut data = Data::new(60, 3, 3, seed);
        let samples = data.samples("logistic");
        for h in [AnyLoss::from(SquaredHinge), Hinge.into()] {
            let samples =
                Vec::from_iter(samples.iter().map(|own| Sample::new(1.0).with_class(-own.sign())));
            data.values[2] = 1e4_f64.copysign(cell);
            let other = solve(&data, &samples, h, r);
            data.values[2] = cell;
            let scores = data.matrix().times(&other.x).unwrap();
            let cost = |(z, own): (&f64, &Sample<f64>)| {
                h.value(1.0 + own.sign() * (z + other.intercept)) / 60.0
            };
            let reachable: f64 = scores.iter().zip(&samples).map(cost).sum();
            let own = solve(&data, &samples, h, r);
            let bound = own.objective - own.gap.unwrap_or(f64::INFINITY);
            assert!(bound <= reachable * (1.0 + 1e-9), "{seed}, {h:?}: {own:?}, {reachable}");
        }
    }
}

/// The powers of centred years span the same scores, and do not cancel.
#[test]
fn weights_that_cancel_make_no_false_convergence() {
    for seed in 0..40 {
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
        let (years, degree) =
            (Vec::from_iter((0..99).map(|_| rng.random_range(-15.0..15.0))), 5 + seed as i32 % 2);
        let target = |t: &f64| (t / 4.0).sin() + rng.random::<f64>();
        let samples = Vec::from_iter(years.iter().map(target).map(|y| Sample::new(-y)));
        let [raw, centred] = [2005.0, 0.0].map(|middle| {
            let powers = |t: &f64| Vec::from_iter((1..=degree).map(|k| (middle + t).powi(k)));
            let values = Vec::from_iter(years.iter().flat_map(powers));
            let matrix = Matrix::dense(&values, years.len(), degree as usize).unwrap();
            let problem = Problem::new(matrix, &samples, HalfSquared).unwrap().with_intercept(true);
            problem.with_tolerance(TOLERANCE).solve().unwrap()
        });
        let is_near = raw.objective <= centred.objective * (1.0 + TOLERANCE);
        assert!(raw.status != Status::Converged || is_near, "{seed}: {raw:?}, {centred:?}");
    }
}
