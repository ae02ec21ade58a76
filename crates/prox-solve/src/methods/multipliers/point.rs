//! The augmented Lagrangian φ at an iterate, and the rounding error of its gradient.

use std::sync::Arc;

use prox_envelope::{Envelope, Primal, Rounding};
use prox_rows::{Linearization, Linearized, Request, Rows};

use super::parameters::Parameters;
use crate::certificate::Objective;
use crate::driver::{Iterate, Step};
use crate::error::{Error, Result};

pub(super) struct Point {
    pub(super) at: Arc<Linearization>,
    pub(super) envelope: Envelope,
    /// The gradient of φ without its proximal term.
    pub(super) residual: Vec<f64>,
    /// The Fenchel–Young gaps at `p` of the rows and of the penalty's squared parts.
    pub(super) complementarity: f64,
    /// The number of rows in the Hessian, which is all of them under a barrier.
    pub(super) curved: f64,
    has_barrier: bool,
    /// The sum of the sizes of the terms of each entry of the rows' gradient, once that is measured.
    magnitudes: Option<Vec<f64>>,
    /// The rounding errors of the rows' gradient, of `v⁺`, and of both together. Until the magnitudes
    /// are measured, each is taken to be the intercept's.
    pub(super) row_errors: Vec<f64>,
    pub(super) rounding: Rounding,
    pub(super) errors: Vec<f64>,
}

impl Point {
    pub(super) fn new<'r>(
        rows: &'r mut dyn Rows,
        problem: Objective<'_>,
        y: &[f64],
        v: &[f64],
        parameters: &Parameters,
    ) -> Result<(Self, &'r mut dyn Linearized)> {
        let (penalty, barrier) = (problem.penalty, parameters.barrier());
        let envelope = penalty.envelope(y, v, parameters.tau())?;
        let mut offset: Vec<f64> = envelope.point.iter().zip(y).map(|(p, y)| p - y).collect();
        offset.truncate(if offset.iter().all(|&offset| offset == 0.0) { 0 } else { y.len() });
        let (at, rows) = rows.linearize(Request {
            sigma: parameters.sigma(),
            offset: &offset,
            may_balance: false,
            barrier,
        })?;
        let terms = at.gradient.iter().zip(&envelope.multipliers).zip(penalty.l2.iter().zip(y));
        let residual: Vec<f64> = terms.map(|((g, v), (l2, y))| g + v + l2 * y).collect();
        if !(at.sums.size.is_finite() && residual.iter().all(|entry| entry.is_finite())) {
            return Err(Error::Overflow);
        }
        let squares = offset.iter().zip(&penalty.l2).map(|(offset, l2)| 0.5 * l2 * offset * offset);
        let has_barrier = barrier.is_some() && at.sums.curved < problem.summary.count;
        let mut point = Self {
            complementarity: at.complementarity.value + squares.sum::<f64>(),
            curved: if has_barrier { problem.summary.count } else { at.sums.curved },
            rounding: penalty.rounding(y, &envelope, parameters.tau().value, at.sums.size),
            at,
            envelope,
            residual,
            has_barrier,
            magnitudes: None,
            row_errors: Vec::new(),
            errors: Vec::new(),
        };
        point.set_errors(problem);
        Ok((point, rows))
    }

    fn set_errors(&mut self, problem: Objective<'_>) {
        let size = self.at.sums.size;
        self.row_errors =
            problem.errors(|j| self.magnitudes.as_ref().map_or(size, |own| own[j]), size);
        self.errors.clone_from(&self.row_errors);
        self.errors.iter_mut().zip(&self.rounding.errors).for_each(|(error, more)| *error += more);
    }

    /// Measures the magnitudes, which takes a pass, if the gradient may be rounding or within the `tolerance`.
    pub(super) fn measure_rounding(
        &mut self,
        rows: &mut dyn Linearized,
        problem: Objective<'_>,
        tolerance: f64,
    ) -> Result<()> {
        let allowed = tolerance.max(problem.summary.error().sqrt()) * self.at.sums.size;
        let mut entries = self.residual.iter().zip(&self.errors);
        if self.magnitudes.is_none() && entries.all(|(entry, error)| entry.abs() <= allowed + error)
        {
            self.magnitudes = Some(rows.magnitudes()?);
            self.set_errors(problem);
        }
        Ok(())
    }

    pub(super) fn is_noise(&self, gradient: &[f64]) -> bool {
        self.magnitudes.is_some()
            && gradient.iter().zip(&self.errors).all(|(entry, error)| entry.abs() <= 0.5 * error)
    }

    /// Whether each entry of the gradient is within the `tolerance` of its magnitude, with the true Hessian.
    pub(super) fn is_level(&self, tolerance: f64) -> bool {
        let is_small = |j: usize, magnitude: f64| {
            self.residual[j].abs() <= tolerance * magnitude + self.errors[j]
        };
        let are_small = |magnitudes: &Vec<f64>| {
            (0..).zip(magnitudes).all(|(j, &magnitude)| is_small(j, magnitude))
        };
        !self.has_barrier && self.magnitudes.as_ref().is_some_and(are_small)
    }

    /// The squared movement of `u` and `v`.
    pub(super) fn movement(&self) -> f64 {
        self.at.sums.movement + self.envelope.movement
    }

    pub(super) fn iterate<'a>(&'a self, step: Option<Step<'a>>) -> Iterate<'a> {
        let subgradient = Some((&self.envelope.multipliers[..], &self.rounding));
        let primal = Primal { point: &self.envelope.point, subgradient };
        Iterate {
            rows: &self.at,
            primal,
            movement: self.movement(),
            is_stationary: self.is_noise(&self.residual),
            step,
        }
    }
}
