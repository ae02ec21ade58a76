//! The laws of a loss.

mod sweep;

use proptest::prelude::*;
use prox_conjugates::{Float, Loss};
use prox_optim::{Error, ProxPoint};

use self::sweep::Margins;
use crate::Violation;
use crate::inputs::{FARTHEST_MARGIN, WIDEST_MARGIN, margin, number, positive};
use crate::required::Required;
use crate::rounding::{allowance, dual_allowance, is_reached, is_subgradient};
use crate::runner::Runner;
use crate::violation::{Verdict, require};

/// How far a curvature may be off. It only steers Newton steps.
const CURVATURE_ERROR: f64 = 0.05;

#[derive(Debug)]
struct Dual<T> {
    alpha: T,
    beta: T,
    y: T,
}

type Law<T, I> = fn(&dyn Loss<T>, &I) -> Verdict;

pub(crate) fn check<T: Float>(runner: &Runner, h: &dyn Loss<T>) -> Result<(), Violation> {
    let margins = (margin(), margin()).prop_map(|(z, w)| Margins { z, w }).boxed();
    let alpha = prop_oneof![9 => positive(), 1 => Just(T::ZERO)];
    let duals =
        (alpha, number(), number()).prop_map(|(alpha, beta, y)| Dual { alpha, beta, y }).boxed();

    // The required methods come first, so that none of their faults is laid to another.
    runner.run::<T, _>("convexity", &margins, &|input| convexity(h, input))?;
    runner.run::<T, _>("subgradient", &margins, &|input| subgradient(h, input))?;
    sweep::run("subgradient", FARTHEST_MARGIN, |input: &Margins<T>| {
        let results = [input.z, input.w].map(|z| [h.value(z), h.subgradient(z)]);
        if sweep::has_overflowed(input, results.as_flattened()) {
            Ok(())
        } else {
            subgradient(h, input)
        }
    })?;
    sweep::run("subgradient's integral", WIDEST_MARGIN, |input| sweep::integral(h, input))?;
    runner.run::<T, _>("subgradient", &duals, &|input| never_nan(h, input))?;

    let of_margins: [(_, Law<T, _>); 2] =
        [("conjugate's domain", conjugate_domain), ("Fenchel–Young", fenchel_young)];
    for (name, law) in of_margins {
        runner.run::<T, _>(name, &margins, &|input| of_overrides(law, h, input))?;
    }
    let of_duals: [(_, Law<T, _>); 4] = [
        ("solve_dual", solve_dual),
        ("prox", prox),
        ("solve_tilted_dual", solve_tilted_dual),
        ("Fenchel–Young at the dual's solution", fenchel_young_at_solution),
    ];
    for (name, law) in of_duals {
        runner.run::<T, _>(name, &duals, &|input| of_overrides(law, h, input))?;
    }
    runner.run::<T, _>("tangent", &margins, &|input| tangent(h, input))?;
    sweep::run("Fenchel–Young", WIDEST_MARGIN, |input| of_overrides(fenchel_young, h, input))?;
    sweep::run("derivatives", FARTHEST_MARGIN, |input| sweep::derivatives(h, input))?;
    sweep::run("many at once", FARTHEST_MARGIN, |input| sweep::many_at_once(h, input))
}

/// A law of the methods that may be overridden. What the provided ones give too is no fault.
fn of_overrides<T: Float, I>(law: Law<T, I>, h: &dyn Loss<T>, input: &I) -> Verdict {
    let verdict = law(h, input);
    if verdict.is_err() && verdict == law(&Required(h), input) { Ok(()) } else { verdict }
}

/// A step's search can follow the subgradient as far as it needs to.
fn never_nan<T: Float>(h: &dyn Loss<T>, &Dual { alpha, beta, y }: &Dual<T>) -> Verdict {
    let mut optimizer = ProxPoint::new(Required(h));
    let (a, eta) = if alpha > T::ZERO { (T::ONE, alpha) } else { (T::ZERO, T::ONE) };
    for b in [beta, beta + alpha * y] {
        if let Err(error @ Error::Loss { method: "subgradient", .. }) =
            optimizer.step(&mut [T::ZERO], eta, &[a], b)
        {
            return Err(error.to_string());
        }
    }
    Ok(())
}

