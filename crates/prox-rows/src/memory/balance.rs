//! A free intercept admits only dual points that sum to 0 in each output. This makes one from `c`.
//!
//! | The datafit | The balanced point | The numbers of its *balance* |
//! |---|---|---|
//! | twice differentiable and separable | `c + Dδ` | the Newton step `δ` in the intercepts |
//! | not separable, so with no conjugate | `∇f(z + δ)` | the best `δ`, by several such steps |
//! | with flat pieces | `c` with the heavier sign scaled down, which stays in any domain that holds 0 | four factors for each output |

use prox_datafits::{Curvature, Rounded};
use prox_kernels::{axpy, totals};
use prox_matrix::design::solve_symmetric;
use prox_matrix::parallel;

use super::Memory;
use super::scores::Loss;
use super::state::State;
use crate::error::Result;
use crate::summary::Summary;
use crate::tuning::BALANCING_STEPS;

/// The number of sums in an imbalance: the gradient and the Hessian in the intercepts, or else the
/// sums of `|c|` for each output and [`kind`].
pub(crate) fn imbalance_length(summary: &Summary) -> usize {
    summary.outputs * if summary.is_smooth() { summary.outputs + 1 } else { 4 }
}

/// The numbers in a balance.
pub(crate) fn balance_length(summary: &Summary) -> usize {
    summary.outputs * if summary.is_smooth() { 1 } else { 4 }
}

/// Negative or positive, and then with curvature or without.
fn kind(c: f64, d: f64) -> usize {
    2 * usize::from(c > 0.0) + usize::from(d == 0.0)
}

/// The balance, from the imbalance of all rows.
pub(crate) fn balance_from(summary: &Summary, imbalance: &[f64]) -> Vec<f64> {
    let k = summary.outputs;
    if !summary.is_smooth() {
        return imbalance.as_chunks().0.iter().flat_map(factors).collect();
    }
    let (mut step, mut hessian) = (imbalance[..k].to_vec(), imbalance[k..].to_vec());
    if summary.shape.is_shift_invariant {
        // The loss is flat along a common shift, which a constant in every entry rules out.
        let trace: f64 = hessian.iter().step_by(k + 1).sum();
        hessian.iter_mut().for_each(|entry| *entry += trace / (k * k) as f64);
    }
    let is_solved =
        solve_symmetric(&mut hessian, &mut step) && step.iter().all(|step| step.is_finite());
    step.iter().map(|step| if is_solved { -step } else { 0.0 }).collect()
}

/// Rows with curvature give way first, as a change costs them least.
fn factors(sums: &[f64; 4]) -> [f64; 4] {
    let (mut factors, excess) = ([1.0; 4], (sums[2] + sums[3]) - (sums[0] + sums[1]));
    let (heavier, mut left) = (2 * usize::from(excess > 0.0), excess.abs());
    for kind in (heavier..heavier + 2).filter(|&kind| sums[kind] > 0.0) {
        factors[kind] = (1.0 - left / sums[kind]).max(0.0);
        left = (left - sums[kind]).max(0.0);
    }
    factors
}

fn smooth_imbalance(k: usize, gradient: &[f64], curvature: &Curvature) -> Vec<f64> {
    if let (1, Curvature::Diagonal(entries)) = (k, curvature) {
        return parallel::sum(entries.len(), entries.len(), 2, &|rows, sums| {
            sums.copy_from_slice(&totals(
                [&gradient[rows.clone()], &entries[rows]],
                #[inline(always)]
                |pair| pair,
            ));
        });
    }
    let mut sums = vec![0.0; k * (k + 1)];
    let (totals, hessian) = sums.split_at_mut(k);
    let add_up = |values: &[f64], c: usize| values.iter().skip(c).step_by(k).sum();
    (0..k).for_each(|c| totals[c] = add_up(gradient, c));
    for (c, column) in hessian.chunks_exact_mut(k).enumerate() {
        match curvature {
            Curvature::Diagonal(entries) => column[c] = add_up(entries, c),
            Curvature::Covariance(shares) => {
                for q in shares.chunks_exact(k).filter(|q| q[c] > 0.0) {
                    axpy(-q[c] / q.iter().sum::<f64>(), q, column);
                }
                column[c] = 0.0;
                column[c] = -column.iter().sum::<f64>();
            }
            _ => {
                let mut ones: Vec<f64> =
                    (0..gradient.len()).map(|l| f64::from(l % k == c)).collect();
                curvature.apply(k, &mut ones);
                (0..k).for_each(|e| column[e] = add_up(&ones, e));
            }
        }
    }
    sums
}

