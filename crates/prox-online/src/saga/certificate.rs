//! The duality gap of x and the rows' duals.
//!
//! With the costs `gᵢ` and the margins `aᵢᵀx + bᵢ`, any duals `u` give the lower bound
//! `mean(uᵢbᵢ − gᵢ*(uᵢ)) − r*(−mean uᵢaᵢ)`. They are first scaled towards 0, into the domain of `r*`.

use prox_conjugates::Loss;
use prox_kernels::{CompensatedSum, Float, scale};
use prox_matrix::Index;
use prox_regularizers::{Regularizer, Scratch};

use super::sum::{FiniteSum, cost};
use crate::Error;

/// How far a point can be from the optimum.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Certificate<T> {
    /// The mean loss plus the penalty. It may be infinite.
    pub objective: T,
    /// No point has an objective below `objective − gap`, to rounding.
    ///
    /// It is `None` if the duals give no bound: the regularizer offers no
    /// [`conjugate`](Regularizer::conjugate), or leaves more than one coordinate free to grow.
    pub gap: Option<T>,
}

pub(super) fn certify<T: Float, L: Loss<T>, O: Index, I: Index>(
    (loss, regularizer): (&L, &dyn Regularizer<T>),
    sum: &FiniteSum<'_, T, L, O, I>,
    x: &[T],
    mut duals: Vec<f64>,
) -> Result<Certificate<T>, Error> {
    let scratch = &mut Scratch::new();
    let loss = |row: usize| sum.losses.map_or(loss, |losses| &losses[row]);
    let mean = |term: &dyn Fn(usize) -> f64| {
        let terms = (0..sum.len()).map(|row| term(row) / sum.len() as f64);
        let (plain, exact) = terms
            .fold((0.0, CompensatedSum::default()), |(plain, exact), term| {
                (plain + term, exact.plus(term))
            });
        if plain.is_finite() { exact.rounded() } else { plain }
    };
    let objective = mean(&|row| cost(loss(row), sum.samples[row], sum.margin(row, x)))
        + regularizer.value(x, scratch).widen();
    if objective.is_nan() {
        return Err(Error::Argument("the `value` of the loss or the regularizer is NaN at x"));
    }

    let free = only_free_coordinate(regularizer, x.len());
    if let Some(column) = free {
        balance(&mut duals, |row| sum.entry(row, column, x.len()));
    }
    let mut slope = sum.mean_gradient(duals.iter().map(|dual| -dual), x.len());
    // After the balancing, the slope in the free coordinate is 0 but for rounding.
    free.into_iter().for_each(|column| slope[column] = T::ZERO);
    let gauge = regularizer.conjugate_gauge(&slope, scratch).filter(|gauge| gauge.is_finite());
    let bound = gauge.and_then(|gauge| {
        let shrinking = gauge.max(T::ONE).recip();
        scale(shrinking, &mut slope);
        let of_row = |row: usize| {
            let (sample, u) = (sum.samples[row], shrinking.widen() * duals[row]);
            if sample.weight() == T::ZERO {
                return 0.0;
            }
            let (weight, (least, greatest)) =
                (sample.weight().widen(), loss(row).conjugate_domain());
            // The division may miss an end of the domain by a rounding.
            let s = T::of(u / weight + sample.count().widen());
            let inside = s.max(least).min(greatest);
            let rounding = T::of(4.0) * T::EPSILON * (s.abs() + sample.count());
            let s = if (s - inside).abs() <= rounding { inside } else { s };
            u * sample.offset().widen() - weight * loss(row).conjugate(s).widen()
        };
        Some(mean(&of_row) - regularizer.conjugate(&slope, scratch)?.widen())
    });
    let gap = bound.filter(|bound| bound.is_finite()).map(|bound| (objective - bound).max(0.0));
    Ok(Certificate { objective: T::of(objective), gap: gap.map(T::of) })
}

/// The coordinate that an elastic net leaves out, as an intercept, if there is just one.
fn only_free_coordinate<T: Float>(r: &dyn Regularizer<T>, width: usize) -> Option<usize> {
    let net = r.shrinkage()?;
    let range = if net.l1() + net.l2() > T::ZERO { net.range(width) } else { 0..0 };
    (range.len() + 1 == width).then_some(if range.start == 0 { width - 1 } else { 0 })
}

/// Makes `Σ uᵢ·entry(i) = 0`, by scaling down the terms of the sign that outweighs the other.
fn balance(duals: &mut [f64], entry: impl Fn(usize) -> f64) {
    let terms = Vec::from_iter(duals.iter().enumerate().map(|(row, dual)| dual * entry(row)));
    let total = |sign: f64| terms.iter().map(|term| (sign * term).max(0.0)).sum::<f64>();
    let sign = if total(1.0) > total(-1.0) { 1.0 } else { -1.0 };
    let factor = total(-sign) / total(sign);
    for (dual, _) in duals.iter_mut().zip(&terms).filter(|&(_, term)| sign * term > 0.0) {
        *dual *= factor;
    }
}
