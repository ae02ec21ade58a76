//! Tweedie, the negative binomial, several targets and Cox, by every way of fitting them.

use prox_fit::cluster::{self, Shape, State};
use prox_fit::{
    Coefficients, Dataset, Error, LinearModel, Loss, Options, Penalty, Rows, Split, Splitter,
    Status, Stream, Survival, SurvivalError, Ties, fit, path,
};
use prox_regularizers::{L2Norm, Monotone};

use crate::optima::{Case, load};

const BY_ROW: [&str; 2] = ["tweedie", "negative-binomial"];

fn cases_of(losses: &[&str]) -> impl Iterator<Item = Case> {
    load().1.into_iter().filter(|case| losses.contains(&case.loss.as_str()))
}

fn is_elastic_net(options: &Options) -> bool {
    let mut options = options.clone();
    options.batch_size = Some(1);
    options.validate().is_ok()
}

#[test]
fn steps_near_the_optimum_of_losses_that_differ_by_row() {
    let data = load().0;
    for case in cases_of(&BY_ROW).filter(|case| is_elastic_net(&case.options())) {
        for (step, batch_size) in [(None, 1), (None, 4), (Some(1.0), 1), (Some(2.0), 6)] {
            let mut options = case.options();
            (options.step, options.batch_size, options.epochs) =
                (step, Some(batch_size), Some(256));
            let found = case.with_rows(&data, (0..48, true), |rows| fit(rows, &options).unwrap());
            let excess = (found.report.objective - case.objective) / case.objective.abs().max(1.0);
            assert!((-1e-7..2e-3).contains(&excess), "{case:?} {step:?} {batch_size}: {excess}");
        }
    }
}

#[test]
fn a_stream_of_several_targets_is_a_stream_of_each() {
    let (data, options) = (load().0, Options::new(Loss::Tweedie(1.3)).with_l2(0.01));
    let values = data.rows.concat();
    let rows = Rows::dense(&values, 48, 5).unwrap();
    let streamed = |targets: &[f64], count| {
        let mut stream = Stream::new(&options).unwrap();
        (0..3).for_each(|_| {
            stream.feed(&Dataset::from_targets(rows, targets, count).unwrap()).unwrap()
        });
        stream
    };
    let mut all = streamed(&data.amounts.concat(), 3);
    let (together, mut sum) = (all.snapshot().unwrap(), 0.0);
    for k in 0..3 {
        let own = Vec::from_iter(data.amounts.iter().map(|row| row[k]));
        let alone = streamed(&own, 1).snapshot().unwrap();
        assert_eq!(together.model.outputs()[k], alone.model.outputs()[0]);
        sum += alone.report.objective;
    }
    assert!((together.report.objective - sum).abs() < 1e-12);
    let fewer = all.feed(&Dataset::new(rows, &data.weights).unwrap()).unwrap_err();
    assert_eq!(fewer.to_string(), "expected 3 targets in a row, found 1");
    let text = serde_json::to_string(&together.model).unwrap();
    assert_eq!(serde_json::from_str::<LinearModel>(&text).unwrap(), together.model);
}

#[test]
fn partitions_reach_the_stored_optima() {
    let (data, cases) = load();
    for case in cases {
        let (mut options, mut states) = (case.options(), vec![State::new(); 4]);
        (options.tol, options.partition_targets) = (1e-8, case.outputs.max(1));
        let round = |message: &[f64]| {
            let mut total = Vec::new();
            for (range, state) in [0..1, 1..1, 1..20, 20..48].into_iter().zip(&mut states) {
                let (earlier, reply);
                earlier = std::mem::take(state);
                let answer = |rows: &Dataset<'_>| cluster::answer(rows, &options, earlier, message);
                (*state, reply) = case.with_rows(&data, (range, false), answer)?;
                cluster::combine(&mut total, &reply)?;
            }
            Ok::<_, Error>(total)
        };
        match cluster::fit(Shape { columns: 5, classes: 3 }, &options, round, |_| {}) {
            Ok(found) => {
                assert_eq!(found.report.status, Status::Converged, "{case:?}");
                assert!((found.report.objective / case.objective - 1.0).abs() < 1e-7, "{case:?}");
            }
            Err(error) => {
                assert!(error.is_usage() && case.loss == "cox", "{error}")
            }
        }
    }
}

