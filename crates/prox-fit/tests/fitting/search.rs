//! Where a search starts and ends, how it splits the rows, and what it chooses.

use std::sync::Mutex;

use prox_fit::{
    CrossValidation, Loss, Options, Penalty, Rule, Split, Splitter, fit_with_progress, path,
    sparse_path,
};
use prox_regularizers::{Bounded, ElasticNet, SquaredL2, TotalVariation};

use crate::penalties::orthonormal;
use crate::table::{Table, normal, rng};

fn search(table: &Table, options: &Options) -> CrossValidation {
    table.fit(false, options).cross_validation.unwrap()
}

#[test]
fn the_search_looks_past_useless_columns_in_large_units() {
    // With `large`, a third column explains all but a millionth of the variance.
    for (seed, large) in [(0, 0.0), (1, 0.0), (2, 3e3)] {
        let rng = &mut rng(seed);
        let mut row = |_| (0..22).map(|j| normal(rng) * if j < 2 { 1.0 } else { 1e4 }).collect();
        let rows: Vec<Vec<f64>> = (0..100).map(&mut row).collect();
        let targets = rows.iter().map(|row| 3.0 * row[0] + large * row[1] + normal(rng)).collect();
        let table = Table::new(rows, targets);
        for penalty in [Penalty::L1, Penalty::L2] {
            let model = table.fit(false, &Options::new(Loss::Squared).with_auto(penalty)).model;
            assert!((model.weights()[0] - 3.0).abs() < 0.5, "{seed}, {penalty:?}: {model:?}");
        }
    }
}

#[test]
fn the_search_ends_where_separable_classes_are_saturated() {
    for (loss, classes, distance) in
        [(Loss::Logistic, 2, 6.0), (Loss::Logistic, 2, 600.0), (Loss::Softmax, 3, 8.0)]
    {
        let rng = &mut rng(1);
        let mut cell = |i: usize, j| normal(rng) + distance * f64::from(i % classes == j);
        let rows = (0..45).map(|i| (0..60).map(|j| cell(i, j)).collect()).collect();
        let table = Table::new(rows, (0..45).map(|i| (i % classes) as f64).collect());
        let labels: Vec<u32> = table.targets.iter().map(|&class| class as u32).collect();
        let values = table.rows.concat();
        let rows = prox_fit::Rows::dense(&values, 45, 60).unwrap();
        let data = prox_fit::Dataset::from_classes(rows, &labels).unwrap();
        let fit = prox_fit::fit(&data, &Options::new(loss).with_auto(Penalty::L1)).unwrap();
        let candidates = fit.cross_validation.unwrap().candidates;
        let last = candidates[candidates.len() - 1];
        assert!(last.value > 1e-5 * candidates[0].value && last.loss < 0.01, "{loss:?}: {last:?}");
    }
}

#[test]
fn a_path_starts_where_the_model_stops_changing() {
    // The loss is ‖w − (3, −4, 2, −0.5)‖²/2, so each fit is a prox.
    let squared = || Options::new(Loss::Squared);
    let net = ElasticNet::new(1.0, 0.1).unwrap();
    let bounded = Bounded::new(net, &[0.0; 4], &[f64::INFINITY; 4]).unwrap();
    let mut grouped = squared();
    (grouped.groups, grouped.group_l2) = (vec![0, 0, 1, 2], 2.0 / 2_f64.sqrt());
    let mut beside_l1 = squared().with_l1(2.5);
    beside_l1.groups = grouped.groups.clone();
    for (options, penalty, start) in [
        (squared().with_regularizer(net), Penalty::All, 4.0),
        (squared().with_regularizer(bounded), Penalty::All, 3.0),
        // The largest partial sum of the centred gradient.
        (squared().with_regularizer(TotalVariation::new(1e-3).unwrap()), Penalty::All, 2875.0),
        // ‖(3 − t, 4 − t)‖ = 2.
        (grouped, Penalty::L1, 3.5 - 1.75_f64.sqrt()),
        (beside_l1, Penalty::GroupL2, 1.25_f64.sqrt()),
    ] {
        let points =
            orthonormal().with_dataset(false, |data| path(data, &options, penalty)).unwrap();
        let ratio = points[0].value / start;
        assert!((1.0 - 1e-9..1.01).contains(&ratio), "{penalty:?}: {ratio} times {start}");
    }
    let ridge = squared().with_regularizer(SquaredL2::new(1.0).unwrap());
    let points =
        orthonormal().with_dataset(false, |data| path(data, &ridge, Penalty::All)).unwrap();
    assert!((10.0..1e3).contains(&points[0].value) && points[points.len() - 1].value < 1e-4);
}

#[test]
fn a_loss_that_the_limits_keep_does_not_hide_the_start() {
    let rows = orthonormal().rows;
    let targets = rows.iter().map(|row| 0.5 * row[0] - 2e4 * row[1]).collect();
    let net = ElasticNet::new(1.0, 0.1).unwrap();
    let options = Options::new(Loss::Squared)
        .with_regularizer(Bounded::new(net, &[0.0; 4], &[f64::INFINITY; 4]).unwrap());
    let points =
        Table::new(rows, targets).with_dataset(false, |data| path(data, &options, Penalty::All));
    assert!((0.5..0.505).contains(&points.unwrap()[0].value));
}

