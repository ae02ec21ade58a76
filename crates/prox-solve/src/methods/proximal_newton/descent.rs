//! The proximal Newton subproblem, `gᵀd + dᵀHd/2 + r(y + d)`, by cyclic coordinate descent
//! (Friedman, Hastie and Tibshirani, 2010). A block takes a proximal gradient step.
//!
//! Descent finds the zeros quickly and the other values slowly. So it is extrapolated (Bertrand and
//! Massias, 2021), and where `H` is at hand, Newton steps on the nonzero coordinates finish it.

use prox_envelope::{PROX_ROUNDINGS, Penalty};
use prox_kernels::{dot, norm, vectorized};
use prox_matrix::design::{factor_time, solve_symmetric};

use super::model::Model;
use crate::error::Result;
use crate::tuning::{
    ACTIVE_SWEEPS, ANDERSON_MEMORY, EXTRAPOLATION_TIME, INACTIVE_GAIN, MOST_DESCENT_TIMES,
    NEWTON_SHARE, POWER_ITERATIONS, PROX_TIME,
};

/// When to stop, by the squared length `Σ Hⱼⱼ·changeⱼ²` of a sweep, relative to that of the first.
pub(super) struct Accuracy {
    /// This is enough in any case.
    pub(super) fine: f64,
    /// This is enough, once the work has reached the budget.
    pub(super) loose: f64,
    /// In nanoseconds.
    pub(super) budget: f64,
    /// Whether only a sweep over all coordinates counts.
    pub(super) is_thorough: bool,
}

pub(super) struct Descent<'a> {
    model: &'a mut Model,
    /// The penalty on the working set alone.
    penalty: &'a Penalty<'a>,
    gradient: &'a [f64],
    start: &'a [f64],
    y: Vec<f64>,
    /// The coordinates outside any block.
    singles: Vec<usize>,
    /// The proximal step of each block, once it has left 0.
    steps: Vec<Option<f64>>,
    /// Where each block's power iterations have ended, or 0 before its first.
    eigenvectors: &'a mut [f64],
    /// The nanoseconds of an update of each block's coordinates.
    times: Vec<f64>,
    /// The squared length of each coordinate's last change.
    gains: Vec<f64>,
    /// The nanoseconds of a whole sweep, and of all so far.
    sweep_time: f64,
    work: f64,
}

impl<'a> Descent<'a> {
    /// No curvature counts as less than `least`.
    pub(super) fn new(
        model: &'a mut Model,
        penalty: &'a Penalty<'a>,
        eigenvectors: &'a mut Vec<f64>,
        [gradient, start]: [&'a [f64]; 2],
        least: f64,
    ) -> Self {
        model.diagonal.iter_mut().for_each(|entry| *entry = entry.max(least));
        eigenvectors.resize(if penalty.blocks.is_empty() { 0 } else { start.len() }, 0.0);
        let singles = penalty.singles().collect();
        let time = |block| penalty.members(block).iter().map(|&j| model.time(j)).sum();
        let times = penalty.blocks.iter().map(time).collect();
        let (y, steps) = (start.to_vec(), vec![None; penalty.blocks.len()]);
        Self {
            model,
            penalty,
            gradient,
            start,
            y,
            singles,
            steps,
            eigenvectors,
            times,
            gains: vec![0.0; start.len()],
            sweep_time: 0.0,
            work: 0.0,
        }
    }

    /// One over the largest eigenvalue of a block of `H`, in the metric of its prox.
    fn block_step(&mut self, block: usize) -> f64 {
        let block = &self.penalty.blocks[block];
        let members = self.penalty.members(block);
        let ratio = |j: usize| self.penalty.step(block, j, 1.0).sqrt();
        let (model, w) = (&mut *self.model, &mut *self.eigenvectors);
        let (mut largest, is_warm) = (0.0_f64, members.iter().any(|&j| w[j] != 0.0));
        for &j in members {
            let entry = model.diagonal[j] * ratio(j).powi(2);
            (largest, w[j]) = (largest.max(entry), if is_warm { w[j] } else { entry });
        }
        let length = |w: &[f64]| norm(&Vec::from_iter(members.iter().map(|&j| w[j])));
        let zeros = vec![0.0; model.state.len()];
        let (state, mut last) = (std::mem::replace(&mut model.state, zeros), length(w));
        for _ in 0..if members.len() > 1 { POWER_ITERATIONS[usize::from(is_warm)] } else { 0 } {
            members
                .iter()
                .for_each(|&j| model.add(j, w[j] / last.max(f64::MIN_POSITIVE) * ratio(j)));
            members.iter().for_each(|&j| w[j] = model.product(j) * ratio(j));
            model.state.fill(0.0);
            last = length(w);
            largest = largest.max(last);
        }
        model.state = state;
        largest.recip()
    }

    /// Returns the new point, the squared length of the first sweep, and about the nanoseconds.
    pub(super) fn solve(
        mut self,
        accuracy: &Accuracy,
        is_cancelled: &dyn Fn() -> bool,
    ) -> Result<(Vec<f64>, f64, f64)> {
        self.model.state.fill(0.0);
        let first = self.sweep(None)?;
        self.sweep_time = self.work.max(1.0);
        let (mut length, mut last_newton) = (first, 0.0);
        let noise = self.rounding_error();

        let is_enough = |length: f64, work: f64| {
            let relative = if work < accuracy.budget {
                accuracy.fine
            } else {
                accuracy.loose.max(accuracy.fine)
            };
            !(length > relative * first + noise)
        };
        while !is_enough(length, self.work)
            && self.work < MOST_DESCENT_TIMES * accuracy.budget
            && !is_cancelled()
        {
            let (active, until) = (self.active(), self.work + ACTIVE_SWEEPS * self.sweep_time);
            'active: while self.work < until {
                let mut history = vec![(self.y.clone(), self.model.state.clone())];
                for _ in 0..ANDERSON_MEMORY {
                    length = self.sweep(Some(&active))?;
                    if !accuracy.is_thorough && is_enough(length, self.work) {
                        break 'active;
                    }
                    history.push((self.y.clone(), self.model.state.clone()));
                }
                self.work += (ANDERSON_MEMORY * 2 * (self.y.len() + self.model.state.len())) as f64;
                self.work += EXTRAPOLATION_TIME;
                self.extrapolate(&history)?;
            }
            if self.model.gram().is_some()
                && self.work - last_newton >= NEWTON_SHARE * self.newton_time()
            {
                // A support with more weights than the Hessian has rank loses one in each step, and a sweep would
                // bring them back. So the steps go on, for as long as the descent has overrun its budget.
                let until = 2.0 * self.work - accuracy.budget;
                while self.newton()? && self.work < until && !is_cancelled() {
                    self.work += self.newton_time();
                }
                last_newton = self.work;
            }
            if accuracy.is_thorough || !is_enough(length, self.work) {
                length = self.sweep(None)?;
            }
        }
        Ok((self.y, first, self.work))
    }

