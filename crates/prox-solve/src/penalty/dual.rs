//! The regularizer's half of the duality gap: `r(p) + r*(q) − qᵀp`, for `q = −Ãᵀ(w·u)`.

use super::{Block, Envelope, Penalty, Rounding};
use crate::error::Result;

/// A dual point, scaled into the domain of `r*`.
#[derive(Clone, Copy)]
pub(crate) struct Dual {
    /// The factor, from 0 to 1. A norm's unit ball can be reached by scaling, and 0 is always in.
    pub(crate) factor: f64,
    /// The Fenchel–Young gap of the scaled point, or +∞ if it is not known.
    pub(crate) gap: f64,
}

impl Penalty<'_> {
    /// The gap at `at.point`, where the loss has this `gradient`, with the rounding of `v⁺` allowed
    /// for if that helps.
    pub(crate) fn dual(
        &self,
        gradient: &[f64],
        at: &Envelope,
        errors: &[f64],
        rounding: &Rounding,
    ) -> Result<Dual> {
        let strict = self.dual_within(gradient, at, errors, false)?;
        if rounding.errors.is_empty() {
            return Ok(strict);
        }
        let errors: Vec<f64> = errors.iter().zip(&rounding.errors).map(|(a, b)| a + b).collect();
        let mut lenient = self.dual_within(gradient, at, &errors, true)?;
        lenient.gap += rounding.cost;
        Ok(if strict.factor == 0.0 || lenient.gap < strict.gap && lenient.factor > 0.0 {
            lenient
        } else {
            strict
        })
    }
    /// Each `qⱼ` may move by its rounding error towards the subgradient that the prox has found. A
    /// block that thus reaches it has no gap and needs no conjugate, if `v⁺` is `trusted`.
    fn dual_within(
        &self,
        gradient: &[f64],
        at: &Envelope,
        errors: &[f64],
        trusted: bool,
    ) -> Result<Dual> {
        let (p, d) = (&at.point, self.dimension());
        let subgradient = |j: usize| at.multipliers[j] + self.l2[j] * p[j];
        let is_matched = |j: usize| (gradient[j] + subgradient(j)).abs() <= errors[j];
        let is_settled = |block| trusted && self.members(block).iter().all(|&j| is_matched(j));
        let q = |j: usize| match is_matched(j) {
            true => subgradient(j),
            false => errors[j].copysign(gradient[j] + subgradient(j)) - gradient[j],
        };
        // A weight of 0 that its threshold holds there has no gap, and most are such.
        let mut is_open: Vec<bool> = (p[..d].iter().zip(gradient).zip(&self.l1))
            .map(|((&p, g), &l1)| (p != 0.0) | (g.abs() > l1))
            .collect();
        self.members.iter().for_each(|&j| is_open[j] = false);
        let open = || (0..d).filter(|&j| is_open[j]);
        let (mut factor, mut v, mut duals) = (1.0_f64, Vec::new(), Vec::new());
        for block in &self.blocks {
            let start = duals.len();
            duals.extend(self.members(block).iter().map(|&j| q(j) * self.units[j]));
            if !is_settled(block) {
                let gauge = self.terms.gauge(block.name, &duals[start..]);
                factor = factor.min(gauge.map_or(0.0, f64::recip));
            }
        }
        for j in open().filter(|&j| self.l2[j] == 0.0) {
            if factor * q(j).abs() > self.l1[j] {
                factor = self.l1[j] / q(j).abs();
            }
        }
        let mut gap = 0.0;
        for j in open() {
            let (l1, l2, scaled) = (self.l1[j], self.l2[j], factor * q(j));
            let linear = scaled.max(-l1).min(l1);
            gap += l1 * p[j].abs() - linear * p[j];
            if l2 > 0.0 && !(factor == 1.0 && is_matched(j)) {
                let residual = scaled - linear - l2 * p[j];
                gap += 0.5 * residual * (residual / l2);
            }
        }
        for block in &self.blocks {
            if factor < 1.0 || !is_settled(block) {
                v.clear();
                v.extend(duals[block.members.clone()].iter().map(|v| factor * v));
                gap += self.block_gap(block, p, &v)?;
            }
        }
        Ok(Dual { factor, gap: if gap.is_nan() { f64::INFINITY } else { gap } })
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
            largest = Some(self.terms.gauge(block.name, &v)?.max(largest.unwrap_or(0.0)));
        }
        largest
    }
}
