//! The laws of a datafit, at two random points of its scores.

use proptest::collection::vec;
use prox_datafits::{Datafit, Measure, Smoothness};

use crate::Violation;
use crate::runner::Runner;
use crate::violation::{Verdict, require};

/// The scores are drawn from within this of 0.
const RANGE: f64 = 4.0;
/// The step of a central difference, and the relative error that it is allowed.
const STEP: f64 = 1e-5;
const DIFFERENCE_ERROR: f64 = 1e-6;
/// The relative error that is allowed of anything else.
const ROUNDING: f64 = 1e-11;

type Law = fn(&dyn Datafit, &[f64], &[f64]) -> Verdict;

pub(crate) fn check(runner: &Runner, datafit: &dyn Datafit, rows: usize) -> Result<(), Violation> {
    let points = [(); 2].map(|()| vec(-RANGE..RANGE, rows * datafit.outputs()));
    let laws: [(&str, Law); 5] = [
        ("gradient", gradient),
        ("curvature", curvature),
        ("infimum", infimum),
        ("shape", shape),
        ("by_rows", by_rows),
    ];
    laws.into_iter().try_for_each(|(name, law)| {
        runner.run::<f64, _>(name, &points, &|[z, w]| law(datafit, z, w))
    })
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn size(a: &[f64]) -> f64 {
    a.iter().map(|a| a.abs()).sum()
}

fn along(z: &[f64], length: f64, direction: &[f64]) -> Vec<f64> {
    z.iter().zip(direction).map(|(z, d)| z + length * d).collect()
}

fn gradient_at(f: &dyn Datafit, z: &[f64]) -> Vec<f64> {
    let mut gradient = vec![0.0; z.len()];
    f.gradient(z, &mut gradient);
    gradient
}

fn hessian_times(f: &dyn Datafit, z: &[f64], direction: &[f64]) -> Vec<f64> {
    let mut product = direction.to_vec();
    f.curvature(z).apply(f.outputs(), &mut product);
    product
}

fn is_near(a: &[f64], b: &[f64], error: f64) -> bool {
    size(&along(a, -1.0, b)) <= error
}

/// f lies above its tangents, far away and nearby.
fn gradient(f: &dyn Datafit, z: &[f64], w: &[f64]) -> Verdict {
    let (value, gradient) = (f.value(z), gradient_at(f, z));
    for length in [1.0, STEP, -STEP].into_iter().filter(|_| value != f64::INFINITY) {
        let (other, tangent) = (f.value(&along(z, length, w)), value + length * dot(&gradient, w));
        let error = ROUNDING * (value.abs() + size(&gradient));
        require!(
            other >= tangent - error,
            "f(z + {length}·w) is {other:?}, but its tangent has {tangent:?}"
        );
    }
    Ok(())
}

/// The curvature lies below its bound, and is the rate at which the gradient changes.
fn curvature(f: &dyn Datafit, z: &[f64], w: &[f64]) -> Verdict {
    let curvature = f.curvature(z);
    require!(curvature.bound().len() == z.len(), "it has {} numbers", curvature.bound().len());
    let (apart, mut gradient) = (gradient_at(f, z), vec![0.0; z.len()]);
    let together = f.gradient_and_curvature(z, &mut gradient);
    for (own, other) in [(&gradient[..], &apart[..]), (together.bound(), curvature.bound())] {
        require!(
            own == other || is_near(own, other, ROUNDING * size(other)),
            "`gradient_and_curvature` gives {own:?} in place of {other:?}"
        );
    }
    if f.shape().smoothness < Smoothness::Twice {
        return Ok(());
    }
    let product = hessian_times(f, z, w);
    let (square, bound) =
        (dot(&product, w), w.iter().zip(curvature.bound()).map(|(w, d)| d * w * w).sum::<f64>());
    require!(square <= (1.0 + ROUNDING) * bound, "wᵀHw is {square:?}, above its bound {bound:?}");
    let [ahead, behind] = [STEP, -STEP].map(|length| gradient_at(f, &along(z, length, w)));
    let differences =
        Vec::from_iter(ahead.iter().zip(&behind).map(|(a, b)| (a - b) / (2.0 * STEP)));
    let error = DIFFERENCE_ERROR * (size(&product) + size(&ahead));
    require!(
        is_near(&product, &differences, error),
        "Hw is {product:?}, but differences give {differences:?}"
    );
    Ok(())
}

/// No point lies below the infimum, also downhill from z.
fn infimum(f: &dyn Datafit, z: &[f64], _: &[f64]) -> Verdict {
    let (infimum, mut point, mut length) = (f.infimum(), z.to_vec(), 1.0);
    for _ in 0..z.len().min(8) * 4 {
        let value = f.value(&point);
        require!(
            value >= infimum - ROUNDING * value.abs(),
            "f is {value:?} at {point:?}, below {infimum:?}"
        );
        let next = along(&point, -length, &gradient_at(f, &point));
        (point, length) =
            if f.value(&next) < value { (next, 2.0 * length) } else { (point, 0.25 * length) };
    }
    Ok(())
}

/// What the shape and the weights claim is true.
fn shape(f: &dyn Datafit, z: &[f64], w: &[f64]) -> Verdict {
    let (shape, k, value) = (f.shape(), f.outputs(), f.value(z));
    let is_same = |other: Vec<f64>| {
        let other = f.value(&other);
        other == value
            || (other - value).abs() <= ROUNDING * (value.abs() + size(&gradient_at(f, z)))
    };
    let shifted = (0..z.len()).map(|l| z[l] + w[l - l % k]).collect();
    require!(!shape.is_shift_invariant || is_same(shifted), "a shift of a row's scores changes f");
    let is_hidden = |l: usize| f.weights().and_then(|weights| weights.get(l / k)) == Some(&0.0);
    let hidden = (0..z.len()).map(|l| if is_hidden(l) { f64::NAN } else { z[l] }).collect();
    require!(is_same(hidden), "a row of weight 0 changes f");
    let [here, there] = [z, w].map(|at| hessian_times(f, at, w));
    require!(
        !shape.is_quadratic || is_near(&here, &there, ROUNDING * size(&here)),
        "the curvature differs at w"
    );
    Ok(())
}

/// The rows add up to f, and the gradient at w has the Fenchel–Young gap `f(z) − f(w) − ∇f(w)ᵀ(z − w)`.
fn by_rows(f: &dyn Datafit, z: &[f64], w: &[f64]) -> Verdict {
    let (Some(rows), k, duals) = (f.by_rows(), f.outputs(), gradient_at(f, w)) else {
        return Ok(());
    };
    let (mut gradient, [mut loss, mut gap]) = (vec![0.0; z.len()], [0.0; 2]);
    for (i, (scores, duals)) in z.chunks(k).zip(duals.chunks(k)).enumerate() {
        rows.get()
            .derivatives(i, 0.0, scores, &mut gradient[i * k..][..k], None)
            .map_err(|error| error.to_string())?;
        let sums = rows.get().measure(i, Measure { scores, duals, wants_gap: true, unit: 0.0 });
        [loss, gap] = sums
            .map(|sums| [loss + sums[0].value, gap + sums[1].value])
            .map_err(|error| error.to_string())?;
    }
    let ([value, other], own) = ([z, w].map(|at| f.value(at)), gradient_at(f, z));
    let (expected, error) = (
        value - other - dot(&duals, &along(z, -1.0, w)),
        ROUNDING * (value.abs() + other.abs() + size(&duals)),
    );
    if expected.is_finite() {
        require!(
            (loss - value).abs() <= error,
            "the rows add up to {loss:?}, and not to {value:?}"
        );
        require!(
            is_near(&gradient, &own, ROUNDING * size(&own)),
            "the rows' gradient is {gradient:?}, and not {own:?}"
        );
        require!(
            (gap - expected).abs() <= error,
            "the gap of the gradient at w is {gap:?}, and not {expected:?}"
        );
    }
    Ok(())
}
