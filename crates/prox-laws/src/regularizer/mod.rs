//! The laws of a regularizer.

mod conjugate;
mod probe;
mod structure;

use std::iter::successors;

use proptest::prelude::*;
use proptest::sample::select;
use prox_conjugates::Float;
use prox_regularizers::Regularizer;

pub(crate) use self::probe::Probe;
use self::probe::{Law, rounded};
use crate::Violation;
use crate::inputs::{any_step_size, long_dimensions, positive, vector};
use crate::rounding::{allowance, along, distance, dot, minus, narrow, norm, widen};
use crate::runner::{Runner, shortest};
use crate::violation::{Verdict, require};

/// A point, and a second one that also serves as a direction.
#[derive(Debug)]
struct Points<T> {
    eta: T,
    x: Vec<T>,
    w: Vec<T>,
}

/// How far outside its set a constraint's value may still be 0, as a fixed tolerance would have it.
const LOOSEST_CONSTRAINT: f64 = 1e-3;

/// How many coordinates, from each end of x, are moved along with another.
const PARTNERS: usize = 8;

/// More rows than a step hands to `jacobian_factor` at once.
const MANY_ROWS: usize = 37;

/// Projections after which a plain one is inside its set, if it ever will be.
const MOST_PROJECTIONS: usize = 4;

/// A long x costs about as much as this many short ones, and gets that many times fewer cases.
const LONG_COST: u32 = 16;

/// The laws that hold for the term of a block too.
fn laws<T: Float>() -> [Law<T>; 12] {
    [
        ("prox in the domain", in_domain),
        ("variational inequality", variational_inequality),
        ("firm nonexpansiveness", firm_nonexpansiveness),
        ("envelope's gradient", envelope_gradient),
        ("envelope's value", envelope_value),
        ("jacobian_factor", jacobian_factor),
        ("shrinkage", structure::shrinkage),
        ("is_separable", structure::is_separable),
        ("is_absolutely_symmetric", structure::is_absolutely_symmetric),
        ("euclidean_weight", structure::euclidean_weight),
        ("conjugate", conjugate::value),
        ("conjugate_gauge", conjugate::gauge),
    ]
}

pub(crate) fn check<T: Float>(
    runner: &Runner,
    r: &dyn Regularizer<T>,
    dimensions: &[usize],
) -> Result<(), Violation> {
    let run = |runner: Runner,
               (name, law): Law<T>,
               etas: &BoxedStrategy<(T, T)>,
               dimensions: &[usize]| {
        shortest(dimensions, |dimensions| {
            let etas = etas.clone();
            let points = select(dimensions.to_vec())
                .prop_flat_map(move |d| (etas.clone(), vector(d), vector(d)))
                .prop_map(|((eta, scale), x, w)| {
                    let [x, w] = [x, w].map(|x: Vec<T>| x.iter().map(|&x| scale * x).collect());
                    Points { eta, x, w }
                });
            runner.run::<T, _>(name, &points, &|Points { eta, x, w }: &Points<T>| {
                law(&Probe::new(r, *eta), &widen(x), &widen(w))
            })
        })
    };
    // Each step size comes with a factor on x. A long step shows its faults only on a large x.
    let usual = (positive(), Just(T::ONE)).boxed();
    let with_scale =
        |(eta, is_scaled): (T, bool)| (eta, if is_scaled { eta.max(T::ONE) } else { T::ONE });
    let extreme = (any_step_size(), any::<bool>()).prop_map(with_scale).boxed();
    let blocks: Law<T> = ("blocks", |r, x, w| structure::blocks(r, x, w, &laws()));
    laws().into_iter().chain([blocks]).try_for_each(|law| run(*runner, law, &usual, dimensions))?;

    // These laws pin down the prox, which is all that a solver takes so far.
    let long = long_dimensions(r);
    let of_prox = ["variational inequality", "jacobian_factor", "shrinkage"];
    laws().into_iter().filter(|(name, _)| of_prox.contains(name)).try_for_each(|law| {
        run(*runner, law, &extreme, dimensions)?;
        if long.is_empty() { Ok(()) } else { run(runner.fewer(LONG_COST), law, &usual, &long) }
    })
}

