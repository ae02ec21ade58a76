//! The regularizer's half of the duality gap: `r(p) + r*(q) − qᵀp`, for `q = −Ãᵀc`.

use super::{Block, Penalty, Rounding};
use crate::error::Result;

/// A feasible point.
#[derive(Clone, Copy)]
pub(crate) struct Primal<'a> {
    pub(crate) point: &'a [f64],
    /// `v⁺` and its rounding, if the point is a prox.
    pub(crate) subgradient: Option<(&'a [f64], &'a Rounding)>,
}

/// A dual point, scaled into the domain of `r*`.
#[derive(Clone, Copy)]
pub(crate) struct Dual {
    /// The factor, from 0 to 1. A norm's unit ball can be reached by scaling, and 0 is always in.
    pub(crate) factor: f64,
    /// The Fenchel–Young gap of the scaled point, or +∞ if it is not known.
    pub(crate) gap: f64,
}

impl Penalty<'_> {
    /// The gap where the loss has this `gradient`, which is exact or else has these rounding `errors`.
    /// The rounding of `v⁺` is then allowed for too, if that helps.
    pub(crate) fn dual(
        &self,
        gradient: &[f64],
        at: Primal<'_>,
        errors: Option<&[f64]>,
    ) -> Result<Dual> {
        let strict = self.dual_within(gradient, at, errors.unwrap_or_default(), false)?;
        let (Some(errors), Some((multipliers, rounding)), false) =
            (errors, at.subgradient, self.blocks.is_empty())
        else {
            return Ok(strict);
        };
        let errors = rounding.added_to(errors, multipliers, self.epsilon());
        let mut lenient = self.dual_within(gradient, at, &errors, true)?;
        lenient.gap += rounding.cost;
        let is_better = strict.factor == 0.0 || lenient.gap < strict.gap && lenient.factor > 0.0;
        Ok(if is_better { lenient } else { strict })
    }

    /// Entry `j` of the subgradient that the prox has found, or else of the elastic net's nearest to `−gradient`.
    pub(crate) fn subgradient(&self, j: usize, gradient: f64, at: Primal<'_>) -> f64 {
        let (p, l1) = (at.point[j], self.l1[j]);
        match at.subgradient {
            Some((multipliers, _)) => multipliers[j] + self.l2[j] * p,
            None if p == 0.0 => (-gradient).max(-l1).min(l1),
            None => l1.copysign(p) + self.l2[j] * p,
        }
    }

    /// Each `qⱼ` may move by its rounding error towards a subgradient at the point. A block that thus
    /// reaches the one that the prox has found has no gap and needs no conjugate, if that is `trusted`.
    fn dual_within(
        &self,
        gradient: &[f64],
        at: Primal<'_>,
        errors: &[f64],
        trusted: bool,
    ) -> Result<Dual> {
        let (p, d) = (at.point, self.dimension());
        let error = |j: usize| errors.get(j).copied().unwrap_or(0.0);
        let subgradient = |j: usize| self.subgradient(j, gradient[j], at);
        let is_matched = |j: usize| (gradient[j] + subgradient(j)).abs() <= error(j);
        let is_settled = |block| trusted && self.members(block).iter().all(|&j| is_matched(j));
        let q = |j: usize| match errors.is_empty() {
            true => -gradient[j],
            false if is_matched(j) => subgradient(j),
            false => errors[j].copysign(gradient[j] + subgradient(j)) - gradient[j],
        };
        // A weight of 0 that its threshold holds there has no gap, and most are such.
        let mut is_open: Vec<bool> = (p[..d].iter().zip(gradient).zip(&self.l1))
            .map(|((&p, g), &l1)| (p != 0.0) | !(g.abs() <= l1))
            .collect();
        self.members.iter().for_each(|&j| is_open[j] = false);
        let open: Vec<usize> = (0..d).filter(|&j| is_open[j]).collect();
        let (mut factor, mut v) = (1.0_f64, Vec::new());
        let duals = |block: &Block, factor: f64, v: &mut Vec<f64>| {
            v.clear();
            v.extend(self.members(block).iter().map(|&j| factor * (q(j) * self.units[j])));
        };
        for block in self.blocks.iter().filter(|block| !is_settled(block)) {
            duals(block, 1.0, &mut v);
            factor = factor.min(self.block_gauge(block, &v).map_or(0.0, f64::recip));
        }
        for &j in open.iter().filter(|&&j| self.l2[j] == 0.0) {
            if factor * q(j).abs() > self.l1[j] {
                factor = self.l1[j] / q(j).abs();
            }
        }
        let mut gap = 0.0;
        for &j in &open {
            let (l1, l2, scaled) = (self.l1[j], self.l2[j], factor * q(j));
            let linear = scaled.max(-l1).min(l1);
            gap += l1 * p[j].abs() - linear * p[j];
            if l2 > 0.0 && !(factor == 1.0 && is_matched(j)) {
                let residual = scaled - linear - l2 * p[j];
                gap += 0.5 * residual * (residual / l2);
            }
        }
        // The factor has brought `q` into the ball of a norm, where the point 0 has no gap.
        let is_zero = |block: &Block| {
            block.norm.is_some() && self.members(block).iter().all(|&j| p[j] == 0.0)
        };
        for block in self
            .blocks
            .iter()
            .filter(|block| !is_zero(block) && (factor < 1.0 || !is_settled(block)))
        {
            duals(block, factor, &mut v);
            gap += self.block_gap(block, p, &v)?;
        }
        Ok(Dual { factor, gap: if gap.is_nan() { f64::INFINITY } else { gap } })
    }

    /// `inf r = −r*(0)`, or −∞ if that is not known.
    pub(crate) fn infimum(&self) -> f64 {
        let zeros =
            vec![0.0; self.blocks.iter().map(|block| block.members.len()).max().unwrap_or(0)];
        let conjugate =
            |block: &Block| self.terms.conjugate(block.name, &zeros[..block.members.len()]);
        -self
            .blocks
            .iter()
            .filter(|block| block.norm.is_none())
            .map(|block| conjugate(block).unwrap_or(f64::INFINITY))
            .sum::<f64>()
    }

    fn block_gap(&self, block: &Block, p: &[f64], v: &[f64]) -> Result<f64> {
        let Some(conjugate) = self.terms.conjugate(block.name, v) else { return Ok(f64::INFINITY) };
        let mut x = Vec::new();
        self.gather(block, |j| p[j], &mut x);
        Ok(self.terms.value(block.name, &x)? + conjugate - prox_kernels::dot(v, &x))
    }

    /// The least `t` with `−gradient/t` in the domain of `r*`, over the terms that are like norms.
    /// It is `None` if there are none.
    pub(crate) fn gauge(&self, gradient: &[f64]) -> Option<f64> {
        let nets = gradient.iter().zip(&self.l1).filter(|(_, l1)| **l1 > 0.0);
        let mut largest = nets.map(|(gradient, l1)| gradient.abs() / l1).reduce(f64::max);
        for block in &self.blocks {
            let v: Vec<f64> =
                self.members(block).iter().map(|&j| -gradient[j] * self.units[j]).collect();
            largest = Some(self.block_gauge(block, &v)?.max(largest.unwrap_or(0.0)));
        }
        largest
    }
}
