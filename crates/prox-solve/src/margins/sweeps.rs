//! An accelerator for a penalty with a squared part on every column: dual coordinate ascent (Hsieh
//! et al., 2008; Shalev-Shwartz and Zhang, 2013).
//!
//! The weights are `x = soft(−Aᵀ(w·u), l1)/l2`, and the best `uᵢ` given the others is the dual of a
//! one-row proximal step. The intercept has a proximal term, whose centre moves after each sweep.

use super::{Margins, Term, active};

use crate::data::{Row, zeros};
use crate::error::Result;
use crate::penalty::Penalty;
use crate::rows::Rows;
use crate::solution::Status;
use crate::task::Task;

/// Sweeps are tried where a Newton step would cost more products than this.
const EXPENSIVE_FACTOR: f64 = 200.0;

/// About the nanoseconds that a Newton step spends on each unknown, apart from its linear system.
const STEP_COST_PER_UNKNOWN: f64 = 200.0;

/// The intercept moves as freely as a column with this fraction of a row's squared length.
const INTERCEPT_FRACTION: f64 = 0.1;

/// The gap must halve within the work of so many whole sweeps, or the general method takes over.
const PATIENCE: f64 = 25.0;

/// A row that rests at a bound is skipped for ever more sweeps, up to this many.
const LONGEST_REST: u8 = 16;

/// A row whose gap is below this fraction of the mean rests too, for a quarter as long.
const SMALL_GAP: f64 = 0.3;

pub(super) fn suits(rows: &Margins<'_>, penalty: &Penalty<'_>) -> bool {
    let costs = rows.costs(rows.summary.count);
    let vectors = STEP_COST_PER_UNKNOWN * penalty.unknowns() as f64;
    let is_expensive = |cost: f64| cost + vectors > EXPENSIVE_FACTOR * costs.product;
    penalty.is_strongly_convex()
        && rows.summary.loss.is_finite()
        && is_expensive(costs.gram + costs.factor)
        && is_expensive(rows.woodbury_cost(rows.summary.count))
}

/// The weights of the columns as they are read: `soft(free, threshold)`.
struct Weights {
    /// `−Aᵀ(w·u)/l2`.
    free: Vec<f64>,
    /// `1/l2`, if that is the same for all columns and none has a threshold.
    mobility: f64,
    /// Otherwise `1/l2` and the threshold of each.
    shapes: Vec<(f64, f64)>,
}

impl Weights {
    fn new(inverses: &[f64], penalty: &Penalty<'_>) -> Self {
        let shape = |j: usize| {
            (inverses[j] / penalty.l2[j] * inverses[j], inverses[j] / penalty.l2[j] * penalty.l1[j])
        };
        let mut shapes = (0..inverses.len()).filter(|&j| inverses[j] > 0.0).map(shape);
        let first = shapes.next().unwrap_or_default();
        let is_uniform = first.1 == 0.0 && shapes.all(|shape| shape == first);
        let shapes = if is_uniform { Vec::new() } else { (0..inverses.len()).map(shape).collect() };
        Self { free: zeros(inverses.len()), mobility: first.0, shapes }
    }

    #[inline(always)]
    fn value(&self, j: usize) -> f64 {
        let threshold = self.shapes.get(j).map_or(0.0, |shape| shape.1);
        self.free[j] - self.free[j].max(-threshold).min(threshold)
    }

    /// `Σ l2·x²/2`.
    fn square(&self) -> f64 {
        if self.shapes.is_empty() {
            return 0.5 * prox_kernels::norm_squared(&self.free) / self.mobility;
        }
        let moving = self.shapes.iter().enumerate().filter(|(_, shape)| shape.0 > 0.0);
        moving.map(|(j, shape)| 0.5 * self.value(j).powi(2) / shape.0).sum()
    }

    /// A row's squared length in the metric of the penalty.
    fn length(&self, row: Row<'_>) -> f64 {
        if self.shapes.is_empty() {
            let (Row::Dense(values) | Row::Sparse(_, values)) = row;
            return self.mobility * prox_kernels::norm_squared(values);
        }
        let mut length = 0.0;
        row.for_each(|j, a| length += a * a * self.shapes[j].0);
        length
    }

