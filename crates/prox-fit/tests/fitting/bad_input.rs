//! Errors name their cause, and tell bad options from bad data.

use prox_fit::{Coefficients, Dataset, Error, LinearModel, Loss, Options, Rows, Stream, fit};

fn message<T: std::fmt::Debug>(result: Result<T, Error>, is_usage: bool) -> String {
    let error = result.unwrap_err();
    assert_eq!(error.is_usage(), is_usage, "{error}");
    error.to_string()
}

#[test]
fn bad_matrices() {
    let sparse =
        |offsets, indices, values| message(Rows::sparse(offsets, indices, values, 3), false);
    assert_eq!(message(Rows::dense(&[1.0; 5], 2, 3), false), "expected 6 values, found 5");
    assert_eq!(
        message(Rows::dense(&[0.0, 0.0, 0.0, f64::NAN], 2, 2), false),
        "row 1: the feature in column 1 is not a finite number"
    );
    assert_eq!(sparse(&[0, 0, 2], &[3, 1], &[1.0; 2]), "row 1: column 3 is out of range");
    assert_eq!(sparse(&[0, 3], &[2, 0, 2], &[1.0; 3]), "row 0: column 2 occurs twice");
    assert!(sparse(&[0, 1], &[2], &[f64::INFINITY]).contains("column 2 is not a finite"));
    assert!(sparse(&[0, 1, 0], &[2], &[1.0]).starts_with("row 1: its offsets"));
    assert!(sparse(&[0, 2], &[2], &[1.0]).starts_with("row 0: its offsets"));
    assert!(message(Rows::sparse(&[0, 0], &[], &[], usize::MAX), false).contains("columns at"));
}

#[test]
fn bad_targets_and_weights() {
    let rows = Rows::dense(&[1.0, 1.0], 2, 1).unwrap();
    let train = |loss, targets, weights| {
        let data = Dataset::new(rows, targets).and_then(|data| data.weighted(weights));
        message(data.and_then(|data| fit(&data, &Options::new(loss))), false)
    };
    assert_eq!(train(Loss::Squared, &[1.0], &[1.0; 2]), "expected 2 targets, found 1");
    assert!(train(Loss::Squared, &[1.0, f64::NAN], &[1.0; 2]).starts_with("row 1: the target NaN"));
    assert!(train(Loss::Squared, &[1.0; 2], &[1.0, -1.0]).starts_with("row 1: the weight -1"));
    assert!(train(Loss::Squared, &[1.0; 2], &[0.0; 2]).contains("no rows"));
    assert!(train(Loss::Squared, &[1e300, -1e300], &[1.0, 1e-9]).contains("too large"));
    assert!(train(Loss::Poisson, &[1.0, -2.0], &[1.0; 2]).starts_with("row 1: the count -2"));
    assert!(train(Loss::Hinge, &[2.0, 1.0], &[1.0; 2]).starts_with("row 0: the target 2"));
    assert!(train(Loss::Hinge, &[0.0, 1.0], &[0.0, 1.0]).contains("one class"));
    assert!(train(Loss::Hinge, &[-1.0, 0.0], &[1.0; 2]).starts_with("row 1: the targets hold"));
    assert!(train(Loss::Hinge, &[1e300, 1.0], &[1.0; 2]).starts_with("row 0: the target 1e300 "));
}

#[test]
fn bad_options() {
    let check = |name: &str, change: fn(&mut Options)| {
        let mut options = Options::new(Loss::Squared);
        change(&mut options);
        assert!(message(Stream::new(&options), true).starts_with(name), "{name}");
    };
    check("l1 must", |options| options.l1 = -1.0);
    check("l2 must", |options| options.l2 = f64::INFINITY);
    check("tol must", |options| options.tol = 0.0);
    check("epochs must", |options| options.epochs = Some(0));
    check("step must", |options| options.step = Some(f64::NAN));
    check("batch-size must", |options| options.batch_size = Some(0));
    check("quantile must", |options| options.loss = Loss::Quantile(1.0));
    check("delta must", |options| options.loss = Loss::Huber(0.0));
    check("epsilon must", |options| options.loss = Loss::EpsilonInsensitive(-1.0));
    check("a stream cannot", |options| options.standardize = true);
}

#[test]
fn a_model_with_a_nan_is_not_said_to_overflow() {
    let model = LinearModel::new(Loss::Squared, vec![Coefficients::new(vec![f64::NAN], 0.0)]);
    assert_eq!(message(model, false), "a weight or the intercept is not a finite number");
}
