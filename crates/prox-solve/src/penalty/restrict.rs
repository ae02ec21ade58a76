//! The penalty on a working set.

use super::{Block, Envelope, Penalty};
use crate::error::Result;

impl Penalty<'_> {
    /// Whether it can hold some columns at 0 without the others.
    pub(crate) fn can_drop_columns(&self) -> bool {
        self.has_multipliers()
            && self.blocks.iter().all(|block| block.members.len() < self.dimension())
    }

    /// The same penalty, followed by free intercepts up to so many unknowns.
    pub(crate) fn with_unknowns(mut self, unknowns: usize) -> Self {
        self.l1.resize(unknowns, 0.0);
        self.l2.resize(unknowns, 0.0);
        self
    }

    /// The unknowns that are in no block.
    pub(crate) fn singles(&self) -> Vec<usize> {
        let mut is_single = vec![true; self.dimension()];
        self.members.iter().for_each(|&j| is_single[j] = false);
        (0..self.dimension()).filter(|&j| is_single[j]).collect()
    }

    /// The point `y` itself, with the subgradient of the L1 parts that is nearest to `−gradient`.
    pub(crate) fn at_rest(&self, y: &[f64], gradient: &[f64]) -> Envelope {
        let nearest = |((&y, g), &l1): ((&f64, &f64), &f64)| {
            if y == 0.0 { (-g).max(-l1).min(l1) } else { l1.copysign(y) }
        };
        let multipliers = y.iter().zip(gradient).zip(&self.l1).map(nearest).collect();
        Envelope { point: y.to_vec(), multipliers, movement: 0.0 }
    }

    /// About `size` columns, in ascending order, with the penalty on them alone: those that are not
    /// 0 or have no threshold, and then those that a proximal gradient step would move the most.
    pub(crate) fn working_set(
        &self,
        y: &[f64],
        gradient: &[f64],
        tau: f64,
        size: usize,
    ) -> Result<(Vec<usize>, Self)> {
        let d = self.dimension();
        let scale = gradient.iter().fold(f64::MIN_POSITIVE, |most, g| most.max(g.abs()));
        let mut violations: Vec<f32> = (0..d)
            .map(|j| match y[j] == 0.0 && self.l1[j] > 0.0 {
                true => ((gradient[j].abs() - self.l1[j]) / scale) as f32,
                false => f32::INFINITY,
            })
            .collect();
        let mut output = Vec::new();
        for block in &self.blocks {
            let members = self.members(block);
            let mut violation = f32::INFINITY;
            if members.iter().all(|&j| y[j] == 0.0) {
                self.prox(block, tau, |j| -self.step(block, j, tau) * gradient[j], &mut output)?;
                let rates =
                    members.iter().zip(&output).map(|(&j, y)| y.abs() / self.step(block, j, tau));
                let largest = rates.fold(0.0, f64::max) / scale;
                violation = if largest > 0.0 { largest as f32 } else { f32::NEG_INFINITY };
            }
            members.iter().for_each(|&j| violations[j] = violation);
        }
        let forced = violations.iter().filter(|&&violation| violation == f32::INFINITY).count();
        let mut room = size.max(forced + size / 4);
        let mut least = f32::NEG_INFINITY;
        if room < d {
            least = *violations.clone().select_nth_unstable_by(room, |a, b| b.total_cmp(a)).1;
            room -= violations.iter().filter(|&&violation| violation > least).count();
        }
        // Ties fill the rest of the room, a whole block at a time.
        let mut admits = |violation: f32, members: usize| {
            let is_tied = violation == least && violation > f32::NEG_INFINITY && room > 0;
            room = room.saturating_sub(if is_tied { members } else { 0 });
            violation > least || is_tied
        };
        let blocks: Vec<&Block> = self
            .blocks
            .iter()
            .filter(|block| admits(violations[self.members(block)[0]], block.members.len()))
            .collect();
        self.members.iter().for_each(|&j| violations[j] = f32::NEG_INFINITY);
        let mut columns: Vec<usize> = (0..d).filter(|&j| admits(violations[j], 1)).collect();
        columns.extend(blocks.iter().flat_map(|block| self.members(block)));
        columns.sort_unstable();

        let select = |values: &[f64]| Vec::from_iter(columns.iter().map(|&j| values[j]));
        let (units, l1, l2) = (select(&self.units).into(), select(&self.l1), select(&self.l2));
        let mut penalty = Self { units, l1, l2, blocks: Vec::new(), members: Vec::new(), ..*self };
        for block in blocks {
            let start = penalty.members.len();
            penalty
                .members
                .extend(self.members(block).iter().map(|j| columns.partition_point(|k| k < j)));
            penalty.blocks.push(Block { members: start..penalty.members.len(), ..*block });
        }
        Ok((columns, penalty))
    }
}