    /// The squared length of a sweep that only rounds.
    fn rounding_error(&self) -> f64 {
        let terms = self.model.diagonal.iter().zip(&self.y).zip(self.gradient);
        let size: f64 = terms.map(|((h, y), g)| h * y * y + g * g / h).sum();
        let epsilon = if self.steps.is_empty() { f64::EPSILON } else { self.penalty.epsilon() };
        (PROX_ROUNDINGS * epsilon).powi(2) * size
    }

    /// The nonzero coordinates, but for those whose last change was small for its time.
    fn active(&self) -> Vec<usize> {
        let support = || self.singles.iter().copied().filter(|&j| self.y[j] != 0.0);
        let (gain, time) = support()
            .fold((0.0, 0.0), |sums, j| (sums.0 + self.gains[j], sums.1 + self.model.time(j)));
        let least = if self.model.gram().is_some() { 0.0 } else { INACTIVE_GAIN * gain / time };
        support().filter(|&j| self.gains[j] >= least * self.model.time(j)).collect()
    }

    /// Updates the `active` coordinates and the nonzero blocks, or else all. Returns the squared length.
    fn sweep(&mut self, active: Option<&[usize]>) -> Result<f64> {
        vectorized(
            #[inline(always)]
            || self.update_each(active),
        )
    }

    #[inline(always)]
    fn update_each(&mut self, active: Option<&[usize]>) -> Result<f64> {
        let (penalty, mut length, is_full) = (self.penalty, 0.0, active.is_none());
        for &j in active.unwrap_or(&self.singles) {
            let curvature = self.model.diagonal[j];
            let free = curvature * self.y[j] - self.gradient[j] - self.model.product(j);
            let l1 = penalty.l1[j];
            let y = (free - free.clamp(-l1, l1)) / (curvature + penalty.l2[j]);
            let change = y - std::mem::replace(&mut self.y[j], y);
            if change != 0.0 {
                self.model.add(j, change);
            }
            self.gains[j] = curvature * change * change;
            length += self.gains[j];
            self.work += self.model.time(j);
        }
        let (mut derivatives, mut output) = (Vec::new(), Vec::new());
        for (place, block) in penalty.blocks.iter().enumerate() {
            let members = penalty.members(block);
            if is_full || members.iter().any(|&j| self.y[j] != 0.0) {
                derivatives.clear();
                for &j in members {
                    derivatives.push(self.gradient[j] + self.model.product(j));
                }
                let tau = self.block_prox(place, &derivatives, &mut output)?;
                self.work += PROX_TIME + 2.0 * self.times[place];
                for (&j, &y) in members.iter().zip(&output) {
                    let change = y - std::mem::replace(&mut self.y[j], y);
                    if change != 0.0 {
                        self.model.add(j, change);
                        length += change * change / penalty.step(block, j, tau);
                    }
                }
            }
        }
        Ok(length)
    }