fn convexity<T: Float>(h: &dyn Loss<T>, &Margins { z, w }: &Margins<T>) -> Verdict {
    let middle = T::of(0.5) * (z + w);
    let [at_z, at_middle, at_w] = [z, middle, w].map(|z| h.value(z).widen());
    let chord = 0.5 * (at_z + at_w);
    let run = (z.abs() + w.abs()) * (T::ONE + h.subgradient(middle).abs().min(T::MAX.sqrt()));
    let slack = allowance::<T>(1.0 + at_z.abs() + at_w.abs() + run.widen());
    require!(
        at_middle <= chord + slack,
        "h is {at_z:?} at z and {at_w:?} at w, but {at_middle:?} halfway"
    );
    Ok(())
}

fn subgradient<T: Float>(h: &dyn Loss<T>, &Margins { z, w }: &Margins<T>) -> Verdict {
    let [s, s_at_w] = [z, w].map(|z| h.subgradient(z).widen());
    let [at_z, at_w] = [z, w].map(|z| h.value(z).widen());
    require!(
        z > w || s <= s_at_w + dual_allowance::<T>(s_at_w),
        "h′ goes from {s:?} at z to {s_at_w:?} at w, and must never decrease"
    );
    if s.is_infinite() {
        return Ok(());
    }
    require!(at_z.is_finite(), "h(z) is {at_z:?}, so h′(z) must be infinite, but is {s:?}");
    let line = at_z + s * (w - z).widen();
    let slack = allowance::<T>(1.0 + at_z.abs() + (1.0 + s.abs()) * (z.abs() + w.abs()).widen());
    require!(
        at_w >= line - slack,
        "h(w) = {at_w:?} is below {line:?}, on the line through z of slope {s:?}"
    );
    Ok(())
}

fn conjugate_domain<T: Float>(h: &dyn Loss<T>, &Margins { z, w }: &Margins<T>) -> Verdict {
    let (lower, upper) = h.conjugate_domain();
    domain_ends(h)?;
    let subgradient = h.subgradient(z);
    let slack = T::of(dual_allowance::<T>(subgradient.widen()));
    require!(
        subgradient.is_infinite() || (lower - slack <= subgradient && subgradient <= upper + slack),
        "h′(z) = {subgradient:?} is outside the domain [{lower:?}, {upper:?}]"
    );
    let (conjugate, slack) = (h.conjugate(w), T::of(dual_allowance::<T>(w.widen())));
    let (is_inside, is_outside) =
        (lower + slack < w && w < upper - slack, w < lower - slack || upper + slack < w);
    require!(
        if conjugate.is_finite() { !is_outside } else { !is_inside },
        "h*(w) = {conjugate:?}, but the domain is [{lower:?}, {upper:?}]"
    );
    Ok(())
}

