//! Columns that depend on each other, with no penalty. They reach the same scores as the
//! independent ones among them, and so have the same least objective.

use prox_fit::{Dataset, Fit, Loss, Options, Rows, Status, fit};
use rand::RngExt;

use crate::ellipsoid::{least_objective, minimize};
use crate::table::{LOSSES, Table, loss_at, normal, rng};

/// A target for the score `z`. `size` scales quantities and counts.
fn target(loss: Loss, z: f64, size: f64) -> f64 {
    match loss {
        _ if loss.is_classification() => z.signum(),
        Loss::Poisson => (size * (z / 2.0).exp()).floor(),
        _ => size * z,
    }
}

/// `least` is good to `accuracy`, and no weight needs to be near `largest`.
fn check(fit: &Fit, least: f64, accuracy: f64, largest: f64, context: &str) {
    let report = fit.report;
    let weight = fit.model.weights().iter().fold(0.0, |most: f64, weight| most.max(weight.abs()));
    let context = format!("{context}: {report:?}, least {least}, weight {weight:e}");
    let (allowed, rounding) = (1e-4 * least.abs(), accuracy * least.abs() + 1e-9);
    assert_eq!(report.status, Status::Converged, "{context}");
    assert!((-rounding..=allowed + rounding).contains(&(report.objective - least)), "{context}");
    if let Some(gap) = report.gap {
        assert!(gap <= allowed + rounding, "{context}");
        assert!(report.objective - gap <= least + rounding, "{context}");
    }
    assert!(weight <= largest, "{context}");
}

/// Two numbers and a text of three values, to which `dependent` adds columns.
fn check_small(dependent: impl Fn(&[f64]) -> Vec<f64>) {
    for seed in 0..108 {
        let (loss, rng) = (LOSSES[seed as usize % 9], &mut rng(seed));
        let count = [6, 12, 40, 200][rng.random_range(0..4)];
        let size = [1.0, 30.0, 1e4][rng.random_range(0..3)];
        let (mut rows, mut targets) = (Vec::new(), Vec::new());
        for i in 0..count {
            let [a, b] = [(); 2].map(|()| (100.0 * normal(rng)).round() / 100.0);
            let value = if i < 3 { i } else { rng.random_range(0..3) };
            rows.push(vec![a, b, f64::from(value == 1), f64::from(value == 2)]);
            targets.push(target(loss, a - 0.5 * f64::from(value) + 1.5 * normal(rng), size));
        }
        if loss.is_classification() {
            // Rows of both classes keep the optimum finite.
            rows.extend_from_within(..6);
            targets.extend_from_within(..6);
            targets[..6].iter_mut().for_each(|y| *y = -*y);
        }
        let mut table = Table::new(rows, targets);
        // The reference wants weights of size 1, so it measures a quantity in units of `size`.
        let (unit, power, scaled) = match loss {
            Loss::Squared => (size, 2, loss),
            Loss::Huber(delta) => (size, 2, Loss::Huber(delta / size)),
            Loss::EpsilonInsensitive(width) => (size, 1, Loss::EpsilonInsensitive(width / size)),
            Loss::Absolute | Loss::Quantile(_) => (size, 1, loss),
            _ => (1.0, 1, loss),
        };
        let mut plain = table.clone();
        plain.targets.iter_mut().for_each(|y| *y /= unit);
        if loss == Loss::Poisson {
            // A value whose few counts are all 0 would have no finite weight.
            plain.targets.iter_mut().for_each(|y| *y += f64::from(count < 40));
            table.targets.clone_from(&plain.targets);
        }
        let least = unit.powi(power) * least_objective(&plain, &Options::new(scaled), &[1.0; 4]);
        table.rows.iter_mut().for_each(|row| *row = dependent(row));
        for sparse in [false, true] {
            let context = format!("seed {seed}, {loss:?}, {count} rows, size {size}");
            check(&table.fit(sparse, &Options::new(loss)), least, 1e-8, 300.0 * unit, &context);
        }
    }
}

#[test]
fn an_indicator_for_every_value() {
    check_small(|row| [row, &[1.0 - row[2] - row[3]]].concat());
}

#[test]
fn a_column_that_is_the_sum_of_two() {
    check_small(|row| [row, &[row[0] + row[1]]].concat());
}

#[test]
fn a_sum_that_holds_only_to_the_rounding_of_a_large_offset() {
    check_small(|row| {
        let (a, b) = (row[0] + 2000.0, row[1] + 1e4);
        vec![a, b, row[2], row[3], a + b]
    });
}

#[test]
fn many_dependences_at_once() {
    check_small(|row| {
        let rest = 1.0 - row[2] - row[3];
        [row, &[rest, 1.0 - rest, row[0], 1.8 * row[1] + 32.0, 0.1 * row[0] - 7.0 * row[2]]]
            .concat()
    });
}