    /// Leaves a block's proximal gradient step in `output`, and returns its length `τ`. Any length tells
    /// whether the block stays, so the true one is found only once it moves.
    fn block_prox(
        &mut self,
        place: usize,
        derivatives: &[f64],
        output: &mut Vec<f64>,
    ) -> Result<f64> {
        let (penalty, known) = (self.penalty, self.steps[place]);
        let (block, members) = (&penalty.blocks[place], penalty.members(&penalty.blocks[place]));
        let tau = known.unwrap_or_else(|| self.model.diagonal[members[0]].recip());
        penalty.gradient_step(block, tau, &self.y, derivatives, output)?;
        if known.is_some() || members.iter().zip(&*output).all(|(&j, &y)| y == self.y[j]) {
            return Ok(tau);
        }
        self.steps[place] = Some(self.block_step(place));
        self.block_prox(place, derivatives, output)
    }

    fn objective(&self) -> Result<f64> {
        let step: Vec<f64> = self.y.iter().zip(self.start).map(|(y, start)| y - start).collect();
        Ok(dot(self.gradient, &step)
            + 0.5 * self.model.curvature(&step)
            + self.penalty.value(&self.y)?)
    }

    /// Makes a trial move, and takes it back unless the objective falls.
    fn attempt(&mut self, trial: impl FnOnce(&mut Self)) -> Result<bool> {
        let (before, y, state) = (self.objective()?, self.y.clone(), self.model.state.clone());
        trial(self);
        let has_fallen = self.y.iter().all(|y| y.is_finite()) && self.objective()? < before;
        if !has_fallen {
            (self.y, self.model.state) = (y, state);
        }
        Ok(has_fallen)
    }

    /// Anderson's extrapolation: the affine combination of the iterates with the shortest sweep.
    fn extrapolate(&mut self, history: &[(Vec<f64>, Vec<f64>)]) -> Result<()> {
        let difference = |pair: &[(Vec<f64>, Vec<f64>)]| {
            pair[1].0.iter().zip(&pair[0].0).map(|(new, old)| new - old).collect()
        };
        let sweeps: Vec<Vec<f64>> = history.windows(2).map(difference).collect();
        let mut gram: Vec<f64> =
            sweeps.iter().flat_map(|a| sweeps.iter().map(|b| dot(a, b))).collect();
        let mut weights = [1.0; ANDERSON_MEMORY];
        if solve_symmetric(&mut gram, &mut weights) {
            let total: f64 = weights.iter().sum();
            // As a move from the last iterate, this leaves its zeros and bounds alone.
            self.attempt(|this| {
                let last = &history[ANDERSON_MEMORY];
                for (weight, (y, state)) in weights.iter().zip(&history[1..]) {
                    let add = |to: &mut [f64], old: &[f64], last: &[f64]| {
                        let terms =
                            old.iter().zip(last).map(|(old, last)| weight / total * (old - last));
                        to.iter_mut().zip(terms).for_each(|(to, term)| *to += term);
                    };
                    add(&mut this.y, y, &last.0);
                    add(&mut this.model.state, state, &last.1);
                }
            })?;
        }
        Ok(())
    }

    fn newton_time(&self) -> f64 {
        factor_time(self.y.iter().filter(|&&y| y != 0.0).count())
    }

    /// The Newton step on the nonzero coordinates. It is projected on their orthant if that helps,
    /// and otherwise ends at the first zero. Says whether it has made a zero.
    fn newton(&mut self) -> Result<bool> {
        let Penalty { l1, l2, .. } = self.penalty;
        let support: Vec<usize> =
            self.singles.iter().copied().filter(|&j| self.y[j] != 0.0).collect();
        let derivative = |j: usize| {
            self.gradient[j] + self.model.product(j) + l1[j].copysign(self.y[j]) + l2[j] * self.y[j]
        };
        let mut step: Vec<f64> = support.iter().map(|&j| -derivative(j)).collect();
        if support.is_empty() || !self.model.solve(&support, l2, &mut step) {
            return Ok(false);
        }
        let reach = |(&j, &step): (&usize, &f64)| {
            if l1[j] > 0.0 && step * self.y[j] < 0.0 { -self.y[j] / step } else { f64::INFINITY }
        };
        let reaches: Vec<f64> = support.iter().zip(&step).map(reach).collect();
        let first = reaches.iter().copied().fold(1.0, f64::min);
        for length in [1.0, first.sqrt(), first] {
            let has_fallen = self.attempt(|this| {
                for ((&j, step), &reach) in support.iter().zip(&step).zip(&reaches) {
                    let change = if reach <= length { -this.y[j] } else { length * step };
                    this.y[j] += change;
                    this.model.add(j, change);
                }
            })?;
            if has_fallen || first == 1.0 {
                return Ok(first < 1.0);
            }
        }
        Ok(false)
    }
}
