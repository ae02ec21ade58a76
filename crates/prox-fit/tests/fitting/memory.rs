//! Work that no memory can hold is refused before it starts.

use prox_fit::{
    Coefficients, Dataset, Error, LinearModel, Loss, Options, Penalty, Rows, Stream, fit, path,
    peak_memory,
};

/// With 2²⁰ classes their weights alone take 2⁵⁴ bytes, which is past any address space.
const COLUMNS: usize = 1 << 31;

#[track_caller]
fn assert_refused<T>(result: Result<T, Error>, work: &str) {
    let error = result.map(drop).unwrap_err();
    let start = format!("there is not enough memory: {work} on 2 rows and {COLUMNS} columns");
    assert!(error.is_memory() && error.to_string().starts_with(&start), "{error}");
    assert!(matches!(error, Error::Allocation { bytes, .. } if bytes >= 1 << 54), "{error}");
}

#[test]
fn every_way_to_learn_says_what_it_needs() {
    let rows = |columns| Rows::sparse(&[0, 1, 2], &[0, 1], &[1.0; 2], columns).unwrap();
    let huge = Dataset::from_classes(rows(COLUMNS), &[0, (1 << 20) - 1]).unwrap();
    for loss in [Loss::Logistic, Loss::Softmax] {
        let mut options = Options::new(loss);
        assert_refused(fit(&huge, &options), "a fit");
        assert_refused(fit(&huge, &options.clone().with_auto(Penalty::L1)), "a fit");
        assert_refused(path(&huge, &options, Penalty::L1), "a path");
        assert!(peak_memory(&huge, &options).unwrap() >= 1 << 54);
        options.batch_size = Some(1);
        assert_refused(fit(&huge, &options), "a fit");

        let mut stream = Stream::new(&options).unwrap();
        stream.feed(&Dataset::from_classes(rows(2), &[0, 1]).unwrap()).unwrap();
        let before = stream.snapshot().unwrap();
        assert_refused(stream.feed(&huge), "an update");
        assert_eq!(stream.snapshot().unwrap(), before);
    }
}

#[test]
fn a_tie_goes_to_the_lower_class() {
    let rows = Rows::dense(&[-1.0, 0.0, 1.0], 3, 1).unwrap();
    let classes = |weights: &[f64], intercept| {
        let outputs = weights.iter().map(|&weight| Coefficients::new(vec![weight], intercept));
        LinearModel::new(Loss::Logistic, outputs.collect()).unwrap().classes(&rows).unwrap()
    };
    assert_eq!(classes(&[1.0], 0.0), [0, 0, 1]);
    assert_eq!(classes(&[0.0, 1.0, 1.0, -1.0], -5.0), [3, 0, 1]);
}
