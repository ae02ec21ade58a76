//! Every loss and penalty on awkward small problems, against the ellipsoid method.

use prox_fit::{Loss, Options, Status};

use crate::ellipsoid::least_objective;
use crate::table::{LOSSES, Table};

const PENALTIES: [(f64, f64); 4] = [(0.0, 0.0), (0.05, 0.0), (0.0, 0.1), (0.01, 0.001)];

/// A problem that the ellipsoid method solves as `table`, and that the library gets with each
/// column `j` replaced by `scales[j]·(column + offsets[j])`.
struct Case {
    table: Table,
    options: Options,
    scales: [f64; 3],
    offsets: [f64; 3],
}

fn check(rows: usize, change: impl Fn(&mut Case)) {
    for (seed, loss) in LOSSES.into_iter().chain([Loss::Binomial, Loss::Gamma]).enumerate() {
        for (l1, l2) in PENALTIES {
            let table = Table::random(loss, rows, 3, seed as u64);
            let options = Options::new(loss).with_l1(l1).with_l2(l2);
            let mut case = Case { table, options, scales: [1.0; 3], offsets: [0.0; 3] };
            change(&mut case);
            let Case { mut table, mut options, scales, offsets } = case;
            let plain = table.clone();
            for row in &mut table.rows {
                (0..3).for_each(|j| row[j] = scales[j] * (row[j] + offsets[j]));
            }
            if rows == 3 && loss == Loss::Logistic && l1 + l2 == 0.0 {
                assert_eq!(table.fit(true, &options).report.status, Status::NoOptimum);
                continue;
            }
            if rows == 3 && loss == Loss::Binomial && l1 + l2 == 0.0 {
                // A fraction of 0 or 1 that is fitted exactly takes weights beyond the reference.
                continue;
            }
            let least = least_objective(&plain, &options, &scales);
            for (sparse, tol) in [(false, 1e-4), (true, 1e-8)] {
                options.tol = tol;
                let fit = table.fit(sparse, &options);
                let (report, reached) = (fit.report, table.objective_of(&options, &fit));
                let context = format!("{loss:?}, l1 {l1}, l2 {l2}: {report:?}, least {least}");
                // The ellipsoid method and the sums above are good to about this.
                let rounding = 1e-9 * least.abs() + 1e-13;
                assert_eq!(report.status, Status::Converged, "{context}");
                assert!(reached - least <= tol * least.abs() + rounding, "{context}");
                assert!(
                    least - reached <= 1e-9 * (1.0 + least.abs()),
                    "a poor reference: {context}"
                );
                assert!((report.objective - reached).abs() <= rounding, "{context}");
                assert!(report.objective - report.gap.unwrap() <= least + rounding, "{context}");
            }
        }
    }
}

#[test]
fn plain_rows() {
    check(60, |_| {});
}

#[test]
fn three_rows() {
    check(3, |_| {});
}

#[test]
fn no_intercept() {
    check(60, |case| case.options.intercept = false);
}

#[test]
fn columns_of_very_different_scales() {
    check(60, |case| case.scales = [1e9, 1.0, 1e-5]);
}

#[test]
fn columns_far_from_zero() {
    check(60, |case| case.offsets = [1e6, -1e4, 0.0]);
}

#[test]
fn a_constant_column() {
    check(60, |case| case.table.rows.iter_mut().for_each(|row| row[2] = 1.3));
}

#[test]
fn a_repeated_column() {
    check(60, |case| case.table.rows.iter_mut().for_each(|row| row[2] = row[0]));
}

#[test]
fn a_tiny_and_a_huge_penalty() {
    for factor in [1e-9, 1e6] {
        check(60, |case| {
            case.options.l1 *= factor;
            case.options.l2 *= factor;
        });
    }
}

#[test]
fn rows_sorted_by_target_with_weights_of_which_some_are_zero() {
    check(80, |Case { table, .. }| {
        let mut order: Vec<usize> = (0..80).collect();
        order.sort_by(|&i, &k| table.targets[i].total_cmp(&table.targets[k]));
        table.rows = order.iter().map(|&i| table.rows[i].clone()).collect();
        table.targets = order.iter().map(|&i| table.targets[i]).collect();
        table.weights = (0..80).map(|i| f64::from(i % 4) * 1e3).collect();
        table.rows[0] = vec![1e200; 3];
    });
}

#[test]
fn outliers_and_a_rare_class() {
    check(80, |Case { table, options, .. }| {
        if options.loss.is_classification() {
            table.weights =
                table.targets.iter().map(|&y| if y > 0.0 { 1e-3 } else { 1.0 }).collect();
        } else if options.loss != Loss::Binomial {
            table.targets[5] = 500.0;
        }
    });
}
