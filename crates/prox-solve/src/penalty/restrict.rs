//! Working sets (Johnson and Guestrin, 2015): which columns to take, and the penalty on them alone.

use super::{Block, Penalty};
use crate::error::Result;

impl Penalty<'_> {
    /// Whether it can hold some columns at 0 without the others, if each output has so many.
    pub(crate) fn can_drop_columns(&self, columns: usize) -> bool {
        let width = |block: &Block| {
            let mut own: Vec<usize> = self.members(block).iter().map(|j| j % columns).collect();
            own.sort_unstable();
            own.dedup();
            own.len()
        };
        let is_narrow = |block: &Block| block.members.len() < columns || width(block) < columns;
        self.has_multipliers() && self.blocks[..self.symmetric].iter().all(is_narrow)
    }

    /// The weights that are in no block.
    pub(crate) fn singles(&self) -> Vec<usize> {
        let mut is_single = vec![true; self.dimension()];
        self.members.iter().for_each(|&j| is_single[j] = false);
        (0..self.dimension()).filter(|&j| is_single[j]).collect()
    }

    /// For each of so many `columns`, how far the gradient pulls one of its weights beyond what holds
    /// it at 0. That is +∞ if one is not 0, or nothing holds it. A block's members have one violation.
    pub(crate) fn violations(
        &self,
        y: &[f64],
        gradient: &[f64],
        columns: usize,
        tau: f64,
    ) -> Result<Vec<f64>> {
        let single = |((&y, g), &l1): ((&f64, &f64), &f64)| {
            if (y == 0.0) & (l1 > 0.0) { g.abs() - l1 } else { f64::INFINITY }
        };
        let mut violations: Vec<f64> =
            y[..self.dimension()].iter().zip(gradient).zip(&self.l1).map(single).collect();
        let mut work = Vec::new();
        for (place, block) in self.blocks.iter().enumerate() {
            let members = self.members(block);
            let is_symmetric = place >= self.symmetric;
            if !is_symmetric && members.iter().any(|&j| y[j] != 0.0) {
                continue;
            }
            work.clear();
            work.extend(members.iter().map(|&j| -gradient[j] * self.units[j]));
            if is_symmetric {
                // At the optimum no weight of 0 is pulled harder than one that is not.
                let pulls = || members.iter().zip(&work).map(|(&j, pull)| (j, pull.abs()));
                let least = pulls()
                    .filter(|&(j, _)| y[j] != 0.0)
                    .map(|pair| pair.1)
                    .reduce(f64::min)
                    .unwrap_or(0.0);
                pulls()
                    .filter(|&(j, _)| y[j] == 0.0)
                    .for_each(|(j, pull)| violations[j] = (pull - least) / block.unit);
                continue;
            }
            let largest = members.iter().fold(0.0, |most: f64, &j| most.max(gradient[j].abs()));
            let violation = match self.block_gauge(block, &work) {
                Some(gauge) if gauge > 0.0 && gauge.is_finite() => largest - largest / gauge,
                _ => {
                    self.prox(block, tau, |j| -self.step(block, j, tau) * gradient[j], &mut work)?;
                    let rates =
                        members.iter().zip(&work).map(|(&j, y)| y.abs() / self.step(block, j, tau));
                    Some(rates.fold(0.0, f64::max)).filter(|&rate| rate > 0.0).unwrap_or(-largest)
                }
            };
            members.iter().for_each(|&j| violations[j] = violation);
        }
        for j in columns..violations.len() {
            violations[j % columns] = violations[j % columns].max(violations[j]);
        }
        violations.truncate(columns);
        Ok(violations)
    }

    /// About `size` columns in ascending order: those of infinite violation, and the next largest.
    /// They hold whole blocks, but for symmetric ones.
    pub(crate) fn working_set(&self, violations: &[f64], size: usize) -> Vec<usize> {
        let columns = violations.len();
        if size >= columns {
            return (0..columns).collect();
        }
        // In single precision the selection moves half as much memory.
        let scale = violations
            .iter()
            .filter(|own| own.is_finite())
            .fold(f64::MIN_POSITIVE, |most, own| most.max(own.abs()));
        let key = |violation: &f64| (violation / scale) as f32;
        let mut keys: Vec<f32> = violations.iter().map(key).collect();
        let (larger, &mut least, _) = keys.select_nth_unstable_by(size, |a, b| b.total_cmp(a));
        let mut room = larger.iter().filter(|&&key| key == least).count();
        let mut admits = |key: f32| {
            let fills = key == least && room > 0;
            room -= usize::from(fills);
            key > least || key == f32::INFINITY || fills
        };
        let mut is_in: Vec<bool> = violations.iter().map(|own| admits(key(own))).collect();
        for block in &self.blocks[..self.symmetric] {
            if is_in[self.members(block)[0] % columns] {
                self.members(block).iter().for_each(|j| is_in[j % columns] = true);
            }
        }
        (0..columns).filter(|&j| is_in[j]).collect()
    }

    /// The penalty on some `unknowns`, which are in ascending order and end with the intercepts. What
    /// they hold of a block that cannot be cut down stays at 0.
    pub(crate) fn restricted(&self, unknowns: &[usize]) -> Self {
        let select = |values: &[f64]| {
            Vec::from_iter(unknowns.iter().filter_map(|&j| values.get(j).copied()))
        };
        let (units, l1, l2) = (select(&self.units).into(), select(&self.l1), select(&self.l2));
        let mut own =
            Self { units, l1, l2, blocks: Vec::new(), members: Vec::new(), symmetric: 0, ..*self };
        let mut is_in = vec![false; if self.blocks.is_empty() { 0 } else { self.unknowns() }];
        unknowns.iter().take_while(|_| !self.blocks.is_empty()).for_each(|&j| is_in[j] = true);
        for (place, block) in self.blocks.iter().enumerate() {
            let (start, members) =
                (own.members.len(), self.members(block).iter().filter(|&&j| is_in[j]));
            own.members.extend(members.map(|j| unknowns.partition_point(|k| k < j)));
            let members = start..own.members.len();
            if members.len() == block.members.len()
                || place >= self.symmetric && !members.is_empty()
            {
                own.blocks.push(Block { members, ..*block });
                own.symmetric += usize::from(place < self.symmetric);
            } else {
                own.members.drain(members).for_each(|j| own.l1[j] = f64::MAX);
            }
        }
        own
    }
}