fn in_domain<T: Float>(r: &Probe<T>, x: &[f64], _: &[f64]) -> Verdict {
    let p = r.prox(x);
    require!(p.iter().all(|p| p.is_finite()), "the prox of x is {p:?}");
    require!(r.value(x) > f64::NEG_INFINITY, "r(x) is {:?}", r.value(x));
    // A constraint with a fixed tolerance cannot be expected to hold points this coarse.
    if allowance::<T>(norm(&p)) > T::EPSILON.widen().sqrt() {
        return Ok(());
    }
    // A plain projection misses its set by the rounding of x, and projecting again makes up for
    // that. A solver can do no more, so the value must accept what rounding is then left.
    let error = r.error(&[x, &p]);
    let mut again = successors(Some(p.clone()), |y| Some(r.nearest(y))).take(MOST_PROJECTIONS);
    require!(
        again.any(|y| distance(&y, &p) <= error && r.value(&y).is_finite()),
        "r is {:?} at {p:?}, the prox of x; a constraint's value must allow for rounding",
        r.value(&p)
    );
    Ok(())
}

/// `(x − p)/η` is a subgradient of r at p: `r(y) ≥ r(p) + (x − p)ᵀ(y − p)/η` for every y.
fn variational_inequality<T: Float>(r: &Probe<T>, x: &[f64], w: &[f64]) -> Verdict {
    let p = r.prox(x);
    let (at_p, moved) = (r.value(&p), minus(x, &p));
    if at_p.is_infinite() {
        return Ok(());
    }
    let is_above_plane = |y: &[f64], leeway: f64| {
        let (at_y, offset) = (r.value(y), minus(y, &p));
        let plane = at_p + dot(&moved, &offset) / r.eta;
        let error = r.error(&[x, w, &p, y]);
        let slack =
            (error * (norm(&offset) + norm(&moved) + error) + leeway * norm(&moved)) / r.eta;
        require!(
            at_y >= plane || at_y >= plane - slack - r.value_error(&p, error),
            "with p = {p:?} as the prox of x, r({y:?}) must be at least {plane:?}, but is {at_y:?}"
        );
        Ok(())
    };
    // If the prox has a wrong weight, the right point is its result for another η.
    let retuned = [0.5, 0.99, 1.01, 2.0].map(|factor| r.prox_with(factor * r.eta, x));
    for far in retuned.into_iter().chain([x.to_vec(), w.to_vec(), r.prox(w)]) {
        let near = rounded::<T>(&along(&p, 0.01, &minus(&far, &p)));
        is_above_plane(&far, 0.0)?;
        is_above_plane(&near, 0.0)?;
    }
    // A prox may keep to a part of the domain, so find other points without it: move the coordinate
    // that was pushed hardest back, alone or with one other, which keeps a sum or a difference.
    let d = x.len();
    let hardest = (0..d).max_by(|&i, &j| moved[i].abs().total_cmp(&moved[j].abs())).unwrap_or(0);
    for (j, length) in (0..d).take(PARTNERS).flat_map(|j| [(d - 1 - j, 0.1), (j, 1.0)]) {
        for sign in [-1.0, 0.0, 1.0] {
            let mut y = p.clone();
            y[hardest] += f64::copysign(length, moved[hardest]);
            y[j] += sign * length;
            is_above_plane(&rounded::<T>(&y), LOOSEST_CONSTRAINT)?;
        }
    }
    Ok(())
}

/// `‖p − q‖² ≤ (p − q)ᵀ(x − y)`, for the proxes p of x and q of y.
fn firm_nonexpansiveness<T: Float>(r: &Probe<T>, x: &[f64], w: &[f64]) -> Verdict {
    let p = r.prox(x);
    for y in far_and_near::<T>(x, w) {
        let q = r.prox(&y);
        let (before, after) = (minus(x, &y), minus(&p, &q));
        let error = r.error(&[x, &y, &p, &q]);
        let slack = error * (norm(&before) + norm(&after) + error);
        require!(
            dot(&after, &after) <= dot(&after, &before) + slack,
            "the prox takes x to {p:?}, and {y:?} to {q:?}"
        );
    }
    Ok(())
}

fn far_and_near<T: Float>(x: &[f64], w: &[f64]) -> [Vec<f64>; 2] {
    [w.to_vec(), rounded::<T>(&along(x, 0.01, w))]
}

/// The envelope at x as the prox gives it, and the error allowed in that.
fn expected_envelope<T: Float>(r: &Probe<T>, x: &[f64]) -> (f64, f64) {
    let p = r.prox(x);
    let (moved, error) = (distance(x, &p), r.error(&[x, &p]));
    let slack = error * (moved + error) / r.eta + r.value_error(&p, error);
    (r.value(&p) + moved * moved / (2.0 * r.eta), slack)
}

