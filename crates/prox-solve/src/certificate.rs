//! The best point so far, a bound on its distance from the optimum, and what that bound must reach.
//!
//! For a feasible point `p` and a dual point `c`, the duality gap is a sum of Fenchel–Young gaps: one
//! for each row, and one for the regularizer at `−Ãᵀc`. With an intercept, `c` must be balanced first.
//! The gap is added up from these small terms, and is never the difference of two large sums.

use prox_datafits::{Rounded, Smoothness};
use prox_envelope::{Dual, Penalty, Primal};
use prox_rows::{DualPoint, Linearization, Linearized, Summary};

use crate::error::Result;
use crate::tuning::{CANCELLED_WEIGHT, CLEARLY_LESS, LEAST_RESIDUAL};

/// The problem in the solver's unknowns, but for its rows.
#[derive(Clone, Copy)]
pub(crate) struct Objective<'a> {
    pub(crate) summary: &'a Summary,
    pub(crate) penalty: &'a Penalty<'a>,
    /// The rounding error of each unknown's column in units of its spread, or empty for 0.
    pub(crate) column_errors: &'a [f64],
}

impl Objective<'_> {
    /// What the part of the `gradient` that is put down to its rounding `errors` may hide. That is itself
    /// rounding, unless large weights cancel.
    pub(crate) fn hidden(&self, gradient: &[f64], errors: &[f64], at: Primal<'_>) -> f64 {
        let large = (0..errors.len())
            .filter(|&j| at.point[j].abs() > CANCELLED_WEIGHT * self.summary.distance);
        let residual = |j: usize| {
            (gradient[j] + self.penalty.subgradient(j, gradient[j], at))
                .abs()
                .max(LEAST_RESIDUAL * errors[j])
                .min(errors[j])
        };
        large.map(|j| CANCELLED_WEIGHT * residual(j) * at.point[j].abs()).sum()
    }

    /// The rounding error of each entry of the gradient, from its `magnitude`: the sum of the sizes of
    /// its terms. `size` is that of the intercept.
    pub(crate) fn errors(&self, magnitude: impl Fn(usize) -> f64, size: f64) -> Vec<f64> {
        let (error, column) = (self.summary.error(), |j| self.column_errors.get(j).unwrap_or(&0.0));
        (0..self.penalty.unknowns()).map(|j| error * magnitude(j) + column(j) * size).collect()
    }
}

pub(crate) struct Record<'a> {
    problem: Objective<'a>,
    pub(crate) point: Vec<f64>,
    /// The two parts of the objective there.
    pub(crate) loss: Rounded,
    pub(crate) penalty: Rounded,
    /// A bound on the distance from the optimum, true up to [`rounding`](Self::rounding).
    gap: f64,
    /// The dual objective of the dual point 0.
    floor: f64,
    /// Whether the last point that was offered is the best.
    pub(crate) is_latest: bool,
}

impl<'a> Record<'a> {
    pub(crate) fn new(problem: Objective<'a>, point: Vec<f64>) -> Self {
        let (loss, penalty) = (Rounded { value: f64::INFINITY, error: 0.0 }, Rounded::default());
        let floor = problem.summary.floor + problem.penalty.infimum();
        Self { problem, point, loss, penalty, gap: f64::INFINITY, floor, is_latest: false }
    }

    pub(crate) fn objective(&self) -> f64 {
        self.loss.value + self.penalty.value
    }

    /// The objective above the infimum of the loss.
    pub(crate) fn excess(&self) -> f64 {
        self.objective() - self.problem.summary.floor
    }

    /// What the model changes from the constant one, plus a typical row's loss. One wild target may
    /// inflate the objective as it likes, but not this.
    fn robust_size(&self, objective: Rounded) -> f64 {
        let Summary { loss, typical_loss, .. } = *self.problem.summary;
        let change = (loss.value - objective.value).abs() - (loss.error + objective.error);
        change.max(0.0) + typical_loss
    }

    /// About what is at stake: the excess, unless one wild target has inflated that.
    pub(crate) fn size(&self) -> f64 {
        Some(self.excess().min(self.robust_size(self.loss + self.penalty)))
            .filter(|size| size.is_finite())
            .unwrap_or(0.0)
    }

    /// About the gap of a point with this linearization, given the penalty's half. A row's gap is convex in
    /// the factor of the dual point, and for a smooth loss it grows as the square.
    pub(crate) fn estimate(&self, at: &Linearization, dual: Dual) -> f64 {
        let excess = at.loss.value - self.problem.summary.floor;
        let own = at.complementarity.value + 0.5 * at.balance_decrement;
        let power = if self.problem.summary.shape.smoothness == Smoothness::Kinked { 1 } else { 2 };
        match dual.factor {
            0.0 => dual.gap + excess,
            // Without a conjugate the gap is one by convexity, which is linear in the factor.
            factor if factor < 1.0 && !self.problem.summary.is_separable => {
                dual.gap + own + (1.0 - factor) * excess
            }
            factor => dual.gap + own + (1.0 - factor).powi(power) * excess.min(self.scale()),
        }
    }

