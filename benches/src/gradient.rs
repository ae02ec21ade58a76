//! The baseline: a (proximal) gradient step on the same kernels, which also returns its loss.
//!
//! It checks nothing, takes one `exp` for a logistic value and derivative together, and skips a
//! row whose derivative is 0.

use prox_kernels::baseline::{gradient_pass, shrinking_pass};
use prox_kernels::{Float, add_rows, axpy, axpy_scale, axpy_shrink, dot, row_dots, scale, shrink};

use crate::problem::{Kind, L1_WEIGHT, L2_WEIGHT, Penalty, Problem};

/// A batch is taken in groups of rows of about this size, so that their second pass finds them in
/// the first-level cache.
const GROUP_BYTES: usize = 32 * 1024;

/// The steps are too long for least squares, and would overflow within a few hundred. Overflowed
/// numbers cost the same, but would be no honest training run, so the step size is divided by d.
fn stable<T: Float>(kind: Kind, eta: T, d: usize) -> T {
    if kind == Kind::Squares { eta * T::of(1.0 / d as f64) } else { eta }
}

#[inline(always)]
pub(crate) fn value_and_derivative<T: Float>(kind: Kind, z: T) -> (T, T) {
    match kind {
        Kind::Squares => (T::of(0.5) * z * z, z),
        Kind::Hinge if z > T::ZERO => (z, T::ONE),
        Kind::Hinge => (T::ZERO, T::ZERO),
        Kind::Logistic => {
            let odds = (-z.abs()).exp();
            let derivative = if z > T::ZERO { T::ONE } else { odds } / (T::ONE + odds);
            (z.max(T::ZERO) + odds.ln_1p(), derivative)
        }
    }
}

/// An epoch of steps on one row each, with two passes for each. Returns the sum of the losses.
#[inline(always)]
pub(crate) fn rows<T: Float>(kind: Kind, penalty: Penalty, problem: &Problem<T>, x: &mut [T]) -> T {
    let mut total = T::ZERO;
    for (eta, a, b) in problem.batches(1) {
        let eta = stable(kind, eta, problem.d);
        let (value, derivative) = value_and_derivative(kind, dot(a, x) + b[0]);
        total += value;
        let c = -eta * derivative;
        match penalty {
            Penalty::None if c == T::ZERO => {}
            Penalty::None => axpy(c, a, x),
            Penalty::SquaredL2 => axpy_scale(c, a, (T::ONE + eta * T::of(L2_WEIGHT)).recip(), x),
            Penalty::L1 => axpy_shrink(c, a, eta * T::of(L1_WEIGHT), T::ONE, x),
        }
    }
    total
}

/// The same in one pass for each row. It looks or fetches ahead, as a proximal epoch does.
#[inline(always)]
pub(crate) fn epoch<T: Float>(
    kind: Kind,
    penalty: Penalty,
    problem: &Problem<T>,
    etas: &[T],
    x: &mut [T],
) -> T {
    let row = |t: usize| &problem.rows[t.min(problem.bs.len() - 1) * problem.d..][..problem.d];
    let (mut product, mut total) = (dot(row(0), x), T::ZERO);
    let (mut c, mut a, mut factor) = (T::ZERO, row(0), T::ONE);
    for (t, (&eta, &b)) in etas.iter().zip(&problem.bs).enumerate() {
        let eta = stable(kind, eta, problem.d);
        let (value, derivative) = value_and_derivative(kind, product + b);
        total += value;
        if penalty == Penalty::L1 {
            let (c, threshold) = (-eta * derivative, eta * T::of(L1_WEIGHT));
            product = shrinking_pass(c, row(t), threshold, x, row(t + 1), row(t + 2));
            continue;
        }
        let [ax, overlap] = gradient_pass(c, a, factor, x, row(t + 1), row(t));
        (c, a) = (-eta * derivative, row(t));
        if penalty == Penalty::SquaredL2 {
            factor = (T::ONE + eta * T::of(L2_WEIGHT)).recip();
        }
        product = factor * (ax + c * overlap);
    }
    axpy_scale(c, a, factor, x);
    total
}

/// An epoch of steps on `m` rows each. Returns the sum of the losses.
#[inline(always)]
pub(crate) fn batches<T: Float>(
    kind: Kind,
    penalty: Penalty,
    m: usize,
    problem: &Problem<T>,
    x: &mut [T],
) -> T {
    let group = (GROUP_BYTES / size_of_val(x)).max(1).next_multiple_of(4);
    let (mut total, mut before, mut coefficients) = (T::ZERO, x.to_vec(), vec![T::ZERO; group]);
    for (eta, rows, bs) in problem.batches(m) {
        let eta = stable(kind, eta, problem.d);
        let rate = -eta / T::of(bs.len() as f64);
        before.copy_from_slice(x);
        for (rows, bs) in rows.chunks(group * problem.d).zip(bs.chunks(group)) {
            let coefficients = &mut coefficients[..bs.len()];
            row_dots(rows, &before, coefficients);
            for (c, &b) in coefficients.iter_mut().zip(bs) {
                let (value, derivative) = value_and_derivative(kind, *c + b);
                (total, *c) = (total + value, rate * derivative);
            }
            add_rows(coefficients, rows, x);
        }
        match penalty {
            Penalty::None => {}
            Penalty::SquaredL2 => scale((T::ONE + eta * T::of(L2_WEIGHT)).recip(), x),
            Penalty::L1 => shrink(eta * T::of(L1_WEIGHT), T::ONE, x),
        }
    }
    total
}