impl Memory<'_> {
    /// The sums that decide the balance. They add up over partitions.
    pub fn imbalance(&self) -> Vec<f64> {
        let (k, State { gradient, curvature, .. }) = (self.summary.outputs, &*self.state);
        if self.summary.is_smooth() {
            return smooth_imbalance(k, gradient, curvature);
        }
        let mut sums = vec![0.0; 4 * k];
        for ((&c, &d), output) in gradient.iter().zip(curvature.bound()).zip((0..k).cycle()) {
            sums[4 * output + kind(c, d)] += c.abs();
        }
        sums
    }

    /// The balance of these rows alone.
    pub(super) fn balance(&mut self) -> Result<Vec<f64>> {
        let (k, summary) = (self.summary.outputs, self.summary);
        if !self.state.balance.is_empty() {
            return Ok(self.state.balance.clone());
        } else if !self.design.columns().has_intercept() {
            return Ok(if summary.is_smooth() { vec![0.0; k] } else { vec![1.0; 4 * k] });
        }
        let (mut imbalance, noise) = (self.imbalance(), summary.error() * self.state.sums.size);
        if summary.is_separable || !summary.is_smooth() {
            return Ok(balance_from(summary, &imbalance));
        }
        let (mut shift, mut last) = (vec![0.0; k], f64::INFINITY);
        for _ in 0..BALANCING_STEPS {
            let largest = imbalance[..k].iter().fold(0.0, |most: f64, sum| most.max(sum.abs()));
            if largest <= noise {
                return Ok(shift);
            } else if !(largest < std::mem::replace(&mut last, largest)) {
                break;
            }
            axpy(1.0, &balance_from(summary, &imbalance), &mut shift);
            let scores = shifted(&self.state.scores, &shift);
            let curvature = self.loss.datafit.curvature(&scores);
            imbalance =
                smooth_imbalance(k, self.loss.dual(self.state, summary, &shift)?, &curvature);
        }
        Ok(vec![0.0; k])
    }
}

fn shifted(scores: &[f64], shift: &[f64]) -> Vec<f64> {
    scores.iter().zip(shift.iter().cycle()).map(|(z, shift)| z + shift).collect()
}

impl Loss<'_> {
    /// The dual point that has this `balance`, which is `c` itself if that is empty.
    pub(super) fn dual<'s>(
        &self,
        state: &'s mut State,
        summary: &Summary,
        balance: &[f64],
    ) -> Result<&'s [f64]> {
        if balance.is_empty() {
            return Ok(&state.gradient);
        } else if state.balance == balance {
            return Ok(&state.balanced);
        }
        let State { gradient, curvature, balanced, .. } = state;
        parallel::resize(balanced, gradient.len());
        if !summary.is_separable {
            self.datafit.gradient(&shifted(&state.scores, balance), balanced);
        } else if let ([step], true) = (balance, summary.is_smooth()) {
            parallel::fill(balanced, 1, gradient.len(), &|first, own| {
                let pairs = gradient[first..].iter().zip(&curvature.bound()[first..]);
                own.iter_mut().zip(pairs).for_each(|(own, (c, d))| *own = c + d * step);
            });
        } else if summary.is_smooth() {
            balanced.chunks_exact_mut(balance.len()).for_each(|own| own.copy_from_slice(balance));
            curvature.apply(summary.outputs, balanced);
            axpy(1.0, gradient, balanced);
        } else {
            let entries =
                gradient.iter().zip(curvature.bound()).zip(balance.chunks_exact(4).cycle());
            balanced
                .iter_mut()
                .zip(entries)
                .for_each(|(own, ((&c, &d), factors))| *own = c * factors[kind(c, d)]);
        }
        state.balance = balance.to_vec();
        Ok(&state.balanced)
    }

    /// The Fenchel–Young gap at the feasible point, of `factor` times the dual point with this `balance`.
    pub fn gap(
        &self,
        state: &mut State,
        summary: &Summary,
        balance: &[f64],
        factor: f64,
    ) -> Result<Rounded> {
        self.dual(state, summary, balance)?;
        if !summary.is_separable {
            return self.gap_by_convexity(state, summary, balance, factor);
        }
        let scores = if state.feasible.is_empty() { &state.scores } else { &state.feasible };
        let duals = if balance.is_empty() { &state.gradient } else { &state.balanced };
        Ok(self.measure_with(scores, (factor, duals), true, summary.distance)?[1])
    }
}
