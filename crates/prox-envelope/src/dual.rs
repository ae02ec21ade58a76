//! The regularizer's half of the duality gap: `r(p) + r*(q) − qᵀp`, for `q = −Ãᵀc`.

use std::ops::Range;

use prox_kernels::{totals, vectorized};

use crate::envelope::Rounding;
use crate::error::Result;
use crate::penalty::{Block, Penalty};
use crate::tuning::RUN;

/// A feasible point.
#[derive(Clone, Copy)]
pub struct Primal<'a> {
    pub point: &'a [f64],
    /// `v⁺` and its rounding, if the point is a prox.
    pub subgradient: Option<(&'a [f64], &'a Rounding)>,
}

/// A dual point, scaled into the domain of `r*`.
#[derive(Clone, Copy)]
pub struct Dual {
    /// The factor, from 0 to 1. A norm's unit ball can be reached by scaling, and 0 is always in.
    pub factor: f64,
    /// The Fenchel–Young gap of the scaled point, or +∞ if it is not known.
    pub gap: f64,
}

/// The Fenchel–Young gap of `l1·|p| + l2·p²/2` at `q`, which is within `l1` of 0 unless `l2 > 0`.
#[inline(always)]
fn net_gap(p: f64, q: f64, l1: f64, l2: f64) -> f64 {
    let linear = if q < -l1 {
        -l1
    } else if q > l1 {
        l1
    } else {
        q
    };
    let residual = q - linear - l2 * p;
    l1 * p.abs() - linear * p + if l2 > 0.0 { 0.5 * residual * (residual / l2) } else { 0.0 }
}

impl Penalty<'_> {
    /// The gap where the loss has this `gradient`, which is exact or else has these rounding `errors`.
    /// The rounding of `v⁺` is then allowed for too, if that helps.
    pub fn dual(&self, gradient: &[f64], at: Primal<'_>, errors: Option<&[f64]>) -> Result<Dual> {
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
    pub fn subgradient(&self, j: usize, gradient: f64, at: Primal<'_>) -> f64 {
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
        let p = at.point;
        let error = |j: usize| errors.get(j).copied().unwrap_or(0.0);
        let subgradient = |j: usize| self.subgradient(j, gradient[j], at);
        let is_matched = |j: usize| (gradient[j] + subgradient(j)).abs() <= error(j);
        let is_settled =
            |block: &Block| trusted && self.members(block).iter().all(|&j| is_matched(j));
        let q = |j: usize| match errors.is_empty() {
            true => -gradient[j],
            false if is_matched(j) => subgradient(j),
            false => errors[j].copysign(gradient[j] + subgradient(j)) - gradient[j],
        };
        let (open, mut factor, mut v) = (self.open_runs(p, gradient), 1.0_f64, Vec::new());
        for block in self.blocks.iter().filter(|block| !is_settled(block)) {
            let gauge = match errors {
                [] if self.holds(block, gradient) => continue,
                [] => self.block_gauge(block, |j| -gradient[j], &mut v),
                _ => self.block_gauge(block, q, &mut v),
            };
            factor = gauge
                .map_or(0.0, |gauge| if gauge <= 1.0 { factor } else { factor.min(gauge.recip()) });
        }
        for j in open.iter().cloned().flatten().filter(|&j| self.l2[j] == 0.0) {
            if factor * q(j).abs() > self.l1[j] {
                factor = self.l1[j] / q(j).abs();
            }
        }
        let mut gap = 0.0;
        for run in open {
            if errors.is_empty() {
                let vectors =
                    [&p[run.clone()], &gradient[run.clone()], &self.l1[run.clone()], &self.l2[run]];
                gap += totals(
                    vectors,
                    #[inline(always)]
                    |[p, g, l1, l2]| [net_gap(p, -factor * g, l1, l2)],
                )[0];
                continue;
            }
            // At a subgradient, the squared part has only rounding, which a small `l2` would magnify.
            let l2 = |j: usize| if factor == 1.0 && is_matched(j) { 0.0 } else { self.l2[j] };
            gap += run.map(|j| net_gap(p[j], factor * q(j), self.l1[j], l2(j))).sum::<f64>();
        }
        // The factor has brought `q` into the ball of a norm, where the point 0 has no gap.
        for block in self.open_blocks(p).filter(|block| factor < 1.0 || !is_settled(block)) {
            v.clear();
            v.extend(self.members(block).iter().map(|&j| factor * (q(j) * self.units[j])));
            gap += self.block_gap(block, p, &v)?;
        }
        Ok(Dual { factor, gap: if gap.is_nan() { f64::INFINITY } else { gap } })
    }

    /// Runs of weights outside the blocks that hold all those with a gap. A weight of 0 that its threshold
    /// holds there has none, and most are such.
    pub(crate) fn open_runs(&self, p: &[f64], gradient: &[f64]) -> Vec<Range<usize>> {
        let mut open: Vec<Range<usize>> = Vec::new();
        vectorized(
            #[inline(always)]
            || {
                for singles in self.singles.iter() {
                    for first in singles.clone().step_by(RUN) {
                        let run = first..singles.end.min(first + RUN);
                        let mut is_open = false;
                        for ((&p, g), &l1) in p[run.clone()]
                            .iter()
                            .zip(&gradient[run.clone()])
                            .zip(&self.l1[run.clone()])
                        {
                            is_open |= (p != 0.0) | !(g.abs() <= l1);
                        }
                        match open.last_mut() {
                            Some(last) if is_open && last.end == first => last.end = run.end,
                            _ => open.extend(is_open.then_some(run)),
                        }
                    }
                }
            },
        );
        open
    }

    /// `inf r = −r*(0)`, or −∞ if that is not known.
    pub fn infimum(&self) -> f64 {
        let conjugate =
            |block: &Block| self.terms.conjugate(block.name, &vec![0.0; block.members.len()]);
        -self
            .others
            .iter()
            .map(|&place| &self.blocks[place as usize])
            .map(|block| conjugate(block).unwrap_or(f64::INFINITY))
            .sum::<f64>()
    }

    /// `v` is in the domain of the block's conjugate.
    fn block_gap(&self, block: &Block, p: &[f64], v: &[f64]) -> Result<f64> {
        let conjugate =
            if block.norm.is_some() { Some(0.0) } else { self.terms.conjugate(block.name, v) };
        let (Some(conjugate), mut x) = (conjugate, Vec::new()) else { return Ok(f64::INFINITY) };
        Ok(self.block_value(block, p, &mut x)? + conjugate - prox_kernels::dot(v, &x))
    }

    /// The least `t` with `−gradient/t` in the domain of `r*`, over the terms that are like norms.
    /// It is `None` if there are none.
    pub fn gauge(&self, gradient: &[f64]) -> Option<f64> {
        let nets = gradient.iter().zip(&self.l1).filter(|(_, l1)| **l1 > 0.0);
        let mut largest = nets.map(|(gradient, l1)| gradient.abs() / l1).reduce(f64::max);
        for block in &self.blocks {
            largest = Some(
                self.block_gauge(block, |j| -gradient[j], &mut Vec::new())?
                    .max(largest.unwrap_or(0.0)),
            );
        }
        largest
    }
}
