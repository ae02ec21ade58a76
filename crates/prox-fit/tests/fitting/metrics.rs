//! Predictions and metrics, against values worked out from their definitions.

use prox_fit::{Coefficients, Dataset, LinearModel, Loss, Metrics, Rows};

/// The metrics of the model whose score is the only column.
fn metrics(loss: Loss, scores: &[f64], targets: &[f64], weights: &[f64]) -> Metrics {
    let model = LinearModel::new(loss, vec![Coefficients::new(vec![1.0], 0.0)]).unwrap();
    let data = Dataset::new(Rows::dense(scores, scores.len(), 1).unwrap(), targets).unwrap();
    model.evaluate(&data.weighted(weights).unwrap()).unwrap()
}

fn assert_is(found: Option<f64>, expected: f64) {
    assert!(
        (found.unwrap() - expected).abs() <= 1e-14 * expected.abs(),
        "{found:?} is not {expected}"
    );
}

#[test]
fn two_classes_with_ties_and_weights() {
    let ln3 = 3_f64.ln();
    let found = metrics(
        Loss::Logistic,
        &[-ln3, ln3, ln3, 800.0],
        &[0.0, 0.0, 1.0, 1.0],
        &[1.0, 2.0, 3.0, 4.0],
    );
    assert_is(found.accuracy, 0.8);
    assert_is(found.auc, (3.0 * (1.0 + 2.0 / 2.0) + 4.0 * 3.0) / 21.0);
    assert_is(found.log_loss, -(4.0 * 0.75_f64.ln() + 2.0 * 0.25_f64.ln()) / 10.0);
    let one_class = metrics(Loss::Hinge, &[1.0, -1.0], &[1.0, 1.0], &[1.0, 1.0]);
    assert_eq!((one_class.auc, one_class.log_loss, one_class.rmse), (None, None, None));
}

#[test]
fn regressions() {
    let found = metrics(Loss::Squared, &[1.0, 2.0], &[0.0, 4.0], &[3.0, 1.0]);
    assert_is(found.rmse, 1.75_f64.sqrt());
    assert_is(found.r_squared, 1.0 - 1.75 / 3.0);
    assert_is(found.mean_absolute_error, 1.25);
    assert_eq!(metrics(Loss::Squared, &[1.0; 3], &[0.1; 3], &[1.0; 3]).r_squared, None);

    assert_is(metrics(Loss::Quantile(0.5), &[0.0; 2], &[-10.0, 10.0], &[1.0; 2]).pinball_loss, 5.0);
    let found = metrics(Loss::Quantile(0.9), &[0.0; 2], &[-10.0, 10.0], &[3.0, 1.0]);
    assert_is(found.pinball_loss, 3.0);
    assert_is(found.coverage, 0.75);

    let found = metrics(Loss::Poisson, &[0.0; 2], &[0.0, 2.0], &[1.0; 2]);
    assert_is(found.deviance, 2.0 * 2_f64.ln());
}

#[test]
fn many_classes() {
    let outputs = [-1.0, 0.0, 1.0].map(|weight| Coefficients::new(vec![weight], 0.0)).to_vec();
    let model = LinearModel::new(Loss::Logistic, outputs).unwrap();
    // The second column is new to the model.
    let values = [3_f64.ln(), 9.0, -1.0, 9.0];
    let rows = Rows::dense(&values, 2, 2).unwrap();
    assert_eq!(model.classes(&rows).unwrap(), [2, 0]);
    for (&found, expected) in model.probabilities(&rows).unwrap().iter().zip([1.0, 2.0, 3.0]) {
        assert_is(Some(found), expected / 6.0);
    }
    let found = model.evaluate(&Dataset::from_classes(rows, &[2, 7]).unwrap()).unwrap();
    assert_is(found.accuracy, 0.5);
    assert_is(found.log_loss, 2_f64.ln());
}
