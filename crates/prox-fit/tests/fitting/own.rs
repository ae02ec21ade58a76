//! What the caller brings: rows in any layout, offsets, a loss function, a cancellation flag.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use prox_fit::{
    Dataset, Error, Fit, LabelEncoder, Loss, Matrix, Options, Penalty, Rows, Status, Stream, fit,
    fit_with_progress,
};

use crate::ellipsoid::minimize;
use crate::table::{LOSSES, Table, dot, loss_at};

#[test]
fn every_layout_gives_the_same_fit_and_predictions() {
    let mut table = Table::random(Loss::Logistic, 60, 5, 1);
    table.rows.iter_mut().flatten().for_each(|value| *value = f64::from(*value as f32));
    let by_rows = table.rows.concat();
    let by_columns: Vec<f32> = (0..300).map(|k| table.rows[k % 60][k / 60] as f32).collect();
    let starts: Vec<i64> = (0..=60).map(|i| 5 * i).collect();
    let indices: Vec<i32> = (0..300).map(|k| k % 5).collect();
    // These rows are a part of longer arrays.
    let later_starts: Vec<usize> = (1..=61).map(|i| 5 * i).collect();
    let (padded_indices, padded) =
        (Vec::from_iter((0..310).map(|k| k % 5)), [&[9.0; 5], &by_rows[..], &[9.0; 5]].concat());
    let plain = Rows::dense(&by_rows, 60, 5).unwrap();
    let layouts = [
        Matrix::by_columns(&by_columns, 60, 5).unwrap().into(),
        Matrix::sparse(&starts, &indices, &by_rows, 5).unwrap().into(),
        Rows::sparse(&later_starts, &padded_indices, &padded, 5).unwrap(),
    ];
    let mut methods = [(); 3].map(|()| Options::new(Loss::Logistic).with_l2(0.01));
    (methods[0].tol, methods[1].batch_size) = (1e-12, Some(1));
    (methods[2].tol, methods[2].standardize, methods[2].auto) = (1e-12, true, Some(Penalty::L1));
    for options in methods {
        let scores = |rows: Rows<'_>| {
            fit(&Dataset::new(rows, &table.targets).unwrap(), &options).unwrap().model.scores(&rows)
        };
        let expected = scores(plain);
        for rows in layouts {
            let is_near = scores(rows).iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-5);
            assert!(is_near, "{options:?}");
        }
    }
}

#[test]
fn offsets_and_weights_enter_every_loss() {
    for loss in LOSSES.into_iter().chain([Loss::Binomial, Loss::Gamma]) {
        let table = Table::random(loss, 40, 2, 2);
        let offsets: Vec<f64> = (0..40).map(|i| f64::from(i % 5) / 2.0).collect();
        let weights: Vec<f64> = (0..40).map(|i| f64::from(1 + i % 2)).collect();
        let least = minimize(3, 30.0, 1e-10, |x| {
            let (mut value, mut gradient) = (0.0, vec![0.0; 3]);
            for (i, row) in table.rows.iter().enumerate() {
                let (own, subgradient) =
                    loss_at(loss, dot(row, x) + x[2] + offsets[i], table.targets[i]);
                value += weights[i] * own / 60.0;
                let row = [row[0], row[1], 1.0];
                (0..3).for_each(|j| gradient[j] += weights[i] * subgradient * row[j] / 60.0);
            }
            (value, gradient)
        });
        let values = table.rows.concat();
        let rows = Rows::dense(&values, 40, 2).unwrap().with_score_offsets(&offsets).unwrap();
        let data = Dataset::new(rows, &table.targets).unwrap().weighted(&weights).unwrap();
        let Fit { model, report, .. } = fit(&data, &Options::new(loss)).unwrap();
        let own = |(i, z): (usize, f64)| weights[i] * loss_at(loss, z, table.targets[i]).0 / 60.0;
        let reached: f64 = model.scores(&rows).into_iter().enumerate().map(own).sum();
        assert!((reached - least).abs() <= 1e-4 * least.abs(), "{loss:?}: {reached}, {least}");
        assert!((report.objective - reached).abs() <= 1e-12, "{loss:?}: {report:?}, {reached}");
    }
}

/// The loss of the 0.8-expectile, with only the required methods.
struct Expectile;

