//! What the full-batch method promises besides the objective.

use std::sync::Mutex;

use prox_fit::{Dataset, Loss, Options, Rows, Status, fit, fit_with_progress};

use crate::table::{LOSSES, Table};

fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance * expected.abs(), "{found} is not {expected}");
}

#[test]
fn targets_of_any_size_and_offset_give_the_same_model_in_their_units() {
    for loss in [Loss::Squared, Loss::Absolute, Loss::Quantile(0.2)] {
        let table = Table::random(loss, 51, 2, 1);
        let plain = table.fit(false, &Options::new(loss)).model;
        for (scale, offset) in [(1e-140, 0.0), (1e140, 0.0), (1.0, 1e9)] {
            let mut moved = table.clone();
            moved.targets.iter_mut().for_each(|y| *y = scale * *y + offset);
            let fit = moved.fit(true, &Options::new(loss));
            assert_eq!(fit.report.status, Status::Converged);
            assert_near(fit.model.weights()[0], scale * plain.weights()[0], 1e-4);
            assert_near(fit.model.intercept() - offset, scale * plain.intercept(), 1e-4);
        }
    }
}

#[test]
fn an_exact_fit_converges() {
    for loss in [Loss::Squared, Loss::Absolute, Loss::Quantile(0.9), Loss::Huber(0.1)] {
        let mut table = Table::random(loss, 40, 3, 2);
        table.targets = table.rows.iter().map(|row| 5.0 + 2.0 * row[0] - row[2]).collect();
        let fit = table.fit(false, &Options::new(loss));
        assert_eq!(fit.report.status, Status::Converged, "{loss:?}");
        assert_near(fit.model.weights()[0], 2.0, 1e-10);
    }
}

#[test]
fn a_signal_in_the_difference_of_nearly_equal_columns_is_found() {
    let table = Table::random(Loss::Squared, 100, 2, 3);
    let mut skewed = table.clone();
    skewed.rows.iter_mut().for_each(|row| row[1] = row[0] + 1e-9 * row[1]);
    for loss in [Loss::Squared, Loss::Absolute] {
        let [plain, skewed] = [&table, &skewed].map(|table| table.fit(false, &Options::new(loss)));
        assert_near(skewed.report.objective, plain.report.objective, 1e-4);
    }
}

#[test]
fn a_gross_outlier_does_not_end_a_robust_fit_early() {
    let mut table = Table::random(Loss::Absolute, 101, 2, 4);
    let [near, far] = [1e2, 1e8].map(|outlier| {
        table.targets[0] = outlier;
        table.fit(false, &Options::new(Loss::Absolute)).model.weights()[0]
    });
    assert_near(far, near, 1e-2);
}

#[test]
fn separable_classes_have_a_logistic_optimum_only_under_a_penalty() {
    let mut table = Table::random(Loss::Logistic, 200, 3, 5);
    table.targets = table.rows.iter().map(|row| (row[0] + row[1] - 0.1).signum()).collect();
    let free = table.fit(true, &Options::new(Loss::Logistic));
    assert_eq!(free.report.status, Status::NoOptimum);
    assert_eq!(
        table.with_dataset(true, |data| free.model.evaluate(data)).unwrap().accuracy,
        Some(1.0)
    );
    for options in [Options::new(Loss::Logistic).with_l2(1e-12), Options::new(Loss::Hinge)] {
        assert_eq!(table.fit(true, &options).report.status, Status::Converged);
    }
}

#[test]
fn a_feature_seen_in_one_class_only_converges_to_the_infimum_with_a_modest_weight() {
    // Three rows are told apart by the feature, and of the other four one is positive.
    let rows = [1.0, 2.0, 3.0, 0.0, 0.0, 0.0, 0.0].map(|value| vec![value]).to_vec();
    let table = Table::new(rows, vec![1.0, 1.0, 1.0, 1.0, -1.0, -1.0, -1.0]);
    let entropy = -(0.25_f64.ln() + 3.0 * 0.75_f64.ln());
    for (loss, least) in [(Loss::Logistic, entropy), (Loss::Hinge, 2.0), (Loss::SquaredHinge, 1.5)]
    {
        let fit = table.fit(true, &Options::new(loss));
        assert_eq!(fit.report.status, Status::Converged, "{loss:?}");
        assert_near(fit.report.objective, least / 7.0, 1e-4);
        assert!(fit.model.weights()[0] < 200.0, "{loss:?}: {:?}", fit.model);
    }
}

#[test]
fn counts_that_are_all_zero_have_no_optimum() {
    let table = Table::new(vec![vec![1.0], vec![2.0]], vec![0.0, 0.0]);
    for options in [Options::new(Loss::Poisson), Options::new(Loss::Binomial).with_l2(1.0)] {
        let fit = table.fit(false, &options);
        assert_eq!((fit.report.status, fit.model.weights()), (Status::NoOptimum, &[0.0][..]));
        assert!(table.objective_of(&options, &fit) < 1e-15);
    }
}

