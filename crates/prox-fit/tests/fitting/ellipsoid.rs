//! An independent solver: the ellipsoid method, which needs only subgradients.

use prox_fit::Options;

use crate::table::{Table, dot, loss_at};

/// The least objective for a table of a few columns of size about 1, once column `j` is multiplied
/// by `scales[j]`. The best weights must lie within `RADIUS` of 0.
pub(crate) fn least_objective(table: &Table, options: &Options, scales: &[f64]) -> f64 {
    const RADIUS: f64 = 100.0;
    let d = table.columns();
    let n = d + 1;
    let evaluate = |x: &[f64]| {
        let (mut value, mut gradient) = (0.0, vec![0.0; n]);
        let total: f64 = table.weights.iter().sum();
        for ((row, &y), weight) in table.rows.iter().zip(&table.targets).zip(&table.weights) {
            let z = dot(row, x) + if options.intercept { x[d] } else { 0.0 };
            let (loss, subgradient) = loss_at(options.loss, z, y);
            let fraction = weight / total;
            if fraction > 0.0 {
                value += fraction * loss;
                (0..d).for_each(|j| gradient[j] += fraction * subgradient * row[j]);
                gradient[d] += fraction * subgradient * f64::from(options.intercept);
            }
        }
        for j in 0..d {
            let w = x[j] / scales[j];
            value += options.l1 * w.abs() + options.l2 * w * w / 2.0;
            gradient[j] += (options.l1 * w.signum() + options.l2 * w) / scales[j];
        }
        (value, gradient)
    };

    minimize(n, RADIUS, 1e-11, evaluate)
}

/// The least value, to this relative `accuracy`, of a convex function of `n ≥ 2` variables whose
/// minimizer is within `radius` of 0. `evaluate` gives a value and a subgradient.
pub(crate) fn minimize(
    n: usize,
    radius: f64,
    accuracy: f64,
    evaluate: impl Fn(&[f64]) -> (f64, Vec<f64>),
) -> f64 {
    // The ellipsoid is `x + B·ball`, with `axes` the columns of `B`.
    let mut x = vec![0.0; n];
    let mut axes: Vec<Vec<f64>> =
        (0..n).map(|j| (0..n).map(|k| radius * f64::from(j == k)).collect()).collect();
    let (mut best, mut bound) = (f64::INFINITY, f64::NEG_INFINITY);
    let size = n as f64;
    for _ in 0..200 * n * n {
        let (value, gradient) = evaluate(&x);
        let mut normal: Vec<f64> = axes.iter().map(|axis| dot(axis, &gradient)).collect();
        let reach = normal.iter().fold(0.0, |norm: f64, &entry| norm.hypot(entry));
        best = best.min(value);
        bound = bound.max(value - reach);
        if best - bound <= accuracy * best.abs() + 1e-14 {
            return best;
        }
        normal.iter_mut().for_each(|entry| *entry /= reach);
        let longest: Vec<f64> =
            (0..n).map(|k| (0..n).map(|j| axes[j][k] * normal[j]).sum()).collect();
        let (widen, narrow) = (size / (size * size - 1.0).sqrt(), size / (size + 1.0));
        for k in 0..n {
            x[k] -= longest[k] / (size + 1.0);
            (0..n).for_each(|j| {
                axes[j][k] = widen * axes[j][k] + (narrow - widen) * longest[k] * normal[j]
            });
        }
    }
    panic!("the ellipsoid method left a gap of {:e}", best - bound)
}
