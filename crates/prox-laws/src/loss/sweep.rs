//! Laws on a fine grid of margins, for faults that random ones would miss.

use prox_conjugates::{Float, Loss};

use crate::Violation;
use crate::inputs::WIDEST_MARGIN;
use crate::rounding::{allowance, dual_allowance};
use crate::runner::each;
use crate::violation::{Verdict, require};

#[derive(Debug)]
pub(super) struct Margins<T> {
    pub(super) z: T,
    pub(super) w: T,
}

/// The grid's spacing near 0. It resolves a bend that is misplaced by 1%.
const SPACING: f64 = 0.002;

/// The spacing of Simpson's rule: wide enough to show an error of 1e-9 in a subgradient in `f64`,
/// and no round number, which evenly spaced kinks might share.
const PANEL: f64 = 0.00713;

/// How far a second derivative may be from a difference of subgradients.
const DIFFERENCE_ERROR: f64 = 0.01;

/// Runs a law on neighbouring margins of the grid, from 0 out to `farthest`.
pub(super) fn run<T: Float>(
    name: &'static str,
    farthest: f64,
    judge: impl Fn(&Margins<T>) -> Verdict,
) -> Result<(), Violation> {
    let at = |node: i32| T::of((SPACING * f64::from(node)).sinh());
    let nodes = (0..=(farthest.asinh() / SPACING) as i32).flat_map(|node| [node, -node]);
    each::<T, _>(name, nodes.map(|node| Margins { z: at(node), w: at(node + 1) }), judge)
}

/// Whether the margins are far out, and one of these results has overflowed there.
pub(super) fn has_overflowed<T: Float>(&Margins { z, .. }: &Margins<T>, results: &[T]) -> bool {
    z.abs() > T::of(WIDEST_MARGIN) && !results.iter().all(|result| result.is_finite())
}

/// h rises by the integral of h′. An error in h′ shows here in full, but squared in Fenchel–Young.
pub(super) fn integral<T: Float>(h: &dyn Loss<T>, &Margins { z, .. }: &Margins<T>) -> Verdict {
    let at = |panels: f64| T::of(z.widen() + panels * PANEL);
    let subgradients = [-3.0, -2.0, -1.0, 0.0, 1.0, 2.0, 3.0].map(|k| h.subgradient(at(k)).widen());
    let [before, after] = [-2.0, 2.0].map(|k| h.value(at(k)).widen());
    if !subgradients.iter().all(|subgradient| subgradient.is_finite()) {
        return Ok(());
    }
    let combine = |s: &[f64], [a, b, c]: [f64; 3]| a * (s[0] + s[4]) + b * (s[1] + s[3]) + c * s[2];
    let integral = PANEL / 3.0 * combine(&subgradients[1..6], [1.0, 4.0, 2.0]);
    // Fourth differences bound the rule's error. One can miss a kink, but not three in a row.
    let differences = subgradients.windows(5).map(|s| combine(s, [1.0, -4.0, 6.0]).abs());
    let steepest = subgradients[1].abs().max(subgradients[5].abs());
    let size = 1.0 + before.abs() + after.abs() + (1.0 + steepest) * (z.widen().abs() + PANEL);
    let slack = PANEL * differences.fold(0.0, f64::max) + allowance::<T>(size);
    require!(
        (after - before - integral).abs() <= slack,
        "from {:?} to {:?} h rises by {:?}, but h′ adds up to {integral:?}",
        at(-2.0),
        at(2.0),
        after - before
    );
    Ok(())
}

/// By the mean value theorem, the slope of h′ from z to w is a value of h″ between them.
pub(super) fn derivatives<T: Float>(h: &dyn Loss<T>, &Margins { z, w }: &Margins<T>) -> Verdict {
    let ((first, at_z), (_, at_w)) = match (h.derivatives(z), h.derivatives(w)) {
        (Some(at_z), Some(at_w)) => (at_z, at_w),
        (None, None) => return Ok(()),
        _ => return Err("derivatives answers at only one of z and w".to_owned()),
    };
    let [s, next] = [z, w].map(|z| h.subgradient(z));
    if has_overflowed(&Margins { z, w }, &[s, next, first, at_z, at_w]) {
        return Ok(());
    }
    let [s, next] = [s, next].map(T::widen);
    require!(
        (first.widen() - s).abs() <= dual_allowance::<T>(s),
        "the first derivative at z is {first:?}, but the subgradient is {s:?}"
    );
    let run = (w - z).widen();
    let (secant, least, most) = ((next - s) / run, at_z.min(at_w).widen(), at_z.max(at_w).widen());
    let slack = DIFFERENCE_ERROR * secant + dual_allowance::<T>(s.abs() + next.abs()) / run;
    require!(
        at_z >= T::ZERO && least - slack <= secant && secant <= most + slack,
        "h″ is {at_z:?} at z and {at_w:?} at w, but h′ rises at the rate {secant:?} between them"
    );
    Ok(())
}

/// A solver takes the methods for many margins on trust, if the loss has derivatives.
pub(super) fn many_at_once<T: Float>(h: &dyn Loss<T>, &Margins { z, w }: &Margins<T>) -> Verdict {
    let (Some(at_z), Some(at_w)) = (h.derivatives(z), h.derivatives(w)) else { return Ok(()) };
    let (slopes, margins) = ([at_z.0, at_w.0], [z, w]);
    let [mut values, mut first, mut second, mut conjugates] = [margins, margins, margins, slopes];
    h.value_each(&mut values);
    h.derivatives_each(&mut first, &mut second);
    h.conjugate_each(&mut conjugates);
    let results = [
        ("value", values, margins.map(|z| h.value(z))),
        ("first derivative", first, slopes),
        ("second derivative", second, [at_z.1, at_w.1]),
        ("conjugate", conjugates, slopes.map(|s| h.conjugate(s))),
    ];
    for (name, many, single) in results {
        let agrees = |k: usize| {
            let size =
                single[k].abs() + if name == "conjugate" { slopes[k].abs() } else { T::ZERO };
            !size.is_finite() || (many[k] - single[k]).abs().widen() <= allowance::<T>(size.widen())
        };
        require!(
            (0..2).all(agrees),
            "the {name} is {many:?} for both at once, but {single:?} for each alone"
        );
    }
    Ok(())
}
