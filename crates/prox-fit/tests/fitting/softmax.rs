//! Softmax by the full-batch method, against the ellipsoid method and known proportions.

use prox_fit::{Dataset, Loss, Options, Penalty, Rows, Status, fit, path};

use crate::ellipsoid::minimize;
use crate::table::Table;

/// Two columns, and three classes that overlap.
fn three_classes() -> (Vec<f64>, Vec<u32>) {
    let table = Table::random(Loss::Squared, 90, 2, 1);
    (table.rows.concat(), table.targets.iter().map(|y| (y + 1.2).clamp(0.0, 2.0) as u32).collect())
}

#[test]
fn the_elastic_net_reaches_its_optimum_with_sample_weights() {
    let (values, classes) = three_classes();
    let weights: Vec<f64> = (0..90).map(|i| f64::from(i % 3)).collect();
    let data = Dataset::from_classes(Rows::dense(&values, 90, 2).unwrap(), &classes).unwrap();
    let data = data.weighted(&weights).unwrap();
    for (l1, l2) in [(0.0, 0.0), (0.03, 0.0), (0.0, 0.1), (0.01, 0.01)] {
        // Each class has two weights and an intercept.
        let objective = |x: &[f64]| {
            let (mut value, mut gradient) = (0.0, vec![0.0; 9]);
            for (i, row) in values.chunks(2).enumerate() {
                let (row, own, weight) =
                    ([row[0], row[1], 1.0], classes[i] as usize, weights[i] / 90.0);
                let z = [0, 1, 2].map(|c| (0..3).map(|j| x[3 * c + j] * row[j]).sum::<f64>());
                let total: f64 = z.iter().map(|z| z.exp()).sum();
                value += weight * (total.ln() - z[own]);
                for (k, derivative) in gradient.iter_mut().enumerate() {
                    *derivative +=
                        weight * (z[k / 3].exp() / total - f64::from(k / 3 == own)) * row[k % 3];
                }
            }
            for k in (0..9).filter(|k| k % 3 < 2) {
                value += l1 * x[k].abs() + l2 * x[k] * x[k] / 2.0;
                gradient[k] += l1 * x[k].signum() + l2 * x[k];
            }
            (value, gradient)
        };
        let least = minimize(9, 20.0, 1e-8, objective);
        let fit = fit(&data, &Options::new(Loss::Softmax).with_l1(l1).with_l2(l2)).unwrap();
        let outputs = fit.model.outputs().iter();
        let x: Vec<f64> =
            outputs.flat_map(|own| [own.weights(), &[own.intercept()]].concat()).collect();
        let (report, reached) = (fit.report, objective(&x).0);
        assert_eq!(report.status, Status::Converged);
        assert!((reached / least - 1.0).abs() <= 1e-4, "{l1}, {l2}: {reached}, {least}");
        assert!((report.objective - reached).abs() <= 1e-12);
        assert!(report.objective - report.gap.unwrap() <= least + 1e-12);
    }
}

#[test]
fn two_classes_are_logistic_regression_under_half_the_l2_penalty() {
    let table = Table::random(Loss::Logistic, 80, 3, 2);
    let softmax = table.fit(true, &Options::new(Loss::Softmax).with_l2(0.2));
    let logistic = table.fit(true, &Options::new(Loss::Logistic).with_l2(0.1));
    assert_eq!(softmax.model.outputs().len(), 2);
    let [a, b] = [softmax, logistic]
        .map(|fit| table.with_dataset(true, |data| fit.model.evaluate(data)).unwrap());
    assert!((a.log_loss.unwrap() - b.log_loss.unwrap()).abs() < 1e-5);
    assert_eq!((a.accuracy, a.auc), (b.accuracy, b.auc));
}

#[test]
fn a_path_starts_empty_and_equals_the_cold_fits() {
    let (values, classes) = three_classes();
    let data = Dataset::from_classes(Rows::dense(&values, 90, 2).unwrap(), &classes).unwrap();
    let options = Options::new(Loss::Softmax);
    let points = path(&data, &options, Penalty::L1).unwrap();
    let is_empty =
        |k: usize| points[k].fit.model.outputs().iter().all(|own| own.weights() == [0.0; 2]);
    assert!(is_empty(0) && !is_empty(1));
    for point in &points {
        let cold = fit(&data, &options.clone().with_l1(point.value)).unwrap().report.objective;
        assert!((point.fit.report.objective / cold - 1.0).abs() <= 1e-4, "{}", point.value);
    }
}

#[test]
fn folds_are_scored_by_the_log_loss() {
    // Each of two folds has the classes in the ratio 2 : 1 : 1.
    let data = Dataset::from_classes(Rows::dense(&[], 8, 0).unwrap(), &[0, 0, 0, 0, 1, 1, 2, 2]);
    let mut options = Options::new(Loss::Softmax).with_auto(Penalty::L2);
    options.folds = 2;
    let search = fit(&data.unwrap(), &options).unwrap().cross_validation.unwrap();
    assert!((search.chosen().loss - 1.5 * 2_f64.ln()).abs() < 1e-6, "{search:?}");
}

#[test]
fn separable_classes_have_no_optimum() {
    let rows = Rows::dense(&[-2.0, -1.5, 0.0, 0.5, 2.0, 3.0], 6, 1).unwrap();
    let data = Dataset::from_classes(rows, &[0, 0, 1, 1, 2, 2]).unwrap();
    let fit = fit(&data, &Options::new(Loss::Softmax)).unwrap();
    assert_eq!(fit.report.status, Status::NoOptimum);
    assert_eq!(fit.model.predict(&rows), [0.0, 0.0, 1.0, 1.0, 2.0, 2.0]);
}

#[test]
fn the_classes_of_an_initial_model_are_kept_by_every_method() {
    let rows = Rows::dense(&[0.0, 1.0, 2.0, 3.0], 4, 1).unwrap();
    let [three, two] =
        [&[0, 1, 2, 2], &[0, 1, 0, 1]].map(|own| Dataset::from_classes(rows, own).unwrap());
    for loss in [Loss::Softmax, Loss::Logistic] {
        let mut options = Options::new(loss).with_l2(0.1);
        (options.initial, options.initial_rows) = (Some(fit(&three, &options).unwrap().model), 4);
        for method in [(None, None), (Some(0.1), None), (None, Some(1))] {
            (options.step, options.batch_size) = method;
            assert_eq!(fit(&two, &options).unwrap().model.class_count(), Some(3), "{method:?}");
        }
    }
}

#[test]
fn a_class_without_rows_has_no_optimum_under_any_penalty() {
    let rows = Rows::dense(&[0.0, 1.0, 2.0, 3.0], 4, 1).unwrap();
    let data = Dataset::from_classes(rows, &[1, 2, 1, 2]).unwrap();
    for loss in [Loss::Softmax, Loss::Logistic] {
        let fit = fit(&data, &Options::new(loss).with_l2(0.1)).unwrap();
        assert_eq!(fit.report.status, Status::NoOptimum);
        assert!(fit.model.probabilities(&rows).unwrap()[0] < 1e-4);
    }
}