#[test]
fn poisson_regression_on_raw_counts_recovers_each_rate() {
    let table =
        Table::new([0.0, 0.0, 3582.0, 3582.0].map(|a| vec![a]).to_vec(), vec![1.0, 5.0, 3e5, 5e5]);
    // The small counts make up a millionth of the objective, so their rate needs a fine tolerance.
    let mut options = Options::new(Loss::Poisson);
    options.tol = 1e-12;
    let model = table.fit(true, &options).model;
    assert_near(model.intercept(), 3_f64.ln(), 1e-3);
    assert_near(model.intercept() + 3582.0 * model.weights()[0], 4e5_f64.ln(), 1e-7);
}

#[test]
fn with_no_columns_the_intercept_is_the_quantile() {
    let targets: Vec<f64> = (0..=10).map(f64::from).collect();
    let data = Dataset::new(Rows::dense(&[], 11, 0).unwrap(), &targets).unwrap();
    assert_near(
        fit(&data, &Options::new(Loss::Quantile(0.9))).unwrap().model.intercept(),
        9.0,
        1e-5,
    );
}

#[test]
fn a_strong_l1_penalty_leaves_exact_zeros() {
    for loss in LOSSES {
        let table = Table::random(loss, 100, 8, 6);
        assert_eq!(table.fit(true, &Options::new(loss).with_l1(50.0)).model.weights(), [0.0; 8]);
    }
}

#[test]
fn standardizing_is_fitting_the_standardized_columns() {
    let mut table = Table::random(Loss::Squared, 50, 3, 7);
    table.rows.iter_mut().for_each(|row| row[0] = 100.0 * row[0] + 7.0);
    let mean = |j: usize| table.mean(|row, _| row[j]);
    let deviations = [0, 1, 2].map(|j| table.mean(|row, _| (row[j] - mean(j)).powi(2)).sqrt());
    let mut standardized = table.clone();
    standardized.rows.iter_mut().for_each(|row| (0..3).for_each(|j| row[j] /= deviations[j]));
    let mut options = Options::new(Loss::Squared).with_l1(0.1).with_l2(0.3);
    let expected = standardized.fit(false, &options);
    options.standardize = true;
    let found = table.fit(true, &options);
    assert_near(found.report.objective, expected.report.objective, 1e-7);
    assert_near(found.model.weights()[0] * deviations[0], expected.model.weights()[0], 1e-4);
}

#[test]
fn a_cap_on_the_passes_is_kept_and_reported() {
    let mut options = Options::new(Loss::Hinge).with_l2(1e-3);
    options.epochs = Some(2);
    let seen = Mutex::new(Vec::new());
    let fit = Table::random(Loss::Hinge, 100, 4, 8).with_dataset(false, |data| {
        fit_with_progress(data, &options, &|progress| seen.lock().unwrap().push(progress.passes))
    });
    assert_eq!(fit.unwrap().report.status, Status::NotConverged);
    assert_eq!(seen.into_inner().unwrap(), [1, 2]);
}

#[test]
fn a_fit_that_starts_at_the_optimum_stays_there() {
    let mut table = Table::random(Loss::Logistic, 100, 4, 9);
    table.rows.iter_mut().for_each(|row| row[1] += 50.0);
    let mut options = Options::new(Loss::Logistic).with_l2(0.01);
    let first = table.fit(false, &options);
    options.initial = Some(first.model);
    options.epochs = Some(1);
    assert_near(table.fit(false, &options).report.objective, first.report.objective, 1e-9);
}

#[test]
fn many_classes_are_each_fitted_against_the_rest_on_any_number_of_threads() {
    let mut table = Table::random(Loss::Squared, 120, 3, 10);
    let classes: Vec<u32> =
        table.targets.iter().map(|y| (y + 2.0).clamp(0.0, 3.0) as u32).collect();
    let values = table.rows.concat();
    let data = Dataset::from_classes(Rows::dense(&values, 120, 3).unwrap(), &classes).unwrap();
    for step in [None, Some(1.0)] {
        let mut options = Options::new(Loss::Logistic).with_l2(0.01);
        (options.step, options.epochs) = (step, Some(20));
        let [alone, together] = [1, 3].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| fit(&data, &options).unwrap())
        });
        assert_eq!(alone, together);
        table.targets = classes.iter().map(|&class| if class == 2 { 1.0 } else { -1.0 }).collect();
        assert_eq!(alone.model.outputs()[2], table.fit(false, &options).model.outputs()[0]);
    }
}
