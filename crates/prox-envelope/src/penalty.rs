//! The regularizer as a function of the standardized unknowns.
//!
//! A coordinate under an elastic net has closed forms. Any other term is a *block*, which is known by its prox.

use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use prox_kernels::support;

use crate::error::Result;
use crate::terms::Terms;

/// The owner of a weight that is in no block.
pub(crate) const SINGLE: u32 = u32::MAX;

/// The upper median, or 1 if there are no values.
pub fn median(values: &mut [f64]) -> f64 {
    let middle = values.len() / 2;
    if values.is_empty() { 1.0 } else { *values.select_nth_unstable_by(middle, f64::total_cmp).1 }
}

#[derive(Clone)]
pub struct Block {
    /// The regularizer's name for it.
    pub(crate) name: usize,
    /// Where its unknowns are listed.
    pub(crate) members: Range<usize>,
    /// The median of their units.
    pub(crate) unit: f64,
    /// `μ > 0`, if it is `μ‖x‖₂`.
    pub(crate) norm: Option<f64>,
}

pub struct Penalty<'a> {
    pub(crate) terms: Rc<dyn Terms + 'a>,
    /// The precision of the regularizer's float type.
    pub(crate) epsilon: f64,
    /// The regularizer sees `yⱼ/unitⱼ`. The intercepts come last, and have no unit.
    pub(crate) units: Arc<[f64]>,
    /// The weights of `|yⱼ|` and `yⱼ²/2`, which are 0 within a block.
    pub l1: Vec<f64>,
    pub l2: Vec<f64>,
    pub blocks: Vec<Block>,
    pub(crate) members: Rc<[usize]>,
    /// The place of each weight's block, or [`SINGLE`]. It is empty if there are no blocks.
    pub(crate) owners: Rc<[u32]>,
    /// The places of the blocks that are no Euclidean norm.
    pub(crate) others: Vec<u32>,
    /// The runs of weights that are in no block.
    pub(crate) singles: Rc<[Range<usize>]>,
    /// The first of the blocks that is [absolutely symmetric](Terms::is_symmetric), and so are all after it.
    pub(crate) symmetric: usize,
}

/// The weights of an elastic net on an unknown of this `unit`.
fn in_unit((l1, l2): (f64, f64), unit: f64) -> [f64; 2] {
    [(l1 / unit).min(f64::MAX), (l2 / unit / unit).min(f64::MAX.sqrt())]
}

fn others(blocks: &[Block]) -> Vec<u32> {
    (0..).zip(blocks).filter(|(_, block)| block.norm.is_none()).map(|pair| pair.0).collect()
}

impl<'a> Penalty<'a> {
    /// An elastic net with these weights.
    pub(crate) fn net(
        terms: Rc<dyn Terms + 'a>,
        units: Arc<[f64]>,
        [l1, l2]: [Vec<f64>; 2],
    ) -> Self {
        let (epsilon, singles) = (terms.epsilon(), Rc::from_iter(std::iter::once(0..units.len())));
        Self {
            terms,
            epsilon,
            units,
            l1,
            l2,
            blocks: Vec::new(),
            members: Rc::new([]),
            owners: Rc::new([]),
            others: Vec::new(),
            singles,
            symmetric: 0,
        }
    }

    /// Sets the unknowns that the blocks list.
    pub(crate) fn with_members(mut self, members: Vec<usize>) -> Self {
        if self.blocks.is_empty() {
            return self;
        }
        let mut owners = vec![SINGLE; self.dimension()];
        for (block, place) in self.blocks.iter().zip(0..) {
            members[block.members.clone()].iter().for_each(|&j| owners[j] = place);
        }
        let (runs, mut end) = (owners.chunk_by(|&a, &b| (a == SINGLE) == (b == SINGLE)), 0);
        let place = |run: &[u32]| {
            end += run.len();
            (run[0] == SINGLE).then_some(end - run.len()..end)
        };
        self.singles = runs.filter_map(place).collect();
        (self.members, self.owners) = (members.into(), owners.into());
        self.others = others(&self.blocks);
        self
    }