#[test]
fn a_path_starts_where_the_first_weight_enters_and_passes_the_stored_optima() {
    let (data, cases) = load();
    for case in cases.into_iter().filter(|case| case.options().group_l2 > 0.0) {
        let mut options = case.options();
        case.with_rows(&data, (0..48, false), |rows| {
            let is_empty = |model: &LinearModel| {
                model.outputs().iter().flat_map(Coefficients::weights).all(|w| w.abs() < 1e-7)
            };
            if options.l1 == 0.0 && case.loss != "absolute" {
                let first = path(rows, &options, Penalty::GroupL2).unwrap().remove(0);
                let mut weaker = options.clone();
                (weaker.group_l2, weaker.tol) = (0.98 * first.value, 1e-9);
                assert!(is_empty(&first.fit.model), "{case:?}");
                assert!(!is_empty(&fit(rows, &weaker).unwrap().model), "{case:?}");
            }
            options.candidates = [9.0, 3.0, 1.0].map(|times| times * options.group_l2).to_vec();
            let last = path(rows, &options, Penalty::GroupL2).unwrap().remove(2).fit.report;
            assert!((last.objective / case.objective - 1.0).abs() <= options.tol, "{case:?}");
        });
    }
}

#[test]
fn a_joint_term_sees_its_columns_in_every_score() {
    let data = load().0;
    let (values, targets) = (data.rows.concat(), data.numbers.concat());
    let rows = Dataset::from_targets(Rows::dense(&values, 48, 5).unwrap(), &targets, 3).unwrap();
    let mut grouped = Options::new(Loss::Squared);
    (grouped.joint, grouped.tol, grouped.group_l2) = (true, 1e-10, 0.05);
    let term = grouped.clone().with_term([2, 0], L2Norm::new(0.05 * 6_f64.sqrt()).unwrap());
    grouped.groups = vec![0, 1, 0, 2, 3];
    let [expected, found] = [grouped, term].map(|own| fit(&rows, &own).unwrap().report.objective);
    assert!((found - expected).abs() < 1e-9);
}

/// With `f` for the negative log partial likelihood, a fold's loss is `f(all) − f(training)` for each
/// test row. Here there are no ties.
#[test]
fn cox_is_cross_validated_by_what_a_fold_adds_to_the_partial_likelihood() {
    let data = load().0;
    let (values, events) =
        (data.rows.concat(), Vec::from_iter(data.events.iter().map(|&e| e == 1)));
    let times = Vec::from_iter((0..48).map(|i| data.times[i] + i as f64 / 100.0));
    let rows = Rows::dense(&values, 48, 5).unwrap().with_score_offsets(&data.offsets).unwrap();
    let survival = Dataset::from_survival(rows, Survival::new(&times, &events).unwrap()).unwrap();
    let tests = [0..1, 1..20, 30..48];
    let split = |test: &std::ops::Range<usize>| {
        Split::new((0..48).filter(|i| !test.contains(i)).collect(), test.clone().collect())
    };
    let mut options = Options::new(Loss::Cox).with_auto(Penalty::L2);
    (options.candidates, options.tol) = (vec![1.0, 0.1], 1e-12);
    options.splitter = Splitter::Given(tests.iter().map(split).collect());
    let search = fit(&survival, &options).unwrap().cross_validation.unwrap();
    for (candidate, losses) in search.candidates.iter().zip(&search.fold_losses) {
        for (test, found) in tests.iter().zip(losses) {
            let weights = Vec::from_iter((0..48).map(|i| f64::from(!test.contains(&i))));
            let mut own = Options::new(Loss::Cox).with_l2(candidate.value);
            own.tol = 1e-12;
            let z = fit(&survival.weighted(&weights).unwrap(), &own).unwrap().model.scores(&rows);
            let f = |kept: Vec<usize>| -> f64 {
                let at_risk = |i: usize| -> f64 {
                    kept.iter().filter(|&&k| times[k] >= times[i]).map(|&k| z[k].exp()).sum()
                };
                kept.iter().filter(|&&i| events[i]).map(|&i| at_risk(i).ln() - z[i]).sum()
            };
            let added = f((0..48).collect()) - f((0..48).filter(|i| !test.contains(i)).collect());
            assert!((found - added / test.len() as f64).abs() < 1e-5, "{found} for {test:?}");
        }
    }
}