#[test]
fn given_folds_match_the_formula_for_ridge_regression() {
    let (a, y) = ([1.0, 2.0, -1.0, 3.0, 0.5], [1.5, 1.0, -2.0, 2.0, 1.0]);
    let table = Table::new(a.iter().map(|&a| vec![a]).collect(), y.to_vec());
    let folds = [(vec![0, 1], vec![2]), (vec![0, 1, 2], vec![3, 4])];
    let mut options = Options::new(Loss::Squared).with_auto(Penalty::L2);
    (options.intercept, options.tol, options.candidates) = (false, 1e-14, vec![10.0, 0.1]);
    let given = folds.iter().map(|(training, test)| Split::new(training.clone(), test.clone()));
    options.splitter = Splitter::Given(given.collect());
    let search = search(&table, &options);
    assert_eq!(search.folds, 2);
    for (candidate, found) in search.candidates.iter().zip(&search.fold_losses) {
        let losses = folds.each_ref().map(|(training, test)| {
            let mean = |rows: &[usize], term: &dyn Fn(usize) -> f64| {
                rows.iter().map(|&i| term(i)).sum::<f64>() / rows.len() as f64
            };
            let curvature = mean(training, &|i| a[i] * a[i]) + candidate.value;
            let slope = mean(training, &|i| a[i] * y[i]) / curvature;
            mean(test, &|i| (slope * a[i] - y[i]).powi(2) / 2.0)
        });
        assert!(found.iter().zip(losses).all(|(a, b)| (a - b).abs() < 1e-6), "{found:?}");
        assert!((candidate.loss - (losses[0] + 2.0 * losses[1]) / 3.0).abs() < 1e-6);
    }
}

#[test]
fn folds_that_keep_copies_together_do_not_reward_learning_noise() {
    // Each row occurs five times, and its target is noise, which shuffled folds reward learning.
    let rng = &mut rng(4);
    let distinct: Vec<Vec<f64>> = (0..24).map(|_| (0..31).map(|_| normal(rng)).collect()).collect();
    let rows = (0..120).map(|i| distinct[i / 5][1..].to_vec()).collect();
    let table = Table::new(rows, (0..120).map(|i| distinct[i / 5][0]).collect());
    let mut options = Options::new(Loss::Squared).with_auto(Penalty::L2);
    options.candidates = vec![100.0, 10.0, 1.0, 0.1, 0.01];
    let shuffled = search(&table, &options).chosen();
    assert!(shuffled.value == 0.01 && shuffled.loss < 0.02, "{shuffled:?}");
    let groups = Splitter::Groups((0..120).map(|i| i / 5).collect());
    for splitter in [groups, Splitter::Order((0..120).map(|i| f64::from(i / 5)).collect())] {
        options.splitter = splitter;
        // Noise of variance 1 costs about a half.
        let chosen = search(&table, &options).chosen();
        assert!(chosen.loss > 0.2, "{chosen:?}");
    }
}

#[test]
fn the_one_standard_error_rule_takes_the_largest_value_that_is_as_good() {
    let table = Table::random(Loss::Squared, 80, 20, 5);
    let mut options = Options::new(Loss::Squared).with_auto(Penalty::L1);
    options.rule = Rule::OneStandardError;
    let fit = table.fit(false, &options);
    let search = fit.cross_validation.unwrap();
    let (least, chosen) = (search.candidates[search.least], search.chosen());
    let bar = least.loss + least.standard_error;
    assert!(search.candidates.iter().all(|own| own.loss >= least.loss));
    assert!(search.best < search.least && chosen.loss <= bar);
    assert!(search.candidates[..search.best].iter().all(|own| own.loss > bar));
    let nonzeros = fit.model.weights().iter().filter(|&&weight| weight != 0.0).count();
    assert_eq!((search.candidates[0].nonzeros, chosen.nonzeros), (0, nonzeros));
}

#[test]
fn a_search_counts_its_fits_and_a_sparse_path_is_the_dense_one() {
    let table = Table::random(Loss::Logistic, 40, 6, 6);
    let mut options = Options::new(Loss::Logistic).with_auto(Penalty::L1);
    options.candidates = vec![10.0, 0.1, 0.01];
    let most = Mutex::new((0, 0));
    let count = |now: prox_fit::Progress| {
        let mut most = most.lock().unwrap();
        *most = (now.fits, now.planned_fits).max(*most);
    };
    table.with_dataset(true, |data| fit_with_progress(data, &options, &count)).unwrap();
    assert_eq!(*most.lock().unwrap(), (18, 18));

    let sparse = table.with_dataset(true, |data| sparse_path(data, &options, Penalty::L1, &|_| {}));
    for (l1, fit) in sparse.unwrap() {
        let cold = table.fit(true, &Options::new(Loss::Logistic).with_l1(l1));
        let support = (0..6).filter(|&j| cold.model.weights()[j as usize] != 0.0);
        assert_eq!(fit.outputs[0].columns(), Vec::from_iter(support));
        assert!((fit.report.objective / cold.report.objective - 1.0).abs() < 1e-4);
    }
}