/// The least mean loss of `w₀a + w₁b + c`, with a `c` for each group of rows `[a, b, y]`.
///
/// Bisection finds each `c`, and the ellipsoid method the two weights. At a kink, the subgradients
/// on its two sides are blended so that those of a group cancel, as they must at the best `c`.
fn least_by_groups(loss: Loss, groups: &[Vec<[f64; 3]>], size: f64) -> f64 {
    let unit = if loss.is_classification() || loss == Loss::Poisson { 1.0 } else { size };
    let count = groups.iter().map(Vec::len).sum::<usize>() as f64;
    minimize(2, 10.0 * unit, 1e-7, |w| {
        let mut total = [0.0; 4];
        for rows in groups {
            let sums = |c: f64| {
                rows.iter().fold([0.0; 4], |sums, &[a, b, y]| {
                    let (value, s) = loss_at(loss, w[0] * a + w[1] * b + c, y);
                    [sums[0] + value, sums[1] + s, sums[2] + s * a, sums[3] + s * b]
                })
            };
            let (mut low, mut high) = (-64.0 * unit, 64.0 * unit);
            for _ in 0..34 {
                let middle = (low + high) / 2.0;
                if sums(middle)[1] > 0.0 { high = middle } else { low = middle }
            }
            let (left, right) = (sums(low), sums(high));
            let blend = if right[1] > left[1] {
                (right[1] / (right[1] - left[1])).clamp(0.0, 1.0)
            } else {
                0.0
            };
            (0..4).for_each(|k| total[k] += (blend * left[k] + (1.0 - blend) * right[k]) / count);
        }
        (total[0], total[2..].to_vec())
    })
}

/// Two numbers, their sum, and a text of so many `values`, given under so many `names`,
/// of which every other joins pairs of values, and once more as a number. The
/// columns that depend on no others are fitted too.
fn check_large(count: usize, values: u32, names: u32, losses: &[Loss]) {
    for (seed, &loss) in (0..).zip(losses) {
        let rng = &mut rng(seed);
        let size = [1.0, 30.0][rng.random_range(0..2)];
        let (mut targets, mut groups) = (Vec::new(), vec![Vec::new(); values as usize]);
        let mut matrices = [(); 2].map(|()| (vec![0], Vec::new(), Vec::new()));
        for i in 0..count as u32 {
            let [a, b] = [(); 2].map(|()| (100.0 * normal(rng)).round() / 100.0);
            let value = if i == 0 { 0 } else { rng.random_range(0..values) };
            let y = target(loss, a + f64::from(value % 3) - 1.0 + 2.0 * normal(rng), size);
            targets.push(y);
            groups[value as usize].push([a, b, y]);
            let independent = [(0, a), (1, b), (3 + value, f64::from(value > 0))];
            let mut all = vec![(0, a), (1, b), (2, a + b)];
            all.extend((0..names).map(|name| (3 + name * values + value / (1 + name % 2), 1.0)));
            all.push((3 + names * values, 1.1 * f64::from(value)));
            for ((offsets, indices, entries), row) in
                matrices.iter_mut().zip([&independent[..], &all])
            {
                indices.extend(row.iter().map(|entry| entry.0));
                entries.extend(row.iter().map(|entry| entry.1));
                offsets.push(entries.len());
            }
        }
        let least = least_by_groups(loss, &groups, size);
        for (kind, (offsets, indices, entries)) in ["independent", "all"].iter().zip(matrices) {
            let rows = Rows::sparse(&offsets, &indices, &entries, (4 + names * values) as usize);
            let data = Dataset::new(rows.unwrap(), &targets).unwrap();
            let context = format!("seed {seed}, {loss:?}, {values} values, {kind} columns");
            check(&fit(&data, &Options::new(loss)).unwrap(), least, 1e-6, 300.0 * size, &context);
        }
    }
}

#[test]
fn enough_columns_to_begin_with_conjugate_gradients() {
    check_large(2000, 250, 3, &LOSSES);
}

#[test]
fn values_of_few_rows_each_between_which_a_median_is_free() {
    check_large(1500, 500, 2, &[Loss::Quantile(0.5); 24]);
}

#[test]
fn many_more_columns_than_rows() {
    check_large(100, 10, 60, &LOSSES.repeat(2));
}

#[test]
fn too_many_of_both_to_factor() {
    check_large(3200, 200, 22, &LOSSES);
}

#[test]
fn equal_columns_share_their_weight_equally() {
    for loss in LOSSES {
        let mut table = Table::random(loss, 60, 3, 1);
        table.rows.iter_mut().for_each(|row| row[2] = row[0]);
        let model = table.fit(true, &Options::new(loss)).model;
        let ratio = model.weights()[2] / model.weights()[0];
        assert!((ratio - 1.0).abs() < 1e-2, "{loss:?}: {ratio}");
    }
}

#[test]
fn a_model_that_rounding_spoils_in_the_units_of_the_data_has_not_converged() {
    // Near 1e16 floats are 2 apart, so no intercept is near the mean, 1e16 + 1.
    let table = Table::new(vec![vec![]; 2], vec![1e16, 1e16 + 2.0]);
    let report = table.fit(false, &Options::new(Loss::Squared)).report;
    assert_eq!((report.objective, report.status), (1.0, Status::NotConverged));
}
