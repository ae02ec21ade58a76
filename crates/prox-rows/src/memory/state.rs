//! The numbers that the rows keep during a solve.

use std::ops::Range;

use prox_datafits::{Curvature, Rounded};
use prox_kernels::totals;
use prox_matrix::parallel;

use crate::rows::Sums;

/// All that changes during a solve. The vectors have `k` numbers for each row, or are empty.
pub struct State {
    /// These follow the steps, so that they keep their digits as they near a kink.
    pub scores: Vec<f64>,
    /// `u`, which is empty for 0.
    pub multipliers: Vec<f64>,
    /// `c` and `D`, with their sums, if they are evaluated at these scores for some `sigma`.
    pub gradient: Vec<f64>,
    pub curvature: Curvature,
    pub sums: Sums,
    pub sigma: Option<f64>,
    /// `D` with a barrier, if there is one.
    pub(super) with_barrier: Option<Curvature>,
    /// Whether `c` is some dual point, and not the gradient.
    pub(super) is_adopted: bool,
    /// The loss at the scores, once it is known.
    pub(super) loss: Option<Rounded>,
    /// The scores at the feasible point, unless they are the same.
    pub feasible: Vec<f64>,
    /// The scores of the direction.
    pub rates: Vec<f64>,
    /// The last balanced dual point, and its balance. Right after a step, the scores before it.
    pub(super) balanced: Vec<f64>,
    pub(super) balance: Vec<f64>,
    /// The duals of the best certificate.
    pub kept: Vec<f64>,
    pub largest_change: f64,
    /// Whether the scores are those of the constant model.
    pub(super) is_constant: bool,
    /// It grows whenever `c` or `D` changes.
    pub(super) version: u64,
    pub entries_read: usize,
    pub hessians: usize,
}

impl State {
    pub(super) fn new(scores: Vec<f64>, curvature: Curvature) -> Self {
        let [multipliers, gradient, feasible, rates, balanced, balance, kept] = Default::default();
        Self {
            scores,
            multipliers,
            gradient,
            curvature,
            sums: Sums::default(),
            sigma: None,
            with_barrier: None,
            is_adopted: false,
            loss: None,
            feasible,
            rates,
            balanced,
            balance,
            kept,
            largest_change: f64::INFINITY,
            is_constant: false,
            version: 0,
            entries_read: 0,
            hessians: 0,
        }
    }

    /// Exchanges all that outlives an evaluation with `lists`, and says whether those fitted the rows.
    pub fn exchange(&mut self, lists: &mut Vec<Vec<f64>>) -> bool {
        let (length, mut change) = (self.scores.len(), vec![self.largest_change]);
        let own = [
            &mut self.scores,
            &mut self.multipliers,
            &mut self.feasible,
            &mut self.rates,
            &mut change,
        ];
        let has_all = lists.len() == own.len();
        lists.resize(own.len(), Vec::new());
        own.into_iter().zip(lists).for_each(|(own, other)| std::mem::swap(own, other));
        (self.largest_change, self.is_constant) = (change.first().copied().unwrap_or(0.0), false);
        let is_optional = |list: &Vec<f64>| list.is_empty() || list.len() == length;
        has_all
            && self.scores.len() == length
            && [&self.multipliers, &self.feasible, &self.rates].into_iter().all(is_optional)
    }

    pub(super) fn set_scores(&mut self, scores: Vec<f64>, largest_change: f64) {
        (self.scores, self.largest_change) = (scores, largest_change);
        (self.sigma, self.loss, self.is_constant) = (None, None, false);
    }

    /// The directional derivative. A row of weight 0 may have any rate.
    pub(super) fn derivative(&self) -> f64 {
        let length = self.rates.len();
        parallel::sum(length, length, 1, &|range, sum| {
            let vectors = [&self.gradient[range.clone()], &self.rates[range]];
            sum.copy_from_slice(&totals(
                vectors,
                #[inline(always)]
                |[c, rate]| [if c == 0.0 { 0.0 } else { c * rate }],
            ));
        })[0]
    }

    /// Takes back the step that has just been made.
    pub(super) fn retreat(&mut self) {
        let before = std::mem::take(&mut self.balanced);
        self.balanced = std::mem::take(&mut self.scores);
        self.set_scores(before, 0.0);
    }

    /// The point `z + σu` at which the envelope is taken, after a step of this `length`.
    pub(super) fn arguments(&self, sigma: f64, length: f64, range: Range<usize>) -> Vec<f64> {
        let mut arguments = self.scores[range.clone()].to_vec();
        for (factor, terms) in [(length, &self.rates), (sigma, &self.multipliers)] {
            if factor != 0.0 && !terms.is_empty() {
                arguments
                    .iter_mut()
                    .zip(&terms[range.clone()])
                    .for_each(|(z, term)| *z += factor * term);
            }
        }
        arguments
    }
}
