//! Working sets (Johnson and Guestrin, 2015): which columns to take, and the penalty on them alone.

use std::rc::Rc;

use crate::error::Result;
use crate::penalty::{Block, Penalty, SINGLE};

impl Penalty<'_> {
    /// Whether it can hold some columns at 0 without the others, if each output has so many.
    pub fn can_drop_columns(&self, columns: usize) -> bool {
        let width = |block: &Block| {
            let mut own: Vec<usize> = self.members(block).iter().map(|j| j % columns).collect();
            own.sort_unstable();
            own.dedup();
            own.len()
        };

        let is_long = |block: &&Block| block.members.len() >= columns;
        self.has_multipliers()
            && self.blocks[..self.symmetric]
                .iter()
                .filter(is_long)
                .all(|block| width(block) < columns)
    }

    /// A count that grows with each weight that is not 0 or not surely held there, unless a block is other than
    /// a Euclidean norm. This is far quicker than the [`violations`](Self::violations).
    pub fn count_free(&self, y: &[f64], gradient: &[f64]) -> Option<usize> {
        if !self.others.is_empty() {
            return None;
        }
        let singles = self.open_runs(y, gradient).into_iter().flatten();
        let mut count = singles.filter(|&j| y[j] != 0.0 || gradient[j].abs() > self.l1[j]).count();
        for block in &self.blocks {
            count += if self.holds(block, gradient) { 0 } else { block.members.len() };
        }
        Some(count + self.open_blocks(y).count())
    }

    /// For each of so many `columns`, how far the gradient pulls one of its weights beyond what holds
    /// it at 0. That is +∞ if one is not 0, or nothing holds it. A block's members have one violation.
    pub fn violations(
        &self,
        y: &[f64],
        gradient: &[f64],
        columns: usize,
        tau: f64,
    ) -> Result<Vec<f64>> {
        let single = |((&y, g), &l1): ((&f64, &f64), &f64)| {
            if (y == 0.0) & (l1 > 0.0) { g.abs() - l1 } else { f64::INFINITY }
        };
        let (mut violations, mut work) = (vec![f64::NEG_INFINITY; columns], Vec::new());
        for run in self.singles.iter() {
            let mut first = run.start;
            while first < run.end {
                let own = &mut violations[first % columns..];
                let entries =
                    y[first..run.end].iter().zip(&gradient[first..]).zip(&self.l1[first..]);
                first += own.len();
                own.iter_mut()
                    .zip(entries)
                    .for_each(|(most, entry)| *most = most.max(single(entry)));
            }
        }
        let mut raise = |j: usize, violation: f64| {
            let most = &mut violations[if j < columns { j } else { j % columns }];
            *most = most.max(violation);
        };
        for (place, block) in self.blocks.iter().enumerate() {
            let members = self.members(block);
            if place >= self.symmetric {
                // At the optimum no weight of 0 is pulled harder than one that is not.
                let pulls = || members.iter().map(|&j| (j, (gradient[j] * self.units[j]).abs()));
                let least = pulls()
                    .filter(|&(j, _)| y[j] != 0.0)
                    .map(|pair| pair.1)
                    .reduce(f64::min)
                    .unwrap_or(0.0);
                for (j, pull) in pulls() {
                    raise(j, if y[j] == 0.0 { (pull - least) / block.unit } else { f64::INFINITY });
                }
                continue;
            } else if members.iter().any(|&j| y[j] != 0.0) {
                members.iter().for_each(|&j| raise(j, f64::INFINITY));
                continue;
            }
            let largest = members.iter().fold(0.0, |most: f64, &j| most.max(gradient[j].abs()));
            let violation = match self.block_gauge(block, |j| -gradient[j], &mut work) {
                Some(gauge) if gauge > 0.0 && gauge.is_finite() => largest - largest / gauge,
                _ => {
                    self.prox(block, tau, |j| -self.step(block, j, tau) * gradient[j], &mut work)?;
                    let rates =
                        members.iter().zip(&work).map(|(&j, y)| y.abs() / self.step(block, j, tau));
                    Some(rates.fold(0.0, f64::max)).filter(|&rate| rate > 0.0).unwrap_or(-largest)
                }
            };
            members.iter().for_each(|&j| raise(j, violation));
        }
        Ok(violations)
    }

    /// About `size` columns in ascending order: those of infinite violation, and the next largest.
    /// They hold whole blocks, but for symmetric ones.
    pub fn working_set(&self, violations: &[f64], size: usize) -> Vec<usize> {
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
    pub fn restricted(&self, unknowns: &[usize]) -> Self {
        let select = |values: &[f64]| {
            Vec::from_iter(unknowns.iter().filter_map(|&j| values.get(j).copied()))
        };
        let weights = [select(&self.l1), select(&self.l2)];
        let mut own = Self::net(Rc::clone(&self.terms), select(&self.units).into(), weights);
        if self.blocks.is_empty() {
            return own;
        }
        let owners = unknowns.iter().filter_map(|&j| self.owners.get(j).copied()).zip(0..);
        let mut owned: Vec<(u32, usize)> = owners.filter(|pair| pair.0 != SINGLE).collect();
        owned.sort_unstable();
        let mut listed = Vec::with_capacity(owned.len());
        for some in owned.chunk_by(|a, b| a.0 == b.0) {
            let (place, start) = (some[0].0 as usize, listed.len());
            let block = &self.blocks[place];
            listed.extend(some.iter().map(|pair| pair.1));
            let members = start..listed.len();
            if members.len() == block.members.len() || place >= self.symmetric {
                own.blocks.push(Block { members, ..*block });
                own.symmetric += usize::from(place < self.symmetric);
            } else {
                listed.drain(members).for_each(|j| own.l1[j] = f64::MAX);
            }
        }
        own.with_members(listed)
    }
}