#[test]
fn every_model_is_searched_from_its_threshold() {
    let data = load().0;
    let is_chosen = |case: &Case| case.options().groups.len() == 5 && case.options().l1 == 0.0;
    for case in cases_of(&["tweedie", "negative-binomial", "squared", "cox"]).filter(is_chosen) {
        let options = case.options().with_auto(Penalty::GroupL2);
        let found = case.with_rows(&data, (0..48, false), |rows| fit(rows, &options).unwrap());
        let search = found.cross_validation.unwrap();
        assert!(search.starts_at_threshold && search.candidates[0].nonzeros == 0, "{case:?}");
        // So few amounts, counts or times are too noisy to be sure of a gain.
        assert!(search.best > 0 || case.loss != "squared", "{case:?}");
        assert!(search.candidates.iter().all(|own| own.status == Status::Converged), "{case:?}");
    }
}

#[test]
fn cox_counts_weights_as_rows_and_ignores_a_shift_of_a_column() {
    let (x, times) = ([1.0, 0.0, 2.0, 1.0, 0.0, 3.0, 3.0], [1.0, 2.0, 2.0, 4.0, 5.0, 2.0, 2.0]);
    let events = [true, true, false, true, false, true, true];
    let mut options = Options::new(Loss::Cox);
    (options.ties, options.tol) = (Ties::Breslow, 1e-12);
    let fitted = |shift: f64, weights: &[f64]| {
        let (n, x) = (weights.len(), x.map(|x| x + shift));
        let survival = Survival::new(&times[..n], &events[..n]).unwrap();
        let data = Dataset::from_survival(Rows::dense(&x[..n], n, 1).unwrap(), survival).unwrap();
        let found = fit(&data.weighted(weights).unwrap(), &options).unwrap();
        assert_eq!((found.model.intercept(), found.report.status), (0.0, Status::Converged));
        [found.model.weights()[0], found.report.objective]
    };
    let (repeated, weighted) =
        (fitted(0.0, &[1.0; 7]), fitted(1e3, &[1.0, 1.0, 1.0, 1.0, 1.0, 2.0]));
    assert!((0..2).all(|k| (repeated[k] - weighted[k]).abs() < 1e-6), "{repeated:?} {weighted:?}");
}

#[test]
fn cox_tells_of_a_monotone_likelihood() {
    let (times, events) = ([1.0, 2.0, 3.0, 4.0, 5.0, 6.0], [true, true, false, true, false, true]);
    let fitted = |x: &[f64], options: &Options| {
        let (rows, survival) =
            (Rows::dense(x, 6, 1).unwrap(), Survival::new(&times, &events).unwrap());
        fit(&Dataset::from_survival(rows, survival).unwrap(), options).unwrap()
    };
    let plain = Options::new(Loss::Cox);
    assert_eq!(fitted(&times, &plain).report.status, Status::NoOptimum);
    assert_eq!(fitted(&times, &plain.clone().with_l2(0.1)).report.status, Status::Converged);
    // A level with no event.
    assert_eq!(fitted(&[0.0, 0.0, 1.0, 0.0, 1.0, 0.0], &plain).separating_columns(), [0]);
}