    /// What a tolerance is relative to.
    pub(crate) fn scale(&self) -> f64 {
        self.scale_at(self.loss + self.penalty)
    }

    fn scale_at(&self, objective: Rounded) -> f64 {
        let excess = (objective.value - self.problem.summary.floor).abs();
        let scale = objective.value.abs().min(excess).min(self.robust_size(objective));
        if scale.is_finite() { scale } else { 0.0 }
    }

    /// The part of a gap that is put down to rounding: the objective's own error, as long as that
    /// leaves half the digits of the robust size. An objective that is 0 to rounding is exact.
    pub(crate) fn rounding(&self) -> f64 {
        let (objective, summary) = (self.loss + self.penalty, self.problem.summary);
        let most = summary.shape.epsilon.sqrt() * self.robust_size(objective);
        let least = if summary.typical_loss.is_finite() {
            f64::EPSILON * summary.typical_loss
        } else {
            0.0
        };
        objective.error.min(most) + least
    }

    /// The gap that meets this tolerance.
    pub(crate) fn target(&self, tolerance: f64) -> f64 {
        tolerance * self.scale() + self.rounding()
    }

    /// The same for another objective than the best.
    pub(crate) fn target_at(&self, objective: f64, tolerance: f64) -> f64 {
        tolerance * self.scale_at(Rounded { value: objective, error: 0.0 }) + self.rounding()
    }

    /// A number with as much of its error as cannot be put down to rounding.
    fn at_most(&self, number: Rounded) -> f64 {
        number.value + (number.error - self.rounding()).max(0.0)
    }

    fn gap_to_floor(&self) -> f64 {
        self.at_most(self.loss + self.penalty + Rounded { value: -self.floor, error: 0.0 })
    }

    pub(crate) fn gap(&self) -> Option<f64> {
        Some(self.gap.min(self.gap_to_floor()))
            .filter(|gap| gap.is_finite())
            .map(|gap| gap.max(0.0))
    }

    pub(crate) fn meets(&self, tolerance: f64) -> bool {
        self.gap().is_some_and(|gap| gap <= self.target(tolerance))
    }

    /// The dual point that stands for a solve in which no other has met this tolerance.
    pub(crate) fn fallback(&self, tolerance: f64) -> Option<DualPoint> {
        let (target, is_balanced) = (self.target(tolerance), false);
        let factor = f64::from(!(self.gap_to_floor() <= target));
        (!(self.gap <= target)).then_some(DualPoint { is_balanced, factor })
    }

    /// Keeps a point unless it is worse by more than rounding, since a later one is nearer the
    /// minimizer than its objective can show. Returns its objective.
    pub(crate) fn offer(&mut self, point: &[f64], loss: Rounded) -> Result<Rounded> {
        let value = self.problem.penalty.value(point)?;
        let penalty = Rounded::sum(
            value,
            if value.is_finite() { value.abs() } else { 0.0 },
            self.problem.penalty.epsilon(),
        );
        let objective = loss + penalty;
        self.is_latest = objective.value <= self.objective() + objective.error;
        if self.is_latest {
            self.point.copy_from_slice(point);
            self.revalue(loss, penalty);
        }
        Ok(objective)
    }

    /// The bound on the optimum stays where it was, as far as the two objectives can tell. It was true up
    /// to the rounding near the old point, so only half the digits of a change count.
    fn revalue(&mut self, loss: Rounded, penalty: Rounded) {
        let old =
            std::mem::replace(&mut self.loss, loss) + std::mem::replace(&mut self.penalty, penalty);
        let change = Rounded {
            value: self.objective() - old.value,
            error: old.error.max((loss + penalty).error),
        };
        let gap = self.gap + self.at_most(change) + f64::EPSILON.sqrt() * change.value.abs();
        // A point below the bound refutes it: a gradient that was put down to rounding was real.
        self.gap = if gap >= -2.0 * change.error { gap } else { f64::INFINITY };
    }

    /// Takes the loss of the model that the caller gets. Whatever the rounding of its weights and of its
    /// scores has changed, up or down, adds to the gap.
    pub(crate) fn set_loss(&mut self, loss: f64) {
        if loss != self.loss.value {
            let error = self.loss.error * f64::EPSILON / self.problem.summary.shape.epsilon;
            self.gap += ((loss - self.loss.value).abs() - error).max(0.0);
            self.loss.value = loss;
        }
    }

