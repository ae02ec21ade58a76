//! The regularizer as a function of the standardized unknowns, and its Moreau envelope.
//!
//! A coordinate under an elastic net has closed forms, and its squared part needs no envelope. Any
//! other term is known by its prox, with a step that suits the scale of its own block.

mod dual;
mod hessian;
mod restrict;
mod terms;

use std::ops::Range;
use std::sync::Arc;

pub(crate) use dual::Dual;
pub(crate) use hessian::Hessian;
pub(crate) use terms::{Terms, Widened};

use crate::data::median;
use crate::error::Result;

#[derive(Clone)]
pub(crate) struct Block {
    /// The regularizer's name for it.
    name: usize,
    /// Where its unknowns are listed.
    members: Range<usize>,
    /// The median of their units.
    unit: f64,
}

pub(crate) struct Penalty<'a> {
    terms: &'a dyn Terms,
    /// The regularizer sees `yⱼ/unitⱼ`. The intercepts come last, and have no unit.
    units: Arc<[f64]>,
    /// The weights of `|yⱼ|` and `yⱼ²/2`, which are 0 within a block.
    pub(crate) l1: Vec<f64>,
    pub(crate) l2: Vec<f64>,
    /// The typical inverse curvature of the loss.
    inverse_curvature: f64,
    pub(crate) blocks: Vec<Block>,
    members: Vec<usize>,
}

/// The envelope `M_τ r` at `y + τv`.
#[derive(Clone, Default)]
pub(crate) struct Envelope {
    /// `p`, the prox.
    pub(crate) point: Vec<f64>,
    /// `v⁺`, a subgradient at `p` of all but the squared parts.
    pub(crate) multipliers: Vec<f64>,
    /// `Σ τⱼ(v⁺ⱼ − vⱼ)²`.
    pub(crate) movement: f64,
}

/// How far rounding may take `v⁺` from a true subgradient.
#[derive(Default)]
pub(crate) struct Rounding {
    /// For each unknown, or empty if there are no blocks.
    pub(crate) errors: Vec<f64>,
    /// The greatest relative error in a block.
    pub(crate) relative: f64,
    /// What a gap that relies on `v⁺` must allow for: such an error moves the minimizer by about the
    /// same fraction, so the objective changes by its square.
    pub(crate) cost: f64,
}

impl<'a> Penalty<'a> {
    pub(crate) fn new(
        terms: &'a dyn Terms,
        units: Arc<[f64]>,
        unknowns: usize,
        inverse_curvature: f64,
    ) -> Self {
        let d = units.len();

        let (l1, l2) = (vec![0.0; unknowns], vec![0.0; unknowns]);
        let mut penalty = Self {
            terms,
            units,
            l1,
            l2,
            inverse_curvature,
            blocks: Vec::new(),
            members: Vec::new(),
        };
        if let Some(net) = terms.uniform() {
            (0..d).for_each(|j| penalty.set_elastic(j, net));
            return penalty;
        }
        let mut order: Vec<(usize, usize)> = (0..d).map(|j| (terms.block_of(j), j)).collect();
        order.sort_unstable();
        for block in order.chunk_by(|a, b| a.0 == b.0) {
            let (name, members) = (block[0].1, block.iter().map(|pair| pair.1));
            match terms.elastic(name, block.len()) {
                Some(net) => members.for_each(|j| penalty.set_elastic(j, net)),
                None => {
                    let unit = median(members.clone().map(|j| penalty.units[j]));
                    let start = penalty.members.len();
                    penalty.members.extend(members);
                    penalty.blocks.push(Block { name, members: start..start + block.len(), unit });
                }
            }
        }
        penalty
    }

    fn set_elastic(&mut self, j: usize, (l1, l2): (f64, f64)) {
        let unit = self.units[j];
        self.l1[j] = (l1 / unit).min(f64::MAX);
        self.l2[j] = (l2 / unit / unit).min(f64::MAX.sqrt());
    }

    /// The penalty that holds at 0 every unknown that has an L1 part or is in a block.
    pub(crate) fn pinned(&self) -> Self {
        let mut l1 = self.l1.clone();
        self.members.iter().for_each(|&j| l1[j] = 1.0);
        l1.iter_mut().filter(|l1| **l1 > 0.0).for_each(|l1| *l1 = f64::MAX);
        let (units, l2) = (Arc::clone(&self.units), vec![0.0; l1.len()]);
        Self { units, l1, l2, blocks: Vec::new(), members: Vec::new(), ..*self }
    }

    pub(crate) fn unknowns(&self) -> usize {
        self.l1.len()
    }

    /// The number of unknowns before the intercepts.
    pub(crate) fn dimension(&self) -> usize {
        self.units.len()
    }

    /// Whether some part is known only through its envelope.
    pub(crate) fn has_multipliers(&self) -> bool {
        !self.blocks.is_empty() || self.l1.iter().any(|&l1| l1 > 0.0)
    }

    /// Whether every weight has a squared part.
    pub(crate) fn is_strongly_convex(&self) -> bool {
        self.l2[..self.dimension()].iter().all(|&l2| l2 > 0.0)
    }

    pub(crate) fn epsilon(&self) -> f64 {
        self.terms.epsilon()
    }

    pub(crate) fn members(&self, block: &Block) -> &[usize] {
        &self.members[block.members.clone()]
    }

    /// The envelope's parameter for an elastic net, whose squared part adds to the curvature.
    fn net_step(&self, j: usize, tau: f64) -> f64 {
        tau / (1.0 + self.l2[j] * self.inverse_curvature)
    }

