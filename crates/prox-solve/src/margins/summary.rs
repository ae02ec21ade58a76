//! The scales of a problem, as they look from the constant model.

use super::{Term, active};
use crate::cost::Cost;
use crate::error::Result;
use crate::rows::Summary;

/// A prox of ever larger step settles at a minimizer, if there is one.
pub(super) fn open_ends(cost: &dyn Cost) -> [bool; 2] {
    <[f64; 2]>::from(cost.conjugate_domain()).map(|subgradient| {
        let at = |power: f64| {
            let alpha = cost.epsilon().powf(-power);
            cost.prox(alpha, alpha * subgradient)
        };
        subgradient.is_finite() && {
            let [near, middle, far] = [0.25, 0.5, 0.75].map(at);
            (far - middle).abs() > 0.5 * (middle - near).abs() + cost.epsilon().sqrt()
        }
    })
}

pub(crate) const TOTALS: usize = 7;

/// The sums over the rows from which a [`Summary`] is made.
pub(crate) fn totals(cost: &dyn Cost, terms: &[Term]) -> [f64; TOTALS] {
    let ((lower, upper), open_ends) = (cost.conjugate_domain(), open_ends(cost));
    let [mut count, mut mass, mut floor, mut loss, mut subgradients, mut margins] = [0.0; 6];
    let (mut has_open_end, mut least) = (false, (f64::NAN, 0.0));
    for (_, term) in active(terms) {
        if least.0 != term.count {
            let is_bounded = (lower..=upper).contains(&term.count);
            let conjugate = if is_bounded { cost.conjugate(term.count) } else { f64::INFINITY };
            least = (term.count, -conjugate);
            has_open_end |= open_ends[0] && term.count == lower;
            has_open_end |= open_ends[1] && term.count == upper;
        }
        count += 1.0;
        mass += term.weight;
        floor += term.weight * least.1;
        loss += term.weight * (cost.value(term.offset) - term.count * term.offset);
        subgradients += term.weight * (cost.subgradient(term.offset) - term.count).powi(2);
        margins += term.weight * term.offset.powi(2);
    }
    [count, mass, floor, loss, subgradients, margins, f64::from(has_open_end)]
}

pub(crate) fn summarize(cost: &dyn Cost, totals: [f64; TOTALS]) -> Result<Summary> {
    let [count, mass, floor, loss, subgradients, margins, open_ends] = totals;
    cost.check()?;
    let first_usable = |sizes: &[f64]| {
        sizes.iter().copied().find(|size| size.is_normal() && *size > 0.0).unwrap_or(1.0)
    };
    let sigma = first_usable(&[(loss - floor) / subgradients, (margins / subgradients).sqrt()]);
    let distance = first_usable(&[sigma * (subgradients / mass).sqrt(), (margins / mass).sqrt()]);
    let is_smooth = cost.is_smooth() && loss.is_finite() && subgradients.is_finite();
    let epsilon = cost.epsilon();
    let curvature = |m: f64| cost.derivatives(0.0, m, 0.0).1;
    let is_quadratic =
        is_smooth && [-distance, distance].iter().all(|&m| curvature(m) == curvature(0.0));
    // A prox of no step projects on the domain. It barely moves a margin that only overflows.
    let far = if epsilon > f64::EPSILON { f32::MAX.into() } else { f64::MAX }.sqrt();
    let has_domain = !cost.is_smooth() && [-far, far].iter().any(|&m| cost.prox(0.0, m) / m < 0.5);
    Ok(Summary {
        outputs: 1,
        count,
        mass,
        floor,
        loss,
        sigma,
        distance,
        is_smooth,
        is_quadratic,
        has_open_end: open_ends > 0.0,
        has_domain,
        epsilon,
    })
}
