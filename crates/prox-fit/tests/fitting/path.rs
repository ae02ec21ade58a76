//! Paths of penalties, and cross-validation along them.

use prox_fit::{Dataset, Error, Loss, Options, Penalty, Rows, Status, fit, path};
use prox_regularizers::{L2Norm, TotalVariation};

use crate::ellipsoid::least_objective;
use crate::penalties::orthonormal;
use crate::table::{LOSSES, Table, normal, rng};

/// The options of a cold fit at one value of a penalty.
fn cold(options: &Options, penalty: Penalty, value: f64) -> Options {
    let mut cold = options.clone();
    match penalty {
        Penalty::L1 => cold.l1 = value,
        Penalty::L2 => cold.l2 = value,
        Penalty::GroupL2 => cold.group_l2 = value,
        _ => (cold.l1, cold.l2) = (value * options.l1, value * options.l2),
    }
    cold
}

#[test]
fn each_point_of_a_path_equals_the_cold_fit() {
    for (seed, loss) in (0..).zip(LOSSES.into_iter().chain([Loss::Binomial, Loss::Gamma])) {
        let table = Table::random(loss, 50, 4, seed);
        let mut options = Options::new(loss).with_l1(0.02).with_l2(0.01);
        (options.groups, options.standardize) = (vec![0, 1, 0, 2], seed % 2 == 0);
        for penalty in [Penalty::L1, Penalty::L2, Penalty::GroupL2, Penalty::All] {
            for point in table.with_dataset(true, |data| path(data, &options, penalty)).unwrap() {
                let cold = table.fit(true, &cold(&options, penalty, point.value)).report;
                let warm = point.fit.report;
                let context = format!("{loss:?}, {penalty:?} {}: {warm:?}, {cold:?}", point.value);
                assert_eq!([warm.status, cold.status], [Status::Converged; 2], "{context}");
                let allowed = options.tol * cold.objective.abs();
                assert!((warm.objective - cold.objective).abs() <= allowed, "{context}");
            }
        }
    }
}

#[test]
fn a_path_starts_at_the_least_value_that_leaves_no_weight() {
    // The gradient at 0 is (3, −4, 2, −0.5), and the threshold is its dual norm.
    let squared = Options::new(Loss::Squared);
    let (mut grouped, mut signed) = (squared.clone(), squared.clone());
    (grouped.groups, signed.nonnegative) = (vec![0, 0, 1, 2], true);
    for (options, penalty, threshold) in [
        (squared.clone().with_l2(1.0), Penalty::L1, 4.0),
        (signed, Penalty::L1, 3.0),
        (grouped, Penalty::GroupL2, 5.0 / 2_f64.sqrt()),
        (squared.clone().with_l1(0.5).with_l2(0.5), Penalty::All, 8.0),
        (squared.with_regularizer(L2Norm::new(1.0).unwrap()), Penalty::All, 29.25_f64.sqrt()),
    ] {
        let points =
            orthonormal().with_dataset(false, |data| path(data, &options, penalty)).unwrap();
        assert!((points[0].value / threshold - 1.0).abs() < 1e-6, "{}", points[0].value);
        assert_eq!(points[0].fit.model.weights(), [0.0; 4], "{penalty:?}");
        assert_ne!(points[1].fit.model.weights(), [0.0; 4]);
    }
}

#[test]
fn a_path_without_a_threshold_runs_from_fused_to_free_weights() {
    let options = Options::new(Loss::Squared).with_regularizer(TotalVariation::new(1.0).unwrap());
    let points =
        orthonormal().with_dataset(false, |data| path(data, &options, Penalty::All)).unwrap();
    let ends = [(&points[0], [0.125; 4]), (&points[points.len() - 1], [3.0, -4.0, 2.0, -0.5])];
    for (point, expected) in ends {
        let weights = point.fit.model.weights();
        assert!(weights.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-3), "{weights:?}");
    }
}

#[test]
fn given_values_are_fitted_largest_first() {
    let table = Table::random(Loss::Hinge, 40, 3, 1);
    let mut options = Options::new(Loss::Hinge);
    options.candidates = vec![0.01, 0.1, 0.001];
    let points = table.with_dataset(false, |data| path(data, &options, Penalty::L1)).unwrap();
    for (point, l1) in points.iter().zip([0.1, 0.01, 0.001]) {
        let least = least_objective(&table, &options.clone().with_l1(l1), &[1.0; 3]);
        assert!(point.value == l1 && (point.fit.report.objective / least - 1.0).abs() <= 1e-4);
    }
}