fn domain_ends<T: Float>(h: &dyn Loss<T>) -> Verdict {
    let (lower, upper) = h.conjugate_domain();
    for (end, outwards) in [(lower, -T::ONE), (upper, T::ONE)] {
        if end.is_infinite() {
            continue;
        }
        require!(!h.conjugate(end).is_nan(), "h*({end:?}) is NaN; write 0·ln 0 as 0");
        // Where sz − h(z) levels off on the way out, the end belongs to the domain.
        let minorant = |far: f64| outwards * T::of(far) * end - h.value(outwards * T::of(far));
        let [near, middle, far] = [10.0, 100.0, 1000.0].map(|far| minorant(far).widen());
        let rounding = allowance::<T>(1e3 * end.abs().widen());
        require!(
            h.conjugate(end).is_finite()
                || !(near.is_finite() && (far - middle).abs() <= 0.2 * (middle - near) + rounding),
            "h*({end:?}) is infinite, but sz − h(z) levels off near {far:?} there"
        );
        let beyond = end + outwards * T::of(0.01) * (T::ONE + end.abs());
        let conjugate = h.conjugate(beyond);
        require!(!conjugate.is_finite(), "h*({beyond:?}) = {conjugate:?}, outside the domain");
        for z in [1e3, 1e6, 1e9].map(|far| outwards * T::of(far)) {
            // A plain formula may overflow so far out.
            let subgradient = h.subgradient(z);
            let excess = (outwards * (subgradient - end)).widen();
            require!(
                !subgradient.is_finite() || excess <= dual_allowance::<T>(end.widen()),
                "h′({z:?}) = {subgradient:?} is outside the domain"
            );
        }
    }
    Ok(())
}

/// `h(z) + h*(s) − sz`, and what rounding explains of it, if `z` comes from numbers up to `size`.
fn gap<T: Float>(h: &dyn Loss<T>, z: T, s: T, size: T) -> (f64, f64) {
    let (lower, upper) = h.conjugate_domain();
    let s = s.max(lower).min(upper);
    let (value, conjugate) = (h.value(z).widen(), h.conjugate(s).widen());
    // Near an end of the domain, a plain `ln(1 − s²)` or `atanh s` cancels.
    let to_end = (s - lower).min(upper - s).widen();
    let cancelled =
        if to_end > 0.0 { 4.0 * T::EPSILON.widen() * s.widen().abs() / to_end } else { 0.0 };
    let (z, s) = (z.widen(), s.widen());
    let terms = 1.0 + value.abs() + conjugate.abs() + (1.0 + s.abs()) * size.widen();
    (value + conjugate - s * z, (allowance::<T>(terms) + cancelled).min(f64::MAX))
}

fn equality<T: Float>(h: &dyn Loss<T>, z: T, s: T, size: T) -> Verdict {
    if s.is_finite() {
        let (gap, slack) = gap(h, z, s, size);
        require!(
            gap.abs() <= slack,
            "h(z) + h*(s) − sz is {gap:?}, not 0, at z = {z:?} with its subgradient s = {s:?}"
        );
    }
    Ok(())
}

fn fenchel_young<T: Float>(h: &dyn Loss<T>, &Margins { z, w }: &Margins<T>) -> Verdict {
    let (gap, slack) = gap(h, z, w, z.abs());
    require!(
        gap >= -slack,
        "h(z) + h*(s) − sz is {gap:?}, below 0, for the s in dom h* nearest to w"
    );
    equality(h, z, h.subgradient(z), z.abs())
}

fn fenchel_young_at_solution<T: Float>(
    h: &dyn Loss<T>,
    &Dual { alpha, beta, .. }: &Dual<T>,
) -> Verdict {
    let (z, s) = (h.prox(alpha, beta), h.solve_dual(alpha, beta));
    if s.is_infinite() {
        return Ok(());
    }
    let size = beta.abs() + alpha * s.abs();
    let miss = (z + alpha * s - beta).widen();
    require!(
        miss.abs() <= reach(alpha, beta, s),
        "z + αs − β is {miss:?} for z = {z:?}, s = {s:?}"
    );
    // Plain formulas overflow far out, which is no fault of the dual.
    if z.abs() > T::of(WIDEST_MARGIN) && !(h.value(z) + h.conjugate(s)).is_finite() {
        return Ok(());
    }
    equality(h, z, s, size)
}

/// How far rounding may move β, for a solver that is backward stable.
fn reach<T: Float>(alpha: T, beta: T, s: T) -> f64 {
    let of_dual = if s.is_finite() { alpha.widen() * dual_allowance::<T>(s.widen()) } else { 0.0 };
    allowance::<T>(beta.abs().widen()) + of_dual
}

