//! The loss, and the rows' half of the duality gap.

use prox_datafits::{Measure, Rounded};

use super::scores::{Loss, map, refuse_nan};
use super::state::State;
use crate::error::Result;
use crate::summary::Summary;

impl Loss<'_> {
    /// The loss at the feasible point, and its Fenchel–Young gap with `c`.
    pub(super) fn measure(&self, state: &mut State, summary: &Summary) -> Result<[Rounded; 2]> {
        if state.feasible.is_empty() && state.sigma == Some(0.0) && !state.is_adopted {
            let loss = match state.loss {
                Some(loss) => loss,
                None => self.measure_with(
                    &state.scores,
                    (1.0, &state.gradient),
                    false,
                    summary.distance,
                )?[0],
            };
            state.loss = Some(loss);
            return Ok([loss, Rounded::default()]);
        }
        let scores = if state.feasible.is_empty() { &state.scores } else { &state.feasible };
        let [loss, gap] =
            self.measure_with(scores, (1.0, &state.gradient), true, summary.distance)?;
        Ok([
            loss,
            if summary.is_separable {
                gap
            } else {
                self.gap_by_convexity(state, summary, &[], 1.0)?
            },
        ])
    }

    /// The loss and any gap of all rows, for a `factor` times these `duals`. A datafit that is not
    /// separable gives only its loss.
    pub(super) fn measure_with(
        &self,
        scores: &[f64],
        (factor, duals): (f64, &[f64]),
        wants_gap: bool,
        unit: f64,
    ) -> Result<[Rounded; 2]> {
        let [loss, gap] = if let Some(rows) = self.datafit.by_rows() {
            let k = self.outputs();
            let parts = map(rows, self.pieces(), |rows, range| {
                let (scores, duals) = (&scores[range.clone()], &duals[range.clone()]);
                let scaled =
                    (factor != 1.0).then(|| Vec::from_iter(duals.iter().map(|c| factor * c)));
                let duals = scaled.as_deref().unwrap_or(duals);
                rows.measure(range.start / k, Measure { scores, duals, wants_gap, unit })
            })?;
            parts.into_iter().fold(Default::default(), |all: [Rounded; 2], own| {
                [all[0] + own[0], all[1] + own[1]]
            })
        } else {
            let value = self.datafit.value(scores);
            refuse_nan("value", scores, &[value])?;
            let moved = scores
                .iter()
                .zip(duals)
                .filter(|(_, c)| **c != 0.0)
                .map(|(z, c)| factor * c.abs() * (z.abs() + unit));
            // Its errors are unknown, but those of a sum add like a random walk.
            let size = value.abs() * (scores.len() as f64).sqrt() + moved.sum::<f64>();
            [Rounded::sum(value, size, self.datafit.shape().epsilon), Rounded::default()]
        };
        let infinite = Rounded { value: f64::INFINITY, error: 0.0 };
        Ok([loss, gap].map(|sum| if (sum.value + sum.error).is_finite() { sum } else { infinite }))
    }

    /// The loss at any scores.
    pub(super) fn value(&self, scores: &[f64], unit: f64) -> Result<Rounded> {
        Ok(self.measure_with(scores, (1.0, &vec![0.0; scores.len()]), false, unit)?[0])
    }

    /// A gap without a conjugate. At `c = ∇f(z)`, `f*(c) = cᵀz − f(z)`, and by convexity
    /// `f*(θc) ≤ θ·f*(c) − (1 − θ)·inf f`. Here `z` is the scores plus the `shift` of the intercepts.
    pub(super) fn gap_by_convexity(
        &self,
        state: &State,
        summary: &Summary,
        shift: &[f64],
        factor: f64,
    ) -> Result<Rounded> {
        let (mut at, dual) = (
            state.scores.clone(),
            if shift.is_empty() { &state.gradient } else { &state.balanced },
        );
        at.iter_mut().zip(shift.iter().cycle()).for_each(|(z, shift)| *z += shift);
        let feasible = if state.feasible.is_empty() { &state.scores } else { &state.feasible };
        let [loss, other] =
            [feasible, &at].map(|z| self.measure_with(z, (1.0, dual), false, summary.distance));
        let (loss, other) = (loss?[0], other?[0]);
        let terms = dual.iter().zip(feasible.iter().zip(&at)).filter(|(c, _)| **c != 0.0);
        let bregman = loss.value - other.value - terms.map(|(c, (p, z))| c * (p - z)).sum::<f64>();
        let shrunk = if factor < 1.0 { (1.0 - factor) * (loss.value - summary.floor) } else { 0.0 };
        Ok(Rounded { value: factor * bregman + shrunk, error: loss.error })
    }
}