#[test]
fn deviances_follow_their_formulas() {
    let (z, y) = ([0.5, -1.0, 2.0], [0.0, 3.0, 0.25]);
    let data = Dataset::new(Rows::dense(&z, 3, 1).unwrap(), &y).unwrap();
    let tweedie =
        |y: f64, mu: f64| y.powf(0.7) / (-0.3 * 0.7) + y * mu.powf(-0.3) / 0.3 + mu.powf(0.7) / 0.7;
    let counts = |y: f64, mu: f64| {
        (if y > 0.0 { y * (y / mu).ln() } else { 0.0 }) - (y + 0.5) * ((y + 0.5) / (mu + 0.5)).ln()
    };
    for loss in [Loss::Tweedie(1.3), Loss::NegativeBinomial(2.0)] {
        let half = if loss.name() == "tweedie" { tweedie } else { counts };
        let model = LinearModel::new(loss, vec![Coefficients::new(vec![1.0], 0.0)]).unwrap();
        let expected: f64 = (0..3).map(|i| 2.0 / 3.0 * half(y[i], z[i].exp())).sum();
        assert!((model.evaluate(&data).unwrap().deviance.unwrap() - expected).abs() < 1e-13);
        assert_eq!(model.predict(&Rows::dense(&z, 3, 1).unwrap()), z.map(f64::exp));
    }
}

#[test]
fn several_targets_are_predicted_row_by_row_and_measured_by_their_mean() {
    let outputs = [1.0, -2.0].map(|weight| Coefficients::new(vec![weight], 1.0)).to_vec();
    let model = LinearModel::of_targets(Loss::Squared, outputs).unwrap();
    let rows = Rows::dense(&[0.0, 2.0], 2, 1).unwrap();
    assert_eq!(model.predict(&rows), [1.0, 1.0, 3.0, -3.0]);
    let metrics =
        model.evaluate(&Dataset::from_targets(rows, &[1.0, 1.0, 3.0, 1.0], 2).unwrap()).unwrap();
    assert!(
        (metrics.rmse.unwrap() - 2.0).abs() < 1e-15 && metrics.mean_absolute_error == Some(1.0)
    );
    assert!(model.evaluate(&Dataset::new(rows, &[1.0, 3.0]).unwrap()).is_err());
}

#[test]
fn bad_input_names_its_cause() {
    let rows = Rows::dense(&[1.0, 2.0, 3.0], 3, 1).unwrap();
    let times = |events| {
        Dataset::from_survival(rows, Survival::new(&[1.0, 2.0, 3.0], events).unwrap()).unwrap()
    };
    let (numbers, pairs) =
        (Dataset::new(rows, &[1.0, -2.0, 0.0]).unwrap(), [1.0, 0.0, 1.0, 1.0, 0.0, -1.0]);
    let pairs = Dataset::from_targets(rows, &pairs, 2).unwrap();
    let changed = |loss, change: fn(&mut Options)| {
        let mut options = Options::new(loss);
        change(&mut options);
        options
    };
    let (cox, one_event) = (Options::new(Loss::Cox), times(&[true, false, false]));
    let searching = changed(Loss::Cox, |own| own.folds = 3).with_auto(Penalty::L2);
    let too_long =
        changed(Loss::Squared, |own| own.joint = true).with_term([1], Monotone::increasing());
    for (data, options, cause) in [
        (numbers, Options::new(Loss::Tweedie(1.5)), "row 1: the target -2 is negative"),
        (pairs, Options::new(Loss::NegativeBinomial(1.0)), "row 2: the target -1 is negative"),
        (numbers, Options::new(Loss::Tweedie(2.0)), "power must be between 1 and 2, not 2"),
        (numbers, Options::new(Loss::NegativeBinomial(0.0)), "dispersion must be a positive"),
        (pairs, Options::new(Loss::Logistic), "several targets need a regression"),
        (numbers, changed(Loss::Hinge, |own| own.joint = true), "needs the softmax loss"),
        (pairs, too_long, "not in the data"),
        (numbers, cox.clone(), "needs times and events"),
        (one_event, Options::new(Loss::Poisson), "need the Cox loss"),
        (times(&[false; 3]), cox.clone(), "there is no event"),
        (one_event.weighted(&[0.0, 1.0, 1.0]).unwrap(), cox, "there is no event"),
        (one_event, changed(Loss::Cox, |own| own.step = Some(1.0)), "needs the full-batch method"),
        (one_event, searching, "no event to learn from"),
    ] {
        let message = fit(&data, &options).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
    assert!(matches!(Survival::new(&[f64::NAN], &[true]), Err(SurvivalError::Row { row: 0, .. })));
    assert!(
        Dataset::from_targets(rows, &[], 0).is_err()
            && Dataset::from_targets(rows, &[0.0; 5], 2).is_err()
    );
}