#[test]
fn leaving_out_each_row_matches_the_formula_for_ridge_regression() {
    let (a, y, weights) = ([1.0, 2.0, -1.0, 3.0], [1.5, 1.0, -2.0, 2.0], [1.0, 2.0, 1.0, 4.0]);
    let data =
        Dataset::new(Rows::dense(&a, 4, 1).unwrap(), &y).unwrap().weighted(&weights).unwrap();
    let mut options = Options::new(Loss::Squared).with_auto(Penalty::L2);
    (options.intercept, options.folds, options.tol) = (false, 4, 1e-14);
    options.candidates = vec![10.0, 0.5, 0.01];
    let slope = |l2: f64, left_out: usize| {
        let sum = |term: &dyn Fn(usize) -> f64| -> f64 {
            (0..4).filter(|&i| i != left_out).map(|i| weights[i] * term(i)).sum()
        };
        sum(&|i| a[i] * y[i]) / sum(&|i| a[i] * a[i] + l2)
    };
    let fit = fit(&data, &options).unwrap();
    let search = fit.cross_validation.unwrap();
    for candidate in &search.candidates {
        let loss = |i: usize| (slope(candidate.value, i) * a[i] - y[i]).powi(2) / 2.0;
        let mean: f64 = (0..4).map(|i| weights[i] / 8.0 * loss(i)).sum();
        let variance: f64 = (0..4).map(|i| weights[i] / 8.0 * (loss(i) - mean).powi(2)).sum();
        assert!((candidate.loss - mean).abs() < 1e-6, "{candidate:?}, {mean}");
        assert!((candidate.standard_error - (variance / 3.0).sqrt()).abs() < 1e-6);
        assert!(search.chosen().loss <= candidate.loss);
    }
    assert!((fit.model.weights()[0] - slope(search.chosen().value, 4)).abs() < 1e-6);
}

#[test]
fn the_search_reaches_a_column_in_far_smaller_units_than_the_others() {
    let rng = &mut rng(2);
    let rows: Vec<Vec<f64>> =
        (0..200).map(|_| vec![1e4 * normal(rng), 1e-3 * normal(rng)]).collect();
    let targets = rows.iter().map(|row| 1e-4 * row[0] + 1e3 * row[1] + 0.1 * normal(rng)).collect();
    let table = Table::new(rows, targets);
    for penalty in [Penalty::L1, Penalty::L2] {
        let model = table.fit(false, &Options::new(Loss::Squared).with_auto(penalty)).model;
        assert!((model.weights()[1] / 1e3 - 1.0).abs() < 0.05, "{penalty:?}: {model:?}");
    }
}

#[test]
fn a_chosen_penalty_finds_the_few_columns_that_matter_on_any_number_of_threads() {
    let table = Table::random(Loss::Logistic, 120, 60, 3);
    let options = Options::new(Loss::Logistic).with_auto(Penalty::L1);
    let [alone, together] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| table.fit(true, &options))
    });
    assert_eq!(alone, together);
    let weights = alone.model.weights();
    assert!(weights[0] > 0.5 && weights[1] < 0.0, "{weights:?}");
    assert!(weights.iter().filter(|&&weight| weight != 0.0).count() < 30);
    let search = alone.cross_validation.as_ref().unwrap();
    assert!(0 < search.best && search.best + 1 < search.candidates.len());
    assert_eq!(table.fit(true, &search.applied_to(&options)).model, alone.model);
}

#[test]
fn too_few_rows_for_the_folds_are_refused() {
    let refusal = |loss, targets: &[f64]| {
        let table = Table::new(vec![vec![1.0]; targets.len()], targets.to_vec());
        let options = Options::new(loss).with_auto(Penalty::L2);
        table.with_dataset(false, |data| fit(data, &options)).unwrap_err()
    };
    assert!(matches!(
        refusal(Loss::Squared, &[1.0; 4]),
        Error::TooFewRows { rows: 4, folds: 5, .. }
    ));
    assert_eq!(refusal(Loss::Hinge, &[1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]), Error::TooFewOfAClass);
}
