//! One block at a time. The Euclidean norm, which most blocks are, needs no call of the regularizer.

use prox_kernels::support;

use crate::error::Result;
use crate::penalty::{Block, Penalty, SINGLE};
use crate::tuning::LEAST_SQUARE;
use crate::tuning::PROX_ROUNDINGS;

impl Penalty<'_> {
    /// All blocks but the norms that are 0 at `y`, as most groups of a group lasso are.
    pub(crate) fn open_blocks(&self, y: &[f64]) -> impl Iterator<Item = &Block> {
        let owners = support(&y[..self.owners.len()]).map(|j| self.owners[j]);
        let mut open = self.others.to_vec();
        owners.for_each(|owner| {
            open.extend((owner != SINGLE && open.last() != Some(&owner)).then_some(owner))
        });
        open.sort();
        open.dedup();
        open.into_iter().map(|place| &self.blocks[place as usize])
    }

    /// Whether a block is a norm that surely holds its weights at 0 against this `gradient`.
    #[inline(always)]
    pub(crate) fn holds(&self, block: &Block, gradient: &[f64]) -> bool {
        let Some(mu) = block.norm else { return false };
        let (units, gradient, mut square) =
            (&*self.units, &gradient[..self.units.len()], LEAST_SQUARE);
        for &j in self.members(block) {
            square += (gradient[j] * units[j]).powi(2);
        }
        square < mu * mu * (1.0 - PROX_ROUNDINGS * self.epsilon * block.members.len() as f64)
    }

    /// The envelope's parameter for unknown `j`: one step in the regularizer's own units.
    #[inline]
    pub fn step(&self, block: &Block, j: usize, tau: f64) -> f64 {
        tau * (self.units[j] / block.unit).powi(2)
    }

    /// Fills `argument` with the block's unknowns, in the regularizer's units.
    pub(crate) fn gather(&self, block: &Block, y: impl Fn(usize) -> f64, argument: &mut Vec<f64>) {
        argument.clear();
        argument.extend(self.members(block).iter().map(|&j| y(j) / self.units[j]));
    }

    /// `μ` and `‖x‖₂`, if a block is their product in `f64`, and the squares neither overflow nor underflow.
    #[inline(always)]
    pub(crate) fn euclidean(
        &self,
        block: &Block,
        x: impl Iterator<Item = f64>,
    ) -> Option<[f64; 2]> {
        let mu = block.norm.filter(|_| self.epsilon == f64::EPSILON)?;
        let square: f64 = x.map(|x| x * x).sum();
        (LEAST_SQUARE..f64::MAX).contains(&square).then(|| [mu, square.sqrt()])
    }

    /// Leaves in `output` the prox of the block's unknowns `y`.
    pub fn prox(
        &self,
        block: &Block,
        tau: f64,
        y: impl Fn(usize) -> f64,
        output: &mut Vec<f64>,
    ) -> Result<()> {
        self.gather(block, y, output);
        self.prox_of_gathered(block, tau, output)
    }

    /// The same, after a step from `y` against these `derivatives` of the block's unknowns.
    #[inline]
    pub fn gradient_step(
        &self,
        block: &Block,
        tau: f64,
        y: &[f64],
        derivatives: &[f64],
        output: &mut Vec<f64>,
    ) -> Result<()> {
        let (pairs, eta) =
            (self.members(block).iter().zip(derivatives), tau / block.unit / block.unit);
        output.clear();
        output.extend(
            pairs.map(|(&j, derivative)| y[j] / self.units[j] - eta * self.units[j] * derivative),
        );
        self.prox_of_gathered(block, tau, output)
    }

    #[inline]
    fn prox_of_gathered(&self, block: &Block, tau: f64, output: &mut [f64]) -> Result<()> {
        let eta = tau / block.unit / block.unit;
        match self.euclidean(block, output.iter().copied()) {
            Some([mu, length]) => {
                let factor = ((length - eta * mu) / length).max(0.0);
                output.iter_mut().for_each(|x| *x = *x * factor + 0.0);
            }
            None => self.terms.prox(block.name, eta, output)?,
        }
        output.iter_mut().zip(self.members(block)).for_each(|(x, &j)| *x *= self.units[j]);
        Ok(())
    }

    /// A block's term at `y`.
    pub(crate) fn block_value(
        &self,
        block: &Block,
        y: &[f64],
        argument: &mut Vec<f64>,
    ) -> Result<f64> {
        self.gather(block, |j| y[j], argument);
        match self.euclidean(block, argument.iter().copied()) {
            Some([mu, length]) => Ok(mu * length),
            None => self.terms.value(block.name, argument),
        }
    }

    /// The least `t` with `q/t` in the domain of a block's conjugate, if that is known.
    #[inline(always)]
    pub(crate) fn block_gauge(
        &self,
        block: &Block,
        q: impl Fn(usize) -> f64,
        work: &mut Vec<f64>,
    ) -> Option<f64> {
        let v = self.members(block).iter().map(|&j| q(j) * self.units[j]);
        if let Some([mu, length]) = self.euclidean(block, v.clone()) {
            return Some(length / mu * (1.0 + PROX_ROUNDINGS * f64::EPSILON));
        }
        work.clear();
        work.extend(v);
        self.terms.gauge(block.name, work)
    }
}