    fn score(&self, row: Row<'_>) -> f64 {
        if self.shapes.is_empty() {
            return row.dot(&self.free);
        }
        let mut score = 0.0;
        row.for_each(|j, a| score += a * self.value(j));
        score
    }

    /// Follows a `change` of the row's weighted subgradient.
    fn follow(&mut self, row: Row<'_>, change: f64) {
        match self.shapes.is_empty() {
            true => row.add_to(-change * self.mobility, &mut self.free),
            false => row.for_each(|j, a| self.free[j] -= change * a * self.shapes[j].0),
        }
    }
}

/// Shuffles with the SplitMix64 generator, whose `state` is the only source of randomness.
fn shuffle(order: &mut [usize], state: &mut u64) {
    for last in 1..order.len() {
        *state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (*state ^ *state >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        order.swap(last, ((u128::from(mixed) * (last as u128 + 1)) >> 64) as usize);
    }
}

struct Ascent {
    weights: Weights,
    /// The squared length of each row, or NaN until its first visit.
    lengths: Vec<f64>,
    /// The Fenchel–Young gap of each row at its last visit.
    gaps: Vec<f64>,
    intercept: f64,
    intercept_mobility: f64,
    /// `Σ w·sign·u`, the gradient in the intercept.
    imbalance: f64,
    order: Vec<usize>,
    /// For each row, the sweeps that it is yet to skip, and its last rest.
    rests: Vec<(u8, u8)>,
    random: u64,
}

impl Ascent {
    /// Starts from the rows' multipliers, and from the intercept of `y`.
    fn new(rows: &Margins<'_>, penalty: &Penalty<'_>, y: &[f64]) -> Self {
        let (columns, mut reader) = (&rows.design.columns, rows.design.reader());
        let mut weights = Weights::new(&columns.inverses, penalty);
        let mut imbalance = 0.0;
        for (i, term) in active(&rows.terms).filter(|&(i, _)| rows.multipliers[i] != 0.0) {
            let subgradient = term.weight * term.sign * rows.multipliers[i];
            weights.follow(reader.row(i), subgradient);
            imbalance += subgradient;
        }
        // A standardized column has a mean square of about 1.
        let mean_length: f64 = (penalty.l2.iter().zip(&columns.inverses))
            .filter(|(_, i)| **i > 0.0)
            .map(|(l2, _)| l2.recip())
            .sum();
        Self {
            weights,
            gaps: vec![0.0; rows.terms.len()],
            lengths: vec![f64::NAN; rows.terms.len()],
            intercept: rows.design.unscaled(y).1,
            intercept_mobility: if columns.has_intercept {
                INTERCEPT_FRACTION * mean_length
            } else {
                0.0
            },
            imbalance,
            order: active(&rows.terms).map(|(i, _)| i).collect(),
            rests: vec![(0, 0); rows.terms.len()],
            random: 0,
        }
    }

    /// Returns the sum of the rows' gaps as they were met, and the fraction of the rows that were.
    fn sweep(&mut self, rows: &mut Margins<'_>) -> Result<(f64, f64)> {
        shuffle(&mut self.order, &mut self.random);
        let (cost, mut reader) = (&*rows.cost, rows.design.reader());

        let mut is_awake = |i: usize| {
            let rest = &mut self.rests[i].0;
            std::mem::replace(rest, rest.saturating_sub(1)) == 0
        };
        let awake: Vec<usize> = self.order.iter().copied().filter(|&i| is_awake(i)).collect();
        let open = self.gaps.iter().filter(|&&gap| gap > 0.0).count().max(1);
        let small = SMALL_GAP * self.gaps.iter().sum::<f64>() / open as f64;
        for (k, &i) in awake.iter().enumerate() {
            awake.get(k + 1).into_iter().for_each(|&next| rows.design.matrix.prefetch(next));
            let (rest, term) = (&mut self.rests[i], &rows.terms[i]);
            let (row, u) = (reader.row(i), rows.multipliers[i]);
            if self.lengths[i].is_nan() {
                self.lengths[i] = self.weights.length(row);
            }
            let (product, length) = (self.weights.score(row), self.lengths[i]);
            let m = term.offset + term.sign * (product + self.intercept);
            let alpha = (term.weight * (length + self.intercept_mobility)).max(f64::MIN_POSITIVE);
            let next = cost.dual(alpha, m + alpha * u, term.count);

            self.gaps[i] = 0.0;
            if next == u || !next.is_finite() {
                *rest = (rest.1, (2 * rest.1 + 1).min(LONGEST_REST));
                continue;
            }
            let s = u + term.count;
            self.gaps[i] = term.weight * (cost.value(m) + cost.conjugate(s) - s * m);
            let length = if self.gaps[i] < small { (rest.1 + 1).min(LONGEST_REST / 4) } else { 0 };
            *rest = (length, length);
            let change = term.weight * term.sign * (next - u);
            self.weights.follow(row, change);
            self.intercept -= change * self.intercept_mobility;
            self.imbalance += change;
            rows.multipliers[i] = next;
        }
        self.intercept -= self.imbalance * self.intercept_mobility;
        cost.check()?;
        Ok((self.gaps.iter().sum(), awake.len() as f64 / self.order.len() as f64))
    }

    /// The dual objective, which is soon near the optimum.
    fn objective(&self, rows: &Margins<'_>) -> f64 {
        let term = |(i, term): (usize, &Term)| {
            let u = rows.multipliers[i];
            term.weight * (u * term.offset - rows.cost.conjugate(u + term.count))
        };
        active(&rows.terms).map(term).sum::<f64>() - self.weights.square()
    }

    /// The weights as standardized unknowns.
    fn write(&self, rows: &Margins<'_>, y: &mut [f64]) {
        let columns = &rows.design.columns;
        let mut intercept = self.intercept + self.imbalance * self.intercept_mobility;
        let (weights, rest) = y.split_at_mut(columns.inverses.len());
        for (j, (y, &inverse)) in weights.iter_mut().zip(&columns.inverses).enumerate() {
            *y = if inverse == 0.0 { 0.0 } else { self.weights.value(j) / inverse };
            intercept += columns.means[j] * self.weights.value(j);
        }
        rest.fill(intercept);
    }
}

/// Leaves its last iterate in `y`, and its duals as the multipliers. Returns `None` if it has stalled.
pub(super) fn solve(
    rows: &mut Margins<'_>,
    task: &mut Task<'_>,
    y: &mut [f64],
) -> Result<Option<Status>> {
    let (penalty, first, tolerance) =
        (task.penalty, task.record.iterations, task.control.tolerance);
    let mut ascent = Ascent::new(rows, penalty, y);
    let (mut least, mut idle, mut excess) = (f64::INFINITY, 0.0, 1.0);
    loop {
        let (mut estimate, mut aim) = (f64::INFINITY, 0.0);
        while excess * estimate > aim && idle < PATIENCE && !task.control.is_cancelled() {
            let (gap, work) = ascent.sweep(rows)?;
            (least, idle) =
                if gap < 0.5 * least { (gap, 0.0) } else { (least, idle + work.max(0.05)) };

            (estimate, aim) = (gap, task.record.aim_at(ascent.objective(rows), tolerance));
        }
        ascent.write(rows, y);
        if !y.iter().all(|y| y.is_finite()) {
            return Ok(None);
        }
        let sums = rows.adopt(y)?;
        task.record.iterations += 1;
        let (gap, status) = task.certify_at_rest(rows, y, &sums, first)?;
        if status.is_some() || idle >= PATIENCE {
            return Ok(status);
        }
        // Resting rows are missing from the estimate, so wake those that have a gap.
        for (i, term) in
            active(&rows.terms).filter(|&(i, _)| ascent.rests[i].0 > 0).collect::<Vec<_>>()
        {
            let (sigma, u) = (rows.summary.sigma, rows.multipliers[i]);
            if rows.cost.dual(sigma, rows.margins[i] + sigma * u, term.count) != u {
                ascent.rests[i] = (0, 0);
            }
        }
        excess = (gap / estimate).clamp(0.5, 4.0);
        idle += 2.0;
    }
}
