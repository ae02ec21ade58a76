//! The regularizer as a function of the standardized unknowns, and its Moreau envelope.
//!
//! A coordinate under an elastic net has closed forms, and its squared part needs no envelope. Any
//! other term is known by its prox, with a step that suits the scale of its own block.

mod dual;
mod hessian;
mod restrict;
mod terms;

use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

pub(crate) use dual::{Dual, Primal};
pub(crate) use hessian::Hessian;
pub(crate) use terms::{Terms, Widened};

use crate::coordinates::median;
use crate::error::Result;
use crate::support::support;
use crate::tuning::PROX_ROUNDINGS;

#[derive(Clone)]
pub(crate) struct Block {
    /// The regularizer's name for it.
    name: usize,
    /// Where its unknowns are listed.
    members: Range<usize>,
    /// The median of their units.
    unit: f64,
    /// `μ > 0`, if it is `μ‖x‖₂`.
    norm: Option<f64>,
}

pub(crate) struct Penalty<'a> {
    terms: Rc<dyn Terms + 'a>,
    /// The precision of the regularizer's float type.
    epsilon: f64,
    /// The regularizer sees `yⱼ/unitⱼ`. The intercepts come last, and have no unit.
    units: Arc<[f64]>,
    /// The weights of `|yⱼ|` and `yⱼ²/2`, which are 0 within a block.
    pub(crate) l1: Vec<f64>,
    pub(crate) l2: Vec<f64>,
    pub(crate) blocks: Vec<Block>,
    members: Rc<[usize]>,
    /// The runs of weights that are in no block.
    singles: Rc<[Range<usize>]>,
    /// The first of the blocks that is [absolutely symmetric](Terms::is_symmetric), and so are all after it.
    symmetric: usize,
}

