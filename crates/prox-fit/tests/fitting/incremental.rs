//! The incremental method, in memory and on a stream.

use prox_fit::{Coefficients, Dataset, Error, LinearModel, Loss, Options, Rows, Status, Stream};

use crate::ellipsoid::least_objective;
use crate::table::{LOSSES, Table};

#[test]
fn the_default_step_suits_every_loss_on_raw_columns() {
    let scales = [1e4, 1.0, 1e-2];
    for loss in LOSSES {
        let plain = Table::random(loss, 300, 3, 1);
        let mut raw = plain.clone();
        raw.rows
            .iter_mut()
            .for_each(|row| (0..3).for_each(|j| row[j] = scales[j] * (row[j] + 100.0)));
        for (batch_size, l1, l2) in [(1, 0.0, 0.0), (1, 0.01, 0.01), (8, 0.0, 0.01)] {
            let mut options = Options::new(loss).with_l1(l1).with_l2(l2);
            (options.batch_size, options.epochs) = (Some(batch_size), Some(20));
            let least = least_objective(&plain, &options, &scales);
            let reached = raw.objective_of(&options, &raw.fit(true, &options));
            assert!(
                reached - least <= 0.01 * least.abs(),
                "{options:?}: {reached} against {least}"
            );
        }
    }
}

#[test]
fn a_given_step_acts_on_the_columns_as_given() {
    let mut options = Options::new(Loss::Squared);
    (options.step, options.epochs, options.intercept) = (Some(0.1), Some(1), false);
    let fit = Table::new(vec![vec![33.0]], vec![10.0]).fit(false, &options);
    assert!((fit.model.weights()[0] - 0.3002729754322111).abs() < 1e-15);
}

#[test]
fn steps_too_short_to_move_are_not_taken_for_convergence() {
    let mut options = Options::new(Loss::Squared);
    (options.step, options.epochs) = (Some(1e-9), Some(64));
    let fit = Table::random(Loss::Squared, 50, 2, 2).fit(false, &options);
    assert_eq!((fit.report.status, fit.report.passes), (Status::NotConverged, 64));
}

#[test]
fn the_seed_decides_the_model_and_an_initial_model_is_continued() {
    let table = Table::random(Loss::Logistic, 100, 3, 3);
    let mut options = Options::new(Loss::Logistic).with_l1(0.01);
    (options.step, options.epochs) = (Some(1.0), Some(2));
    let first = table.fit(true, &options);
    assert_eq!(first, table.fit(true, &options));
    options.seed = 1;
    assert_ne!(first, table.fit(true, &options));
    (options.step, options.initial) = (Some(1e-12), Some(first.model));
    assert!((table.fit(true, &options).report.objective - first.report.objective).abs() < 1e-9);
}

#[test]
fn a_stream_comes_near_the_optimum_of_its_rows() {
    for loss in LOSSES {
        let table = Table::random(loss, 300, 3, 4);
        let options = Options::new(loss).with_l2(0.01);
        let mut stream = Stream::new(&options).unwrap();
        table.with_dataset(true, |chunk| (0..20).for_each(|_| stream.feed(chunk).unwrap()));
        let least = least_objective(&table, &options, &[1.0; 3]);
        let reached = table.objective_of(&options, &stream.snapshot().unwrap());
        assert!(reached - least <= 0.01 * least.abs(), "{loss:?}: {reached} against {least}");
    }
}

#[test]
fn a_stream_takes_new_columns_and_classes() {
    // Class `k` is the rows that have column `columns[k]`.
    let (offsets, columns, classes) = ([0, 1, 2, 3, 4], [0, 1, 7, 5000], [0, 1, 2, 3]);
    let rows = |count: usize| {
        let width = columns[count - 1] as usize + 1;
        Rows::sparse(&offsets[..=count], &columns[..count], &[1.0; 4][..count], width).unwrap()
    };
    let mut stream = Stream::new(&Options::new(Loss::Logistic).with_l2(1e-4)).unwrap();
    assert_eq!(stream.snapshot(), Err(Error::Empty));
    for count in 1..=4 {
        let chunk = Dataset::from_classes(rows(count), &classes[..count]).unwrap();
        (0..100).for_each(|_| stream.feed(&chunk).unwrap());
        match stream.snapshot() {
            Ok(fit) => assert_eq!(fit.model.classes(&rows(count)).unwrap(), [0, 1, 2, 3][..count]),
            Err(error) => assert_eq!((count, error), (1, Error::OneClass)),
        }
    }
    assert_eq!(stream.snapshot().unwrap().model.weights().len(), 5001);
}

/// Options that update the squared-loss model with these weights, learnt from 1000 rows.
fn update_of(weights: &[f64]) -> Options {
    let mut options = Options::new(Loss::Squared);
    let outputs = vec![Coefficients::new(weights.to_vec(), 0.0)];
    options.initial = Some(LinearModel::new(Loss::Squared, outputs).unwrap());
    (options.initial_rows, options.batch_size) = (1000, Some(1));
    options
}

/// The weights after an update in memory, and after one on a stream.
fn updated(data: &Dataset<'_>, options: &Options) -> [Vec<f64>; 2] {
    let mut stream = Stream::new(options).unwrap();
    stream.feed(data).unwrap();
    [prox_fit::fit(data, options), stream.snapshot()]
        .map(|fit| fit.unwrap().model.weights().to_vec())
}

#[test]
fn an_update_keeps_the_weights_of_tiny_and_absent_columns() {
    // Least squares on these and 1000 rows of size 1 would move the first weight by 2e-9.
    let (values, targets) = ([1e-6, -1e-6], [-1.0, 1.0]);
    for (columns, intercept) in [(1, true), (1, false), (1000, true), (1000, false)] {
        let rows = Rows::sparse(&[0, 1, 2], &[0, 0], &values, columns).unwrap();
        let mut options = update_of(&[3.0, 2.0]);
        options.intercept = intercept;
        for weights in updated(&Dataset::new(rows, &targets).unwrap(), &options) {
            assert!((weights[0] - 3.0).abs() < 1e-6 && weights[1] == 2.0, "{:?}", &weights[..2]);
        }
    }
}

#[test]
fn a_penalty_on_a_few_new_rows_does_not_remove_a_weight() {
    // The new rows' optimum has the weight 0. They are 1% of all, which is 2% of the average.
    let data = Dataset::new(Rows::dense(&[0.0; 10], 10, 1).unwrap(), &[0.0; 10]).unwrap();
    for weights in updated(&data, &update_of(&[0.1]).with_l1(1.0)) {
        assert!((0.098..=0.1).contains(&weights[0]), "{weights:?}");
    }
}

#[test]
fn an_update_learns_from_rows_like_the_earlier_ones_in_any_units() {
    // The slope is 3 and not 2, so 1000 more rows would bring a fit to all of them to 2.5.
    for unit in [1e-6, 1.0, 1e6] {
        let values: Vec<f64> = (0..1000).map(|i| f64::from(i % 10) * unit).collect();
        let targets: Vec<f64> = values.iter().map(|x| 3.0 * x / unit).collect();
        let data = Dataset::new(Rows::dense(&values, 1000, 1).unwrap(), &targets).unwrap();
        for weights in updated(&data, &update_of(&[2.0 / unit])) {
            assert!((2.5..3.0).contains(&(weights[0] * unit)), "{weights:?}");
        }
    }
}
