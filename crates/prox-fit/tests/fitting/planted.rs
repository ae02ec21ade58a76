//! Problems too large for the ellipsoid method, built around a solution from its optimality
//! conditions. Their shapes call on each way of solving a Newton system.

use prox_fit::{Dataset, Loss, Options, Rows, Status, fit};
use rand::RngExt;

use crate::table::{loss_at, normal, rng};

fn check(loss: Loss, [rows, columns, per_row]: [usize; 3], l1: f64, l2: f64) {
    let rng = &mut rng(rows as u64);
    // Each row's dual: the subgradient of its loss at the solution. They
    // cancel in pairs, as the intercept demands.
    // For the absolute loss a dual inside (−1, 1) goes with a residual of 0.
    let draw = |_| normal(rng).clamp(-1.0, 1.0);
    let duals: Vec<f64> = (0..rows / 2).map(draw).flat_map(|dual| [dual, -dual]).collect();
    let (mut offsets, mut indices, mut values) = (vec![0], Vec::new(), Vec::new());
    let mut descent = vec![0.0; columns];
    for dual in &duals {
        for block in 0..per_row {
            let j = block * (columns / per_row) + rng.random_range(0..columns / per_row);
            indices.push(j as u32);
            values.push(normal(rng));
            descent[j] -= dual * values[values.len() - 1] / rows as f64;
        }
        offsets.push(values.len());
    }
    // Each column is scaled so that minus the loss's gradient is a subgradient of the penalty.
    let (mut weights, mut scales) = (vec![0.0; columns], vec![1.0; columns]);
    for (j, entry) in descent.iter().enumerate().filter(|&(_, entry)| *entry != 0.0) {
        if l1 == 0.0 {
            weights[j] = entry / l2;
        } else if j % 16 == 0 && entry.abs() > 0.2 / rows as f64 {
            weights[j] = entry.signum() * rng.random_range(0.5..2.0);
            scales[j] = (l1 + l2 * weights[j].abs()) / entry.abs();
        } else {
            scales[j] = (0.8 * l1 / entry.abs()).min(1.0);
        }
    }
    indices.iter().zip(&mut values).for_each(|(&j, value)| *value *= scales[j as usize]);
    let mut least: f64 = weights.iter().map(|w| l1 * w.abs() + l2 * w * w / 2.0).sum();
    let mut target = |(i, &dual): (usize, &f64)| {
        let term = |k: usize| values[k] * weights[indices[k] as usize];
        let z = 3.0 + (offsets[i]..offsets[i + 1]).map(term).sum::<f64>();
        let y = z - if loss == Loss::Absolute { dual.trunc() } else { dual };
        least += loss_at(loss, z, y).0 / rows as f64;
        y
    };
    let targets: Vec<f64> = duals.iter().enumerate().map(&mut target).collect();

    let rows = Rows::sparse(&offsets, &indices, &values, columns).unwrap();
    let options = Options::new(loss).with_l1(l1).with_l2(l2);
    let fit = fit(&Dataset::new(rows, &targets).unwrap(), &options).unwrap();
    let context = format!("{loss:?}, l1 {l1}, l2 {l2}: {:?}, least {least}", fit.report);
    assert_eq!(fit.report.status, Status::Converged, "{context}");
    assert!((-1e-12..=1e-4).contains(&(fit.report.objective / least - 1.0)), "{context}");
    assert!(fit.report.objective - fit.report.gap.unwrap() <= least * (1.0 + 1e-12), "{context}");
    let nonzeros = |weights: &[f64]| weights.iter().filter(|&&weight| weight != 0.0).count();
    assert!(4 * nonzeros(fit.model.weights()) <= 5 * nonzeros(&weights), "{context}");
}

fn check_all(shape: [usize; 3]) {
    let unit = 1.0 / shape[0] as f64;
    for loss in [Loss::Squared, Loss::Absolute, Loss::Huber(1.0)] {
        for (l1, l2) in [(unit, 0.0), (0.0, 10.0 * unit), (unit, unit)] {
            check(loss, shape, l1, l2);
        }
    }
}

#[test]
fn many_more_rows_than_columns() {
    check_all([5000, 40, 4]);
}

#[test]
fn many_more_columns_than_rows() {
    check_all([60, 600, 100]);
}

#[test]
fn too_many_of_both_to_factor() {
    check_all([3200, 3600, 6]);
}