    /// Offers a point, and bounds the optimum if that promises a gap within the `tolerance`. An infinite
    /// one asks for a bound in any case. Returns an estimate of the point's gap.
    ///
    /// The gradient is first taken as exact. Its rounding is allowed for only where no multiple of `c`
    /// would do otherwise, or the search `is_thorough`, and then term by term.
    pub(crate) fn certify(
        &mut self,
        rows: &mut dyn Linearized,
        at: &Linearization,
        primal: Primal<'_>,
        tolerance: f64,
        is_thorough: bool,
    ) -> Result<f64> {
        let Objective { summary, penalty, .. } = self.problem;
        let objective = self.offer(primal.point, at.loss)?;
        if !objective.value.is_finite() {
            return Ok(f64::INFINITY);
        }
        let (target, exact) = (self.target(tolerance), penalty.dual(&at.gradient, primal, None)?);
        let is_promising =
            |own: &Self, dual: Dual| dual.factor > 0.0 && !(own.estimate(at, dual) > target);
        let mut offered = Offer { at, primal, objective, balanced: None, target };
        let mut gap = self.estimate(at, exact);
        if is_promising(self, exact) {
            gap = Some(self.bound(rows, &mut offered, Some(exact), None)?)
                .filter(|gap| gap.is_finite())
                .unwrap_or(gap);
            if self.gap <= target && tolerance.is_finite() {
                return Ok(gap);
            }
        }
        if is_thorough || exact.factor == 0.0 {
            // No error is as large as this, so a failure here saves the pass for the true ones.
            let generous =
                self.problem.errors(|_| at.sums.size / summary.error().sqrt(), at.sums.size);
            let screened = penalty.dual(&at.gradient, primal, Some(&generous))?;
            let estimate = self.estimate(at, screened);
            if is_promising(self, screened)
                && (exact.factor == 0.0 || estimate < CLEARLY_LESS * gap)
            {
                let magnitudes = rows.magnitudes()?;
                let errors = self.problem.errors(|j| magnitudes[j], at.sums.size);
                let lenient = self.bound(rows, &mut offered, None, Some(&errors))?;
                return Ok(gap.min(if lenient.is_finite() { lenient } else { estimate }));
            }
            gap = if is_promising(self, exact) { gap } else { gap.min(estimate) };
        }
        Ok(gap)
    }

    /// Bounds the optimum by `c` if that is balanced to rounding, and otherwise or if it falls short, by the
    /// balanced dual point. The gradient has these `errors`, or else is exact and has the `known` gap of the
    /// penalty. Returns the candidate's least gap.
    fn bound(
        &mut self,
        rows: &mut dyn Linearized,
        offered: &mut Offer<'_>,
        known: Option<Dual>,
        errors: Option<&[f64]>,
    ) -> Result<f64> {
        let (Objective { summary, penalty, .. }, &mut Offer { at, primal, objective, target, .. }) =
            (self.problem, &mut *offered);
        let is_level = |gradient: &[f64]| {
            gradient[penalty.dimension()..]
                .iter()
                .all(|g| g.abs() <= summary.error() * at.sums.size)
        };
        let mut least = f64::INFINITY;
        let has_other = at.balance.is_empty() && penalty.dimension() < penalty.unknowns();
        for is_other in [false, true].into_iter().take(1 + usize::from(has_other)) {
            if is_other && offered.balanced.is_none() {
                offered.balanced = Some(rows.balanced_gradient()?);
            }
            let gradient = offered.balanced.as_ref().filter(|_| is_other).unwrap_or(&at.gradient);
            if !is_level(gradient) {
                continue;
            }
            let dual = known
                .filter(|_| !is_other)
                .map_or_else(|| penalty.dual(gradient, primal, errors), Ok)?;
            let hidden = self.problem.hidden(gradient, errors.unwrap_or_default(), primal);
            let point =
                DualPoint { is_balanced: is_other || !at.balance.is_empty(), factor: dual.factor };
            let may_improve =
                dual.factor > 0.0 && dual.gap < self.gap + (objective.value - self.objective());
            let of_rows = match dual.factor {
                1.0 if !point.is_balanced => at.complementarity,
                _ if may_improve => rows.gap(point)?,
                _ => Rounded { value: f64::INFINITY, error: 0.0 },
            };
            let mut gap = of_rows
                + Rounded { value: dual.gap + hidden, error: objective.error - at.loss.error };
            least = least.min(gap.value);
            if !self.is_latest {
                gap = gap
                    + Rounded { value: self.objective() - objective.value, error: objective.error };
            }
            if self.at_most(gap) <= self.gap.max(self.rounding()) {
                rows.keep(point)?;
                self.gap = self.gap.min(self.at_most(gap).max(0.0));
            }
            if least <= target && least.is_finite() || errors.is_none() {
                break;
            }
        }
        Ok(least)
    }
}

/// A point that has been offered, while its gap is sought.
struct Offer<'a> {
    at: &'a Linearization,
    primal: Primal<'a>,
    objective: Rounded,
    /// The gradient of the balanced dual point, once it has been asked for.
    balanced: Option<Vec<f64>>,
    target: f64,
}
