//! The best point so far, the best lower bound so far, and the stopping criterion on their gap.
//!
//! For a feasible point `p` and a dual point `u`, the duality gap is a sum of Fenchel–Young gaps:
//! one for each row, and one for the regularizer at `−Ãᵀ(w·u)`. With an intercept, `u` must first
//! be balanced, so that the gradient in the intercept is 0.

use crate::error::Result;
use crate::penalty::{Dual, Envelope, Penalty, Rounding};
use crate::rows::{Linearization, Rows, Summary};
use crate::solution::Progress;

/// A feasible point with the sums that certify it. The rows hold its margins and `u⁺`.
pub(crate) struct Candidate<'a> {
    pub(crate) rows: &'a Linearization,
    pub(crate) envelope: &'a Envelope,
    /// The rounding error of each entry of the gradient.
    pub(crate) errors: &'a [f64],
    pub(crate) rounding: &'a Rounding,
}

#[derive(Clone)]
pub(crate) struct Record {
    summary: Summary,
    /// The caller's tolerance.
    tolerance: f64,
    pub(crate) point: Vec<f64>,
    pub(crate) objective: f64,
    /// The regularizer's part of it.
    pub(crate) penalty: f64,
    /// The rounding error of the objective.
    pub(crate) resolution: f64,
    /// A lower bound on the optimum, up to that error.
    pub(crate) bound: f64,
    pub(crate) iterations: usize,
}

impl Record {
    pub(crate) fn new(summary: Summary, tolerance: f64, point: Vec<f64>) -> Self {
        let (objective, bound) = (f64::INFINITY, f64::NEG_INFINITY);
        Self {
            summary,
            tolerance,
            point,
            objective,
            penalty: 0.0,
            resolution: 0.0,
            bound,
            iterations: 0,
        }
    }

    /// What a tolerance is relative to: the objective, or its excess over the loss's infimum if
    /// that is smaller. For an exact fit, it is the rounding of the excess at the constant model.
    pub(crate) fn size(&self) -> f64 {
        self.size_at(self.objective)
    }

    fn size_at(&self, objective: f64) -> f64 {
        let Summary { floor, loss, .. } = self.summary;
        let least = if (loss - floor).is_finite() { f64::EPSILON * (loss - floor) } else { 0.0 };
        let size = objective.abs().min((objective - floor).abs()).max(least);
        if size.is_finite() { size } else { 0.0 }
    }

    /// The gap that meets this tolerance.
    pub(crate) fn aim(&self, tolerance: f64) -> f64 {
        self.aim_at(self.objective, tolerance)
    }

    /// The same for another objective than the best.
    pub(crate) fn aim_at(&self, objective: f64, tolerance: f64) -> f64 {
        tolerance * self.size_at(objective) + self.resolution
    }

    pub(crate) fn gap(&self) -> Option<f64> {
        Some(self.objective - self.bound).filter(|gap| gap.is_finite()).map(|gap| gap.max(0.0))
    }

    pub(crate) fn meets(&self, tolerance: f64) -> bool {
        self.gap().is_some_and(|gap| gap <= self.aim(tolerance))
    }

    /// Whether the gap is at most this fraction of the excess at the constant model.
    pub(crate) fn has_cut_excess_to(&self, fraction: f64) -> bool {
        let start = self.summary.loss - self.summary.floor;
        start.is_finite() && self.gap().is_some_and(|gap| gap <= fraction * start)
    }

    /// Whether the objective is within this fraction of the way from the loss's infimum to the
    /// constant model.
    pub(crate) fn has_nearly_no_loss(&self, fraction: f64) -> bool {
        let Summary { floor, loss, .. } = self.summary;
        (loss - floor).is_finite() && self.objective - floor <= fraction * (loss - floor)
    }

    pub(crate) fn progress(&self) -> Progress {
        Progress { iteration: self.iterations, objective: self.objective, gap: self.gap() }
    }

