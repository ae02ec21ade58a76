//! The incremental method, in memory and on a stream.

use prox_fit::{Dataset, Error, Loss, Options, Rows, Status, Stream};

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