    /// The envelope's parameter for unknown `j`: one step in the regularizer's own units.
    pub(crate) fn step(&self, block: &Block, j: usize, tau: f64) -> f64 {
        tau * (self.units[j] / block.unit).powi(2)
    }

    /// Fills `argument` with the block's unknowns, in the regularizer's units.
    fn gather(&self, block: &Block, y: impl Fn(usize) -> f64, argument: &mut Vec<f64>) {
        argument.clear();
        argument.extend(self.members(block).iter().map(|&j| y(j) / self.units[j]));
    }

    /// Leaves in `output` the prox of the block's unknowns `y`.
    pub(crate) fn prox(
        &self,
        block: &Block,
        tau: f64,
        y: impl Fn(usize) -> f64,
        output: &mut Vec<f64>,
    ) -> Result<()> {
        self.gather(block, y, output);
        self.terms.prox(block.name, tau / block.unit / block.unit, output)?;
        output.iter_mut().zip(self.members(block)).for_each(|(x, &j)| *x *= self.units[j]);
        Ok(())
    }

    pub(crate) fn value(&self, y: &[f64]) -> Result<f64> {
        let nets = y.iter().enumerate().filter(|(_, y)| **y != 0.0);
        let mut value = nets.map(|(j, y)| self.l1[j] * y.abs() + 0.5 * self.l2[j] * y * y).sum();
        let mut argument = Vec::new();
        for block in &self.blocks {
            self.gather(block, |j| y[j], &mut argument);
            value += self.terms.value(block.name, &argument)?;
        }
        Ok(value)
    }

    pub(crate) fn envelope(&self, y: &[f64], v: &[f64], tau: f64) -> Result<Envelope> {
        let (mut point, mut multipliers) = (y.to_vec(), vec![0.0; y.len()]);
        let mut movement = 0.0;
        for (j, &l1) in self.l1.iter().enumerate().filter(|(_, l1)| **l1 > 0.0) {
            let tau = self.net_step(j, tau);
            let free = v[j] + y[j] / tau;
            multipliers[j] = free.clamp(-l1, l1);
            point[j] = if free.abs() <= l1 { 0.0 } else { y[j] + tau * (v[j] - multipliers[j]) };
            movement += tau * (multipliers[j] - v[j]) * (multipliers[j] - v[j]);
        }
        let mut output = Vec::new();
        for block in &self.blocks {
            let input = |j: usize| y[j] + self.step(block, j, tau) * v[j];
            self.prox(block, tau, input, &mut output)?;
            for (&j, output) in self.members(block).iter().zip(&output) {
                let step = self.step(block, j, tau);
                point[j] = *output;
                multipliers[j] = (input(j) - point[j]) / step;
                movement += (multipliers[j] - v[j]) * (y[j] - point[j]);
            }
        }
        Ok(Envelope { point, multipliers, movement: movement.max(0.0) })
    }

    /// The rounding error of `v⁺`, which is a difference divided by `τ`. The rows' gradient is about
    /// as large as `size`.
    pub(crate) fn rounding(&self, y: &[f64], at: &Envelope, tau: f64, size: f64) -> Rounding {
        const ROUNDINGS: f64 = 8.0;
        let mut rounding = Rounding::default();
        rounding.errors.resize(if self.blocks.is_empty() { 0 } else { y.len() }, 0.0);
        for block in &self.blocks {
            let (members, eta) = (self.members(block), tau / block.unit / block.unit);
            let largest =
                |of: &dyn Fn(usize) -> f64| members.iter().map(|&j| of(j)).fold(0.0, f64::max);
            let x = largest(&|j| y[j].abs() / self.units[j]);
            let v = largest(&|j| at.multipliers[j].abs() * self.units[j]);
            // A prox that couples its coordinates rounds each at the size of the largest.
            let error = ROUNDINGS * self.epsilon() * (x / eta + v);
            members.iter().for_each(|&j| rounding.errors[j] = error / self.units[j]);
            let relative = (error / v.max(size / largest(&|j| self.units[j].recip()))).min(1.0);
            rounding.relative = rounding.relative.max(relative);
            rounding.cost += relative * error * x;
        }
        rounding
    }

    /// Turns `ray` into one along which the penalty grows no faster than linearly from `point`,
    /// and returns its derivative there in the limit.
    pub(crate) fn asymptote(&self, point: &[f64], ray: &mut [f64], tau: f64) -> Result<f64> {
        let mut derivative = 0.0;
        for (rate, (l1, l2)) in ray.iter_mut().zip(self.l1.iter().zip(&self.l2)) {
            *rate = if *l2 > 0.0 { 0.0 } else { *rate };
            derivative += l1 * rate.abs();
        }
        let (mut near, mut far) = (Vec::new(), Vec::new());
        for block in &self.blocks {
            let length = self.terms.huge() * block.unit;
            self.gather(block, |j| point[j], &mut near);
            if self.prox(block, tau, |j| point[j] + length * ray[j], &mut far).is_err() {
                return Ok(f64::INFINITY);
            }
            for (&j, far) in self.members(block).iter().zip(&mut far) {
                ray[j] = (*far - point[j]) / length;
                *far /= self.units[j];
            }
            let value = |x| self.terms.value(block.name, x);
            derivative += (value(&far).unwrap_or(f64::INFINITY) - value(&near)?) / length;
        }
        Ok(derivative)
    }
}