/// The parameter of the envelope.
#[derive(Clone, Copy)]
pub(crate) struct Tau {
    pub(crate) value: f64,
    /// The typical curvature of the loss, which `τ` is the inverse of but for a factor.
    pub(crate) curvature: f64,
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

impl Rounding {
    /// The `errors` of the rows' gradient plus those of `v⁺`. The second count only while they are small
    /// beside that entry's own terms, or else they would hide the whole gradient of a column with one huge cell.
    pub(crate) fn added_to(&self, errors: &[f64], multipliers: &[f64], epsilon: f64) -> Vec<f64> {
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

/// The weights of an elastic net on an unknown of this `unit`.
fn in_unit((l1, l2): (f64, f64), unit: f64) -> [f64; 2] {
    [(l1 / unit).min(f64::MAX), (l2 / unit / unit).min(f64::MAX.sqrt())]
}

impl<'a> Penalty<'a> {
    /// An elastic net with these weights.
    fn net(terms: Rc<dyn Terms + 'a>, units: Arc<[f64]>, [l1, l2]: [Vec<f64>; 2]) -> Self {
        let (epsilon, singles) = (terms.epsilon(), Rc::from_iter(std::iter::once(0..units.len())));
        Self {
            terms,
            epsilon,
            units,
            l1,
            l2,
            blocks: Vec::new(),
            members: Rc::new([]),
            singles,
            symmetric: 0,
        }
    }

    /// Sets the unknowns that the blocks list.
    fn with_members(mut self, members: Vec<usize>) -> Self {
        let mut is_single = vec![true; self.dimension()];
        members.iter().for_each(|&j| is_single[j] = false);
        let (runs, mut end) = (is_single.chunk_by(|a, b| a == b), 0);
        let place = |run: &[bool]| {
            end += run.len();
            run[0].then_some(end - run.len()..end)
        };
        (self.singles, self.members) = (runs.filter_map(place).collect(), members.into());
        self
    }

    pub(crate) fn new(terms: Rc<dyn Terms + 'a>, units: Arc<[f64]>, unknowns: usize) -> Self {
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
    pub(crate) fn times(&self, factor: f64) -> Penalty<'_> {
        let [mut l1, mut l2] = [(); 2].map(|()| vec![0.0; self.unknowns()]);
        for j in self.singles() {
            [l1[j], l2[j]] = in_unit((factor * self.l1[j], factor * self.l2[j]), 1.0);
        }
        let scaled = |block: &Block| {
            let norm = block.norm.map(|mu| factor * mu).filter(|mu| mu.is_normal());
            Block { norm, members: block.members.clone(), ..*block }
        };
        Penalty {
            blocks: self.blocks.iter().map(scaled).collect(),
            members: Rc::clone(&self.members),
            singles: Rc::clone(&self.singles),
            symmetric: self.symmetric,
            ..Penalty::net(self.terms.times(factor), Arc::clone(&self.units), [l1, l2])
        }
    }

    /// The weights that are in no block.
    pub(crate) fn singles(&self) -> impl Iterator<Item = usize> {
        self.singles.iter().cloned().flatten()
    }

    /// The penalty that holds at 0 every unknown that has an L1 part or is in a block.
    pub(crate) fn pinned(&self) -> Self {
        let mut l1 = self.l1.clone();
        self.members.iter().for_each(|&j| l1[j] = 1.0);
        l1.iter_mut().filter(|l1| **l1 > 0.0).for_each(|l1| *l1 = f64::MAX);
        Self::net(Rc::clone(&self.terms), Arc::clone(&self.units), [l1, vec![0.0; self.unknowns()]])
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

    /// Whether the penalty is known to grow with every weight.
    pub(crate) fn is_coercive(&self) -> bool {
        self.blocks.iter().all(|block| block.norm.is_some())
            && self.singles().all(|j| self.l1[j] + self.l2[j] > 0.0)
    }

    pub(crate) fn epsilon(&self) -> f64 {
        self.epsilon
    }

    pub(crate) fn members(&self, block: &Block) -> &[usize] {
        &self.members[block.members.clone()]
    }

    /// The envelope's parameter for an elastic net, whose squared part adds to the curvature.
    fn net_step(&self, j: usize, tau: Tau) -> f64 {
        tau.value / (1.0 + self.l2[j] / tau.curvature)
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

    /// `μ` and `‖x‖₂`, if a block is their product in `f64`, and the squares neither overflow nor underflow.
    #[inline(always)]
    fn euclidean(&self, block: &Block, x: impl Iterator<Item = f64>) -> Option<[f64; 2]> {
        let mu = block.norm.filter(|_| self.epsilon == f64::EPSILON)?;
        let square: f64 = x.map(|x| x * x).sum();
        (f64::MIN_POSITIVE / f64::EPSILON..f64::MAX).contains(&square).then(|| [mu, square.sqrt()])
    }

    /// Whether a block is a norm that is 0 at `y`, as most groups of a group lasso are.
    #[inline(always)]
    fn is_zero_norm(&self, block: &Block, y: &[f64]) -> bool {
        block.norm.is_some() && self.members(block).iter().all(|&j| y[j] == 0.0)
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

    /// The [`step`](Self::step) of each unknown for `τ = 1`, which is 1 outside the blocks.
    pub(crate) fn steps(&self) -> Vec<f64> {
        let mut steps = vec![1.0; self.unknowns()];
        for block in &self.blocks {
            self.members(block).iter().for_each(|&j| steps[j] = self.step(block, j, 1.0));
        }
        steps
    }

    /// The prox of the whole penalty, with `τ` times those steps.
    pub(crate) fn whole_prox(&self, tau: f64, y: &mut [f64]) -> Result<()> {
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

    /// A block's term at `y`.
    fn block_value(&self, block: &Block, y: &[f64], argument: &mut Vec<f64>) -> Result<f64> {
        self.gather(block, |j| y[j], argument);
        match self.euclidean(block, argument.iter().copied()) {
            Some([mu, length]) => Ok(mu * length),
            None => self.terms.value(block.name, argument),
        }
    }

    /// The least `t` with `q/t` in the domain of a block's conjugate, if that is known.
    #[inline(always)]
    fn block_gauge(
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

    pub(crate) fn value(&self, y: &[f64]) -> Result<f64> {
        let net = |j: usize| (self.l1[j] + 0.5 * self.l2[j] * y[j].abs()) * y[j].abs();
        let of_run =
            |run: &Range<usize>| support(&y[run.clone()]).map(|j| net(run.start + j)).sum::<f64>();
        let (mut value, mut argument) = (self.singles.iter().map(of_run).sum(), Vec::new());
        for block in self.blocks.iter().filter(|block| !self.is_zero_norm(block, y)) {
            value += self.block_value(block, y, &mut argument)?;
        }
        Ok(value)
    }

    /// `r(start) − r(end)`, term by term, so that it keeps its digits as the two near each other.
    pub(crate) fn decrease(&self, start: &[f64], end: &[f64]) -> Result<f64> {
        let net = |j: usize, from: f64| match from.abs() - end[j].abs() {
            0.0 => 0.0,
            change => (self.l1[j] + 0.5 * self.l2[j] * (from.abs() + end[j].abs())) * change,
        };
        let (mut decrease, mut argument) = (prox_matrix::Row::Dense(start).sum(net), Vec::new());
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

    pub(crate) fn envelope(&self, y: &[f64], v: &[f64], tau: Tau) -> Result<Envelope> {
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
    pub(crate) fn rounding(&self, y: &[f64], at: &Envelope, tau: f64, size: f64) -> Rounding {
        let mut rounding = Rounding::default();
        rounding.errors.resize(if self.blocks.is_empty() { 0 } else { y.len() }, 0.0);
        for block in &self.blocks {
            let (members, eta) = (self.members(block), tau / block.unit / block.unit);
            let largest =
                |of: &dyn Fn(usize) -> f64| members.iter().map(|&j| of(j)).fold(0.0, f64::max);
            let x = largest(&|j| y[j].abs() / self.units[j]);
            let v = largest(&|j| at.multipliers[j].abs() * self.units[j]);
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