/// Compares `found` with a provided method, which rises with β.
fn matches<T: Float>(
    found: T,
    provided: impl Fn(T) -> T,
    beta: T,
    reach: f64,
    slack: f64,
) -> Verdict {
    let expected = provided(beta);
    let both_overflow = found.is_infinite() && !expected.is_finite();
    require!(
        both_overflow || is_reached(&provided, beta.widen(), reach, found.widen(), slack),
        "the result is {found:?}, and that of the provided method {expected:?}"
    );
    Ok(())
}

fn solve_dual<T: Float>(h: &dyn Loss<T>, &Dual { alpha, beta, .. }: &Dual<T>) -> Verdict {
    let s = h.solve_dual(alpha, beta);
    let provided = |beta| Required(h).solve_dual(alpha, beta);
    matches(s, provided, beta, reach(alpha, beta, s), dual_allowance::<T>(s.widen()))
}

fn prox<T: Float>(h: &dyn Loss<T>, &Dual { alpha, beta, .. }: &Dual<T>) -> Verdict {
    let s = h.solve_dual(alpha, beta);
    if s.is_infinite() {
        return Ok(());
    }
    let reach = reach(alpha, beta, s);
    matches(h.prox(alpha, beta), |beta| Required(h).prox(alpha, beta), beta, reach, reach)
}

fn solve_tilted_dual<T: Float>(h: &dyn Loss<T>, &Dual { alpha, beta, y }: &Dual<T>) -> Verdict {
    let s = h.solve_tilted_dual(alpha, beta, y);
    let size = s.abs() + y.abs();
    let provided = |beta| Required(h).solve_dual(alpha, beta + alpha * y) - y;
    matches(s, provided, beta, reach(alpha, beta, size), dual_allowance::<T>(size.widen()))
}

fn tangent<T: Float>(h: &dyn Loss<T>, &Margins { z, w }: &Margins<T>) -> Verdict {
    // Through the dual, `s` also lands inside the jumps of h′.
    let s = h.solve_dual(T::ONE, w);
    let tangent = h.tangent(s, z);
    let provided = Required(h).tangent(s, z);
    if (tangent.margin(), tangent.curvature()) == (provided.margin(), provided.curvature()) {
        return Ok(());
    }
    let (margin, curvature) = (tangent.margin().widen(), tangent.curvature().widen());
    let (lower, upper) = tangent.range();
    require!(lower <= s && s <= upper && curvature >= 0.0, "s = {s:?} has {tangent:?}");
    require!(
        is_subgradient(h, margin, allowance::<T>(1.0 + margin.abs()), s.widen()),
        "s = {s:?} has {tangent:?}, but is not a subgradient of h at that margin"
    );

    let width = T::EPSILON.widen().cbrt() * margin.abs().max(T::EPSILON.widen().cbrt());
    let subgradient = |steps: f64| h.subgradient(T::of(margin + steps * width)).widen();
    let rises = [-2.0, -1.0, 0.0, 1.0].map(|from| subgradient(from + 1.0) - subgradient(from));
    let (least, most) = rises.iter().fold((f64::MAX, 0.0_f64), |(a, b), &r| (a.min(r), b.max(r)));
    let is_smooth =
        most <= least * (1.0 + CURVATURE_ERROR) && least > dual_allowance::<T>(s.widen());
    let expected = width / least;
    require!(
        !is_smooth || (curvature / expected - 1.0).abs() <= 2.0 * CURVATURE_ERROR,
        "s = {s:?} has {tangent:?}, but 1/h″ is about {expected:?} at that margin"
    );
    let is_in_a_jump = (subgradient(1.0) - s.widen()).min(s.widen() - subgradient(-1.0))
        > 2.0 * rises[0].max(rises[3]) + dual_allowance::<T>(s.widen());
    require!(
        !is_in_a_jump || curvature * (rises[1] + rises[2]) <= 4.0 * width,
        "s = {s:?} has {tangent:?}, but h has a kink there, so h* is straight"
    );
    Ok(())
}