impl prox_conjugates::Loss<f64> for Expectile {
    fn value(&self, t: f64) -> f64 {
        t * self.subgradient(t) / 2.0
    }

    fn subgradient(&self, t: f64) -> f64 {
        t * if t > 0.0 { 0.8 } else { 0.2 }
    }

    fn conjugate(&self, s: f64) -> f64 {
        s * s / if s > 0.0 { 1.6 } else { 0.4 }
    }

    fn conjugate_domain(&self) -> (f64, f64) {
        (f64::NEG_INFINITY, f64::INFINITY)
    }
}

#[test]
fn a_loss_function_of_ones_own_takes_the_residual() {
    // The expectile of two targets lies 0.8 of the way from the lower to the upper.
    let table =
        Table::new([0.0, 0.0, 1.0, 1.0].map(|a| vec![a]).to_vec(), vec![0.0, 10.0, 5.0, 25.0]);
    let mut options = Options::new(Loss::Squared).with_loss_function(Expectile);
    options.tol = 1e-12;
    let Fit { model, report, .. } = table.fit(false, &options);
    assert_eq!(report.status, Status::Converged);
    assert!((model.intercept() - 8.0).abs() < 1e-4 && (model.weights()[0] - 13.0).abs() < 1e-4);

    // With no weight, each of two folds is scored by this loss, too.
    let table = Table::new(vec![vec![]; 2], vec![0.0, 10.0]);
    (options.auto, options.folds) = (Some(Penalty::L2), 2);
    let search = table.fit(false, &options).cross_validation.unwrap();
    assert!((search.chosen().loss - 25.0).abs() < 1e-4, "{search:?}");
}

#[test]
fn a_loss_function_of_ones_own_serves_a_stream() {
    let rows = Rows::dense(&[0.0, 0.0, 1.0, 1.0], 4, 1).unwrap();
    let chunk = Dataset::new(rows, &[0.0, 10.0, 5.0, 25.0]).unwrap();
    let mut options = Options::new(Loss::Squared).with_loss_function(Expectile);
    let mut stream = Stream::new(&options).unwrap();
    (0..5000).for_each(|_| stream.feed(&chunk).unwrap());
    let scores = stream.snapshot().unwrap().model.scores(&rows);
    assert!((scores[0] - 8.0).abs() < 0.3 && (scores[2] - 21.0).abs() < 0.3, "{scores:?}");

    let outside = Options::new(Loss::Squared).with_loss_function(prox_conjugates::NegLog);
    let error = Stream::new(&outside).unwrap().feed(&chunk).unwrap_err();
    assert!(error.to_string().contains("no finite subgradient"), "{error}");
    options.step = Some(1.0);
    assert!(matches!(Stream::new(&options), Err(Error::Unsupported(_))));
}

#[test]
fn a_fit_is_cancelled_from_its_progress() {
    let table = Table::random(Loss::Hinge, 100, 4, 3);
    for (auto, batch_size) in [(None, None), (Some(Penalty::L1), None), (None, Some(1))] {
        let flag = Arc::new(AtomicBool::new(false));
        let mut options = Options::new(Loss::Hinge).with_l2(1e-3).with_cancellation(flag.clone());
        (options.auto, options.batch_size) = (auto, batch_size);
        let cancel = |_| flag.store(true, Ordering::Relaxed);
        let result = table.with_dataset(false, |data| fit_with_progress(data, &options, &cancel));
        assert_eq!(result, Err(Error::Cancelled));
    }
}

#[test]
fn options_keep_their_traits_whatever_they_hold() {
    fn clone<T: Clone + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>(value: &T) -> T {
        value.clone()
    }
    let own = || Options::new(Loss::Squared).with_loss_function(Expectile);
    let options = own();
    assert_eq!(clone(&options), options);
    assert_ne!(own(), options);
}

#[test]
fn labels_are_numbered_without_gaps() {
    let encoder = LabelEncoder::new(&[2, 1, 2, 7]).unwrap();
    assert_eq!((encoder.labels(), encoder.classes()), (&[1, 2, 7][..], &[1, 0, 1, 2][..]));
    let error = LabelEncoder::new(&[1.0, f64::NAN]).unwrap_err();
    assert!(error.to_string().starts_with("row 1"));
}