    pub fn new(terms: Rc<dyn Terms + 'a>, units: Arc<[f64]>, unknowns: usize) -> Self {
        let (d, uniform) = (units.len(), terms.uniform());
        // Zeros that are never written take no memory.
        let ((l1, l2), mut weights) =
            (uniform.unwrap_or_default(), [(); 2].map(|()| vec![0.0; unknowns]));
        for part in (0..2).filter(|&part| [l1, l2][part] > 0.0) {
            weights[part]
                .iter_mut()
                .zip(&*units)
                .for_each(|(own, &unit)| *own = in_unit((l1, l2), unit)[part]);
        }
        let (mut penalty, mut listed) = (Self::net(Rc::clone(&terms), units, weights), Vec::new());
        if uniform.is_some() {
            return penalty;
        }
        // Each block has its least member as its name, so a counting sort lists them in order.
        let (names, mut starts) =
            (Vec::from_iter((0..d).map(|j| terms.block_of(j).min(j))), vec![0; d + 1]);
        names.iter().for_each(|&name| starts[name + 1] += 1);
        (0..d).for_each(|name| starts[name + 1] += starts[name]);
        let mut order = vec![(0, 0); d];
        for (j, name) in names.into_iter().enumerate() {
            (order[starts[name]], starts[name]) = ((name, j), starts[name] + 1);
        }
        let (mut symmetric, mut units) = (Vec::new(), Vec::new());
        for block in order.chunk_by(|a, b| a.0 == b.0) {
            let (name, members) = (block[0].1, block.iter().map(|pair| pair.1));
            if let Some(net) = terms.elastic(name, block.len()) {
                members
                    .for_each(|j| [penalty.l1[j], penalty.l2[j]] = in_unit(net, penalty.units[j]));
                continue;
            }
            units.clear();
            units.extend(members.clone().map(|j| penalty.units[j]));
            let start = listed.len();
            listed.extend(members);
            let block = Block {
                name,
                members: start..start + block.len(),
                unit: median(&mut units),
                norm: terms.euclidean_weight(name).filter(|&mu| mu > 0.0),
            };
            if terms.is_symmetric(name) { &mut symmetric } else { &mut penalty.blocks }.push(block);
        }
        penalty.symmetric = penalty.blocks.len();
        penalty.blocks.extend(symmetric);
        penalty.with_members(listed)
    }

    /// This times a positive `factor`.
    pub fn times(&self, factor: f64) -> Penalty<'_> {
        let [mut l1, mut l2] = [(); 2].map(|()| vec![0.0; self.unknowns()]);
        for j in self.singles() {
            [l1[j], l2[j]] = in_unit((factor * self.l1[j], factor * self.l2[j]), 1.0);
        }
        let scaled = |block: &Block| {
            let norm = block.norm.map(|mu| factor * mu).filter(|mu| mu.is_normal());
            Block { norm, members: block.members.clone(), ..*block }
        };
        let blocks: Vec<Block> = self.blocks.iter().map(scaled).collect();
        Penalty {
            others: others(&blocks),
            blocks,
            members: Rc::clone(&self.members),
            owners: Rc::clone(&self.owners),
            singles: Rc::clone(&self.singles),
            symmetric: self.symmetric,
            ..Penalty::net(self.terms.times(factor), Arc::clone(&self.units), [l1, l2])
        }
    }

    /// The weights that are in no block.
    pub fn singles(&self) -> impl Iterator<Item = usize> {
        self.singles.iter().cloned().flatten()
    }

    /// The penalty that holds at 0 every unknown that has an L1 part or is in a block.
    pub fn pinned(&self) -> Self {
        let mut l1 = self.l1.clone();
        self.members.iter().for_each(|&j| l1[j] = 1.0);
        l1.iter_mut().filter(|l1| **l1 > 0.0).for_each(|l1| *l1 = f64::MAX);
        Self::net(Rc::clone(&self.terms), Arc::clone(&self.units), [l1, vec![0.0; self.unknowns()]])
    }

    pub fn unknowns(&self) -> usize {
        self.l1.len()
    }

    /// The number of unknowns before the intercepts.
    pub fn dimension(&self) -> usize {
        self.units.len()
    }

    /// Whether some part is known only through its envelope.
    pub fn has_multipliers(&self) -> bool {
        !self.blocks.is_empty() || self.l1.iter().any(|&l1| l1 > 0.0)
    }

    /// Whether every weight has a squared part.
    pub fn is_strongly_convex(&self) -> bool {
        self.l2[..self.dimension()].iter().all(|&l2| l2 > 0.0)
    }

    /// Whether the penalty is known to grow with every weight.
    pub fn is_coercive(&self) -> bool {
        self.others.is_empty() && self.singles().all(|j| self.l1[j] + self.l2[j] > 0.0)
    }

    pub fn epsilon(&self) -> f64 {
        self.epsilon
    }

    #[inline]
    pub fn members(&self, block: &Block) -> &[usize] {
        &self.members[block.members.clone()]
    }

    pub fn value(&self, y: &[f64]) -> Result<f64> {
        let net = |j: usize| (self.l1[j] + 0.5 * self.l2[j] * y[j].abs()) * y[j].abs();
        let of_run =
            |run: &Range<usize>| support(&y[run.clone()]).map(|j| net(run.start + j)).sum::<f64>();
        let (mut value, mut argument) = (self.singles.iter().map(of_run).sum(), Vec::new());
        for block in self.open_blocks(y) {
            value += self.block_value(block, y, &mut argument)?;
        }
        Ok(value)
    }

    /// `r(start) − r(end)`, term by term, so that it keeps its digits as the two near each other.
    pub fn decrease(&self, start: &[f64], end: &[f64]) -> Result<f64> {
        let net = |j: usize| match start[j].abs() - end[j].abs() {
            0.0 => 0.0,
            change => (self.l1[j] + 0.5 * self.l2[j] * (start[j].abs() + end[j].abs())) * change,
        };
        let (mut decrease, mut argument) = (self.singles().map(net).sum(), Vec::new());
        for block in self
            .blocks
            .iter()
            .filter(|block| self.members(block).iter().any(|&j| start[j] != end[j]))
        {
            let mut value = |y: &[f64]| self.block_value(block, y, &mut argument);
            decrease += value(start)? - value(end)?;
        }
        Ok(decrease)
    }
}