    /// Keeps a point unless it is worse by more than rounding, since a later one is nearer the
    /// minimizer than its objective can show. Returns its objective.
    pub(crate) fn offer(
        &mut self,
        point: &[f64],
        (loss, resolution): (f64, f64),
        penalty: &Penalty<'_>,
    ) -> Result<f64> {
        let value = penalty.value(point)?;
        let objective = if (loss + value).is_nan() { f64::INFINITY } else { loss + value };
        let resolution = resolution + 8.0 * penalty.epsilon() * value.abs();
        let resolution = if resolution.is_finite() { resolution } else { 0.0 };
        if objective <= self.objective + resolution {
            // The bound was true only up to the rounding of a far larger objective.
            self.bound -= (self.resolution - resolution).max(0.0);
            self.point.copy_from_slice(point);
            (self.objective, self.penalty, self.resolution) = (objective, value, resolution);
        }
        Ok(objective)
    }

    /// At the end of a solve, a bound is worth its cost however weak it is.
    pub(crate) fn certify_unless_met(
        &mut self,
        rows: &mut dyn Rows,
        penalty: &Penalty<'_>,
        candidate: &Candidate<'_>,
        tolerance: f64,
    ) -> Result<()> {
        if !self.meets(tolerance) {
            self.certify(rows, penalty, candidate, f64::INFINITY)?;
        }
        Ok(())
    }

    /// Offers the candidate, and bounds the optimum if that promises a gap within the `tolerance`.
    /// An infinite tolerance asks for a bound in any case. Returns an estimate of its gap.
    pub(crate) fn certify(
        &mut self,
        rows: &mut dyn Rows,
        penalty: &Penalty<'_>,
        candidate: &Candidate<'_>,
        tolerance: f64,
    ) -> Result<f64> {
        let Candidate { rows: sums, envelope, errors, rounding } = *candidate;
        let objective = self.offer(&envelope.point, (sums.loss, sums.resolution), penalty)?;
        if self.bound == f64::NEG_INFINITY {
            rows.keep_duals(1.0);
        }
        if objective == f64::INFINITY {
            return Ok(objective);
        }
        let excess = sums.loss - self.summary.floor;
        let mut dual = penalty.dual(&sums.gradient, envelope, errors, rounding)?;
        // A row's gap is convex in the factor, and for a smooth loss it grows as the square.
        let rest = |dual: Dual| match dual.factor {
            0.0 => excess,
            1.0 => sums.complementarity,
            factor => sums.complementarity + (1.0 - factor).powi(2) * excess.min(self.size()),
        };
        let estimate = dual.gap + rest(dual);
        if estimate > self.aim(tolerance) && dual.factor > 0.0 {
            return Ok(estimate);
        }
        let mut intercepts = penalty.dimension()..penalty.unknowns();
        let needs_balance =
            dual.factor > 0.0 && intercepts.any(|j| sums.gradient[j].abs() > errors[j]);
        if needs_balance {
            dual = penalty.dual(&rows.balance()?, envelope, errors, rounding)?;
        }
        let is_known = dual.factor == 0.0 || (dual.factor == 1.0 && !needs_balance);
        let gap = dual.gap + if is_known { rest(dual) } else { rows.gap(dual.factor)? };
        // A point far worse than the best would lose the bound in its own rounding.
        let error = sums.resolution + 8.0 * penalty.epsilon() * (objective - sums.loss).abs();
        let bound = objective - gap.max(0.0) - (error - self.resolution).max(0.0);
        if gap.is_finite() && bound >= self.bound - self.resolution {
            // Where the zero dual point says little, the subgradients serve the caller better.
            let is_telling = dual.factor > 0.0 || gap <= self.aim(self.tolerance);
            rows.keep_duals(if is_telling { dual.factor } else { 1.0 });
            self.bound = self.bound.max(bound);
        }
        Ok(if gap.is_nan() { f64::INFINITY } else { gap })
    }
}
