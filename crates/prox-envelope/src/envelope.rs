//! The Moreau envelope of the penalty. The squared part of an elastic net needs none, and each block has a
//! step that suits its own scale.

use crate::error::Result;
use crate::penalty::Penalty;
use crate::tuning::PROX_ROUNDINGS;

/// The parameter of the envelope.
#[derive(Clone, Copy)]
pub struct Tau {
    pub value: f64,
    /// The typical curvature of the loss, which `τ` is the inverse of but for a factor.
    pub curvature: f64,
}

/// The envelope `M_τ r` at `y + τv`.
#[derive(Clone, Default)]
pub struct Envelope {
    /// `p`, the prox.
    pub point: Vec<f64>,
    /// `v⁺`, a subgradient at `p` of all but the squared parts.
    pub multipliers: Vec<f64>,
    /// `Σ τⱼ(v⁺ⱼ − vⱼ)²`.
    pub movement: f64,
}

/// How far rounding may take `v⁺` from a true subgradient.
#[derive(Default)]
pub struct Rounding {
    /// For each unknown, or empty if there are no blocks.
    pub errors: Vec<f64>,
    /// The greatest relative error in a block.
    pub relative: f64,
    /// What a gap that relies on `v⁺` must allow for: such an error moves the minimizer by about the
    /// same fraction, so the objective changes by its square.
    pub cost: f64,
}

impl Rounding {
    /// The `errors` of the rows' gradient plus those of `v⁺`. The second count only while they are small
    /// beside that entry's own terms, or else they would hide the whole gradient of a column with one huge cell.
    pub fn added_to(&self, errors: &[f64], multipliers: &[f64], epsilon: f64) -> Vec<f64> {
        // A constant column has no gradient to hide.
        let most = |j: usize| match errors[j] {
            0.0 => f64::INFINITY,
            error => error / epsilon.sqrt() + epsilon.cbrt() * multipliers[j].abs(),
        };
        (0..errors.len())
            .map(|j| errors[j] + self.errors.get(j).map_or(0.0, |own| own.min(most(j))))
            .collect()
    }
}

impl Penalty<'_> {
    /// The envelope's parameter for an elastic net, whose squared part adds to the curvature.
    pub(crate) fn net_step(&self, j: usize, tau: Tau) -> f64 {
        tau.value / (1.0 + self.l2[j] / tau.curvature)
    }

    /// The [`step`](Self::step) of each unknown for `τ = 1`, which is 1 outside the blocks.
    pub fn steps(&self) -> Vec<f64> {
        let mut steps = vec![1.0; self.unknowns()];
        for block in &self.blocks {
            self.members(block).iter().for_each(|&j| steps[j] = self.step(block, j, 1.0));
        }
        steps
    }

    /// The prox of the whole penalty, with `τ` times those steps.
    pub fn whole_prox(&self, tau: f64, y: &mut [f64]) -> Result<()> {
        for (y, (l1, l2)) in y.iter_mut().zip(self.l1.iter().zip(&self.l2)) {
            *y = (*y - y.max(-tau * l1).min(tau * l1)) / (1.0 + tau * l2);
        }
        let mut output = Vec::new();
        for block in &self.blocks {
            self.prox(block, tau, |j| y[j], &mut output)?;
            self.members(block).iter().zip(&output).for_each(|(&j, own)| y[j] = *own);
        }
        Ok(())
    }

    pub fn envelope(&self, y: &[f64], v: &[f64], tau: Tau) -> Result<Envelope> {
        let (mut point, mut multipliers) = (y.to_vec(), vec![0.0; y.len()]);
        let mut movement = 0.0;
        for (j, &l1) in self.l1.iter().enumerate().filter(|(_, l1)| **l1 > 0.0) {
            let tau = self.net_step(j, tau);
            let free = v[j] + y[j] / tau;
            multipliers[j] = free.clamp(-l1, l1);
            point[j] = if free.abs() <= l1 { 0.0 } else { y[j] + tau * (v[j] - multipliers[j]) };
            movement += tau * (multipliers[j] - v[j]) * (multipliers[j] - v[j]);
        }
        let (mut output, tau) = (Vec::new(), tau.value);
        for block in &self.blocks {
            let input = |j: usize| y[j] + self.step(block, j, tau) * v[j];
            self.prox(block, tau, input, &mut output)?;
            for (&j, output) in self.members(block).iter().zip(&output) {
                let step = self.step(block, j, tau);
                point[j] = *output;
                // From the input as the prox saw it, a coordinate that it leaves alone has exactly 0.
                let seen = self.terms.round(input(j) / self.units[j]) * self.units[j];
                multipliers[j] = (seen - point[j]) / step;
                movement += (multipliers[j] - v[j]) * (y[j] - point[j]);
            }
        }
        Ok(Envelope { point, multipliers, movement: movement.max(0.0) })
    }

    /// The rounding error of `v⁺`, which is a difference divided by `τ`. The rows' gradient is about
    /// as large as `size`.
    pub fn rounding(&self, y: &[f64], at: &Envelope, tau: f64, size: f64) -> Rounding {
        let mut rounding = Rounding::default();
        rounding.errors.resize(if self.blocks.is_empty() { 0 } else { y.len() }, 0.0);
        for block in &self.blocks {
            let (members, eta) = (self.members(block), tau / block.unit / block.unit);
            let largest =
                |of: &dyn Fn(usize) -> f64| members.iter().map(|&j| of(j)).fold(0.0, f64::max);
            let x = largest(&|j| y[j].abs() / self.units[j]);
            let v = largest(&|j| at.multipliers[j].abs() * self.units[j]);
            // One weight that the prox leaves alone, as inside its bounds, has exactly the subgradient 0.
            if members.len() == 1 && v == 0.0 {
                continue;
            }
            // A prox that couples its coordinates rounds each at the size of the largest.
            let error = PROX_ROUNDINGS * self.epsilon() * (x / eta + v);
            members.iter().for_each(|&j| rounding.errors[j] = error / self.units[j]);
            let relative = (error / v.max(size / largest(&|j| self.units[j].recip()))).min(1.0);
            rounding.relative = rounding.relative.max(relative);
            rounding.cost += relative * error * x;
        }
        rounding
    }

    /// Turns `ray` into one along which the penalty grows no faster than linearly from `point`,
    /// and returns its derivative there in the limit.
    pub fn asymptote(&self, point: &[f64], ray: &mut [f64], tau: f64) -> Result<f64> {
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
