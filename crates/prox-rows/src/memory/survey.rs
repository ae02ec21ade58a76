//! The first look at a datafit, from the constant model.

use prox_datafits::{Curvature, Measure, typical};
use prox_kernels::totals;

use super::scores::Loss;
use super::state::State;
use crate::error::Result;
use crate::summary::Totals;

impl Loss<'_> {
    /// The state at the constant model, not yet evaluated.
    pub fn start(&self) -> State {
        let is_covariance = self.datafit.shape().is_shift_invariant;
        let curvature = if is_covariance {
            Curvature::Covariance(Vec::new())
        } else {
            Curvature::Diagonal(Vec::new())
        };
        let mut state = State::new(self.constant_scores(self.bases, Vec::new()), curvature);
        state.is_constant = true;
        state
    }

    /// The sums at the constant model, where the `state` is.
    pub fn survey(&self, state: &mut State) -> Result<Totals> {
        self.evaluate(state, 0.0)?;
        let (k, weights) = (self.outputs(), self.weights);
        let firsts = (k > 1).then(|| Vec::from_iter(state.scores.iter().step_by(k).copied()));
        let [count, mass, scores] = totals(
            [weights, firsts.as_deref().unwrap_or(&state.scores)],
            #[inline(always)]
            |[w, z]| {
                if w > 0.0 { [1.0, w, w * z.abs()] } else { [0.0; 3] }
            },
        );
        let mut totals = Totals {
            count,
            mass,
            floor: self.datafit.infimum(),
            loss: self.measure_with(&state.scores, (1.0, &state.gradient), false, 0.0)?[0],
            gradient: state.sums.gradient,
            curvature: state.sums.curvature,
            scores,
            ..Totals::default()
        };
        let Some(rows) = self.datafit.by_rows() else {
            return Ok(Totals { typical_loss: f64::INFINITY, ..totals });
        };
        // The gap of the dual 0 is a row's loss above its infimum.
        let zeros = vec![0.0; k];
        let excess = |i: usize| {
            let at = Measure {
                scores: &state.scores[i * k..][..k],
                duals: &zeros,
                wants_gap: true,
                unit: 0.0,
            };
            let [_, gap] = rows.get().measure(i, at).ok()?;
            (gap.value > gap.error).then_some(gap.value)
        };
        let gradient = |i: usize| state.gradient[i * k..][..k].iter().map(|c| c.abs()).sum::<f64>();
        totals.typical_loss =
            totals.mass * typical(weights, |i| Some(excess(i)? / weights[i])).unwrap_or(0.0);
        totals.typical_distance =
            totals.mass * typical(weights, |i| Some(excess(i)? / gradient(i))).unwrap_or(0.0);
        Ok(totals)
    }
}