/// The gradient is `(x − p)/η` and the curvature is from 0 to `1/η`, which pins every difference.
fn envelope_gradient<T: Float>(r: &Probe<T>, x: &[f64], w: &[f64]) -> Verdict {
    let p = r.prox(x);
    for y in far_and_near::<T>(x, w) {
        let step = minus(&y, x);
        let least = dot(&minus(x, &p), &step) / r.eta;
        let most = least + dot(&step, &step) / (2.0 * r.eta);
        let slack = expected_envelope(r, x).1
            + expected_envelope(r, &y).1
            + r.error(&[x, &y, &p]) * norm(&step) / r.eta;
        let rise = r.envelope(&y) - r.envelope(x);
        require!(
            slack.is_infinite() || (least - slack <= rise && rise <= most + slack),
            "from x to {y:?} the envelope rises by {rise:?}, where its gradient allows {least:?} to {most:?}"
        );
    }
    Ok(())
}

fn envelope_value<T: Float>(r: &Probe<T>, x: &[f64], _: &[f64]) -> Verdict {
    let (found, (expected, slack)) = (r.envelope(x), expected_envelope(r, x));
    require!(
        slack.is_infinite() || (found - expected).abs() <= slack,
        "the envelope is {found:?}, but r(p) + ‖p − x‖²/(2η) is {expected:?}"
    );
    Ok(())
}

/// Numbers within ±1 that have no simple relation to each other.
fn scattered(dimension: usize, phase: f64) -> Vec<f64> {
    (0..dimension).map(|j| (phase + j as f64).powi(2).sin()).collect()
}

/// `F` at `x` times each of `rows`, and whether the regularizer has offered it.
fn factor<T: Float>(r: &Probe<T>, x: &[f64], rows: &[f64]) -> (Vec<f64>, bool) {
    let (output, mut rows) = (narrow(&r.prox(x)), narrow(rows));
    let scratch = &mut r.scratch.borrow_mut();
    let is_offered = r.r.jacobian_factor(T::of(r.eta), &narrow(x), &output, &mut rows, scratch);
    (widen(&rows), is_offered)
}

fn jacobian_factor<T: Float>(r: &Probe<T>, x: &[f64], w: &[f64]) -> Verdict {
    let d = x.len();
    let v = scattered(d, 1.0);
    let both = rounded::<T>(&[w, &v].concat());
    let (rows, is_offered) = factor(r, x, &both);
    if !is_offered {
        require!(rows == both, "it returns false, but has changed the rows {both:?} to {rows:?}");
        return Ok(());
    }
    for count in [1, MANY_ROWS] {
        let (many, _) = factor(r, x, &both.repeat(count)[..count * d]);
        for (i, (found, alone)) in many.chunks(d).zip(rows.chunks(d).cycle()).enumerate() {
            require!(
                distance(found, alone) <= allowance::<T>(norm(&both)),
                "row {i} of {count} becomes {found:?}, but the same row as one of two {alone:?}"
            );
        }
    }
    require!(
        norm(&rows[..d]) <= norm(w) + allowance::<T>(norm(w)),
        "F takes w to {:?}, but a prox lengthens nothing",
        &rows[..d]
    );

    // Round numbers sit on kinks, so move off them. A piece narrower than the difference's step
    // can still mislead it, but not at five points.
    let size = norm(x).max(T::EPSILON.widen().cbrt());
    let compare = |phase: f64| {
        let x = rounded::<T>(&along(x, 0.05 * size, &scattered(d, phase)));
        let (rows, true) = factor(r, &x, &both) else { return Ok(()) };
        let (p, step) = (r.prox(&x), T::EPSILON.widen().cbrt() * size);
        let ahead = minus(&r.prox(&along(&x, step, &v)), &p);
        let behind = minus(&p, &r.prox(&along(&x, -step, &v)));
        let error_bound = (distance(&ahead, &behind) + r.error(&[&x, &p])) / step + step / size;
        for (u, image) in [(w, &rows[..d]), (&v, &rows[d..])] {
            let expected = (dot(u, &ahead) + dot(u, &behind)) / (2.0 * step);
            let found = dot(image, &rows[d..]);
            require!(
                (found - expected).abs() <= error_bound * norm(u),
                "at {x:?}, uᵀFᵀFv is {found:?} but differences of the prox give {expected:?}, for u = {u:?} and v = {v:?}"
            );
        }
        Ok(())
    };
    compare(2.0).or_else(|finding| {
        let agrees = [3.3, 4.6, 5.9, 7.2].into_iter().any(|phase| compare(phase).is_ok());
        if agrees { Ok(()) } else { Err(finding) }
    })
}
