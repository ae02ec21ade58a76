//! Groups, signs and factors on orthonormal columns, where least squares is one proximal step from
//! the true weights; and the columns that no penalty keeps finite.

use prox_fit::{Dataset, Error, Loss, Options, Rows, Status, Stream, fit};
use prox_regularizers::{GroupL2, Simplex};

use crate::table::{Table, dot};

const TRUE_WEIGHTS: [f64; 4] = [3.0, -4.0, 2.0, -0.5];

/// Four columns of a Hadamard matrix, with an intercept of 7.
pub(crate) fn orthonormal() -> Table {
    let row = |i: u32| (1..=4).map(|j| 1.0 - 2.0 * f64::from((i & j).count_ones() % 2)).collect();
    let rows: Vec<Vec<f64>> = (0..8).map(row).collect();
    let targets = rows.iter().map(|row| 7.0 + dot(row, &TRUE_WEIGHTS)).collect();
    Table::new(rows, targets)
}

#[track_caller]
fn check(mut options: Options, change: impl FnOnce(&mut Options), expected: [f64; 4]) {
    options.tol = 1e-12;
    change(&mut options);
    let fit = orthonormal().fit(false, &options);
    assert_eq!(fit.report.status, Status::Converged);
    assert!((fit.model.intercept() - 7.0).abs() < 1e-5);
    for (found, expected) in fit.model.weights().iter().zip(expected) {
        assert!((found - expected).abs() <= 1e-5 * expected.abs(), "{:?}", fit.model);
    }
}

fn squared() -> Options {
    Options::new(Loss::Squared)
}

#[test]
fn a_group_shrinks_by_the_root_of_its_size() {
    let group = |options: &mut Options| {
        (options.group_l2, options.groups) = (2.5 / 2_f64.sqrt(), vec![9, 9, 1, 4]);
    };
    check(squared(), group, [1.5, -2.0, 2.0 - 2.5 / 2_f64.sqrt(), 0.0]);
}

#[test]
fn all_penalties_combine() {
    // The sign and l1 leave (2.5, 0, 1.5, 0), of which the first two are a group; l2 halves it.
    let combine = |options: &mut Options| {
        (options.group_l2, options.groups, options.nonnegative) = (1.0, vec![0, 0, 1, 2], true);
    };
    check(
        squared().with_l1(0.5).with_l2(1.0),
        combine,
        [(2.5 - 2_f64.sqrt()) / 2.0, 0.0, 0.25, 0.0],
    );
    check(squared(), |options| options.nonnegative = true, [3.0, 0.0, 2.0, 0.0]);
}

#[test]
fn a_factor_multiplies_both_penalties_of_its_column() {
    let factors = |options: &mut Options| options.penalty_factors = vec![1.0, 3.0, 2.5, 0.0];
    check(squared().with_l1(1.0).with_l2(1.0), factors, [1.0, -0.25, 0.0, -0.5]);
}

#[test]
fn any_regularizer_serves() {
    check(squared().with_regularizer(Simplex::new(2.0).unwrap()), |_| {}, [1.5, 0.0, 0.5, 0.0]);
}

#[test]
fn what_does_not_fit_together_is_refused() {
    let refusal = |options: &Options| orthonormal().with_dataset(false, |data| fit(data, options));
    let refusal = |options: &Options| refusal(options).unwrap_err().to_string();
    let groups = GroupL2::new(1.0, &[2, 3]).unwrap();
    let own = squared().with_regularizer(groups);
    assert!(refusal(&own).contains('5'), "{}", refusal(&own));
    assert!(refusal(&own.with_l1(1.0)).contains("takes the place"));

    let mut options = squared();
    options.penalty_factors = vec![1.0];
    assert_eq!(refusal(&options), "expected 4 penalty factors, found 1");
    options.penalty_factors = vec![1.0, 1.0, f64::NAN, 1.0];
    assert_eq!(options.validate().unwrap_err().field().unwrap(), "penalty_factors");
}

#[test]
fn steps_refuse_what_they_cannot_honour() {
    let changes: [fn(&mut Options); 5] = [
        |options| options.group_l2 = 1.0,
        |options| options.nonnegative = true,
        |options| options.penalty_factors = vec![1.0; 4],
        |options| options.auto = Some(prox_fit::Penalty::L2),
        |options| *options = squared().with_regularizer(Simplex::new(1.0).unwrap()),
    ];
    for change in changes {
        let mut options = squared();
        change(&mut options);
        assert!(matches!(Stream::new(&options), Err(Error::Unsupported(_))), "{options:?}");
        options.batch_size = Some(1);
        let error = orthonormal().with_dataset(false, |data| fit(data, &options)).unwrap_err();
        assert!(error.to_string().contains("needs the full-batch method"), "{error}");
    }
}

#[test]
fn a_column_that_separates_the_outcomes_is_found_unless_it_is_penalized() {
    // Column 0 overlaps, 1 occurs with the outcome 0 only, 2 parts the outcomes at 5, 3 is constant.
    let values = [
        [1.0, 0.0, 5.0, 2.0],
        [2.0, 0.0, 5.0, 2.0],
        [1.0, 0.0, 5.0, 2.0],
        [2.0, 0.0, 5.0, 2.0],
        [1.0, 3.0, 5.0, 2.0],
        [2.0, 0.0, 4.0, 2.0],
    ];
    let rows = Rows::dense(values.as_flattened(), 6, 4).unwrap();
    let data = Dataset::new(rows, &[1.0, 1.0, 0.0, 0.0, 0.0, 0.0]).unwrap();
    for loss in [Loss::Logistic, Loss::Binomial, Loss::Poisson] {
        let found = |change: fn(&mut Options)| {
            let mut options = Options::new(loss);
            change(&mut options);
            fit(&data, &options).unwrap().separating_columns()
        };
        assert_eq!(found(|_| {}), [1, 2], "{loss:?}");
        assert_eq!(found(|options| options.intercept = false), [1]);
        assert_eq!(found(|options| options.nonnegative = true), [2]);
        assert_eq!(found(|options| options.l2 = 1e-3), [0; 0]);
        let free_one = |options: &mut Options| {
            (options.l1, options.penalty_factors) = (0.1, vec![1.0, 0.0, 1.0, 1.0]);
        };
        assert_eq!(found(free_one), [1]);
    }
    assert_eq!(fit(&data, &Options::new(Loss::Hinge)).unwrap().separating_columns(), [0; 0]);
}
