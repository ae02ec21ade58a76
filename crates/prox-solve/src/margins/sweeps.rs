//! An accelerator for a penalty with a squared part on every column: dual coordinate ascent (Hsieh
//! et al., 2008; Shalev-Shwartz and Zhang, 2013).
//!
//! The weights are `x = soft(−Aᵀ(w·u), l1)/l2`, and the best `uᵢ` given the others is the dual of a
//! one-row proximal step. The intercept has a proximal term, whose centre moves after each sweep.

use super::{Margins, active};
use crate::certificate::Candidate;
use crate::data::Row;
use crate::error::Result;
use crate::penalty::{Penalty, Rounding};
use crate::rows::Rows;
use crate::solution::Status;
use crate::task::Task;

/// Sweeps are tried where a Newton step would cost more products than this.
const DEAR_FACTOR: f64 = 200.0;

/// The intercept moves as freely as a column with this fraction of a row's squared length.
const INTERCEPT_FRACTION: f64 = 0.1;

/// The gap must halve within the work of so many whole sweeps, or the general method takes over.
const PATIENCE: f64 = 25.0;

/// A row that rests at a bound is skipped for ever more sweeps, up to this many.
const LONGEST_REST: u8 = 16;

pub(super) fn suits(rows: &Margins<'_>, penalty: &Penalty<'_>) -> bool {
    let costs = rows.costs(rows.summary.count);
    costs.gram + costs.factor > DEAR_FACTOR * costs.product
        && rows.summary.loss.is_finite()
        && penalty.l2[..penalty.dimension()].iter().all(|&l2| l2 > 0.0)
}

/// A column as it is read. Its weight is `soft(free, threshold)`.
#[derive(Clone, Copy)]
struct Weight {
    free: f64,
    /// `1/l2`. It only steers the sweeps, which need no more digits, and so shares a cache line.
    mobility: f32,
    threshold: f32,
}

impl Weight {
    #[inline(always)]
    fn value(self) -> f64 {
        let threshold = f64::from(self.threshold);
        let clamped = if self.free > threshold { threshold } else { self.free };
        self.free - if clamped < -threshold { -threshold } else { clamped }
    }
}

/// A row's product with the weights, and its squared length in the metric of the penalty.
#[inline(always)]
fn product_and_length(row: Row<'_>, weights: &[Weight]) -> (f64, f64) {
    let (mut product, mut length) = (0.0, 0.0);
    row.for_each(|j, a| {
        product += a * weights[j].value();
        length += a * a * f64::from(weights[j].mobility);
    });
    (product, length)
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
    weights: Vec<Weight>,
    intercept: f64,
    intercept_mobility: f64,
    /// `Σ w·sign·u`, the slope in the intercept.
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
        let weight = |(j, inverse): (usize, &f64)| {
            let mobility = (inverse * inverse / penalty.l2[j]) as f32;
            Weight {
                free: 0.0,
                mobility,
                threshold: (penalty.l1[j] * inverse / penalty.l2[j]) as f32,
            }
        };
        let mut weights: Vec<Weight> = columns.inverses.iter().enumerate().map(weight).collect();
        let mut imbalance = 0.0;
        for (i, term) in active(&rows.terms).filter(|&(i, _)| rows.multipliers[i] != 0.0) {
            let slope = term.weight * term.sign * rows.multipliers[i];
            reader
                .row(i)
                .for_each(|j, a| weights[j].free -= slope * a * f64::from(weights[j].mobility));
            imbalance += slope;
        }
        // A standardized column has a mean square of about 1.
        let mean_length: f64 = (penalty.l2.iter().zip(&columns.inverses))
            .filter(|(_, i)| **i > 0.0)
            .map(|(l2, _)| l2.recip())
            .sum();
        Self {
            weights,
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
        let (mut gap, mut visits) = (0.0, 0.0);
        for &i in &self.order {
            let (rest, term) = (&mut self.rests[i], &rows.terms[i]);
            if rest.0 > 0 {
                rest.0 -= 1;
                continue;
            }
            let (row, u) = (reader.row(i), rows.multipliers[i]);
            let (product, length) = product_and_length(row, &self.weights);
            let m = term.offset + term.sign * (product + self.intercept);
            let alpha = (term.weight * (length + self.intercept_mobility)).max(f64::MIN_POSITIVE);
            let next = cost.slope(alpha, m + alpha * u, term.count);
            visits += 1.0;
            if next == u || !next.is_finite() {
                rest.1 = (2 * rest.1 + 1).min(LONGEST_REST);
                rest.0 = rest.1 / 2;
                continue;
            }
            gap += term.weight
                * (cost.value(m) + cost.conjugate(u + term.count) - (u + term.count) * m);
            let change = term.weight * term.sign * (next - u);
            let weights = &mut self.weights[..];
            row.for_each(|j, a| weights[j].free -= change * a * f64::from(weights[j].mobility));
            self.intercept -= change * self.intercept_mobility;
            self.imbalance += change;
            (rows.multipliers[i], *rest) = (next, (0, 0));
        }
        self.intercept -= self.imbalance * self.intercept_mobility;
        cost.check()?;
        Ok((gap, visits / self.order.len() as f64))
    }

    /// The weights as standardized unknowns.
    fn write(&self, rows: &Margins<'_>, y: &mut [f64]) {
        let columns = &rows.design.columns;
        let mut intercept = self.intercept + self.imbalance * self.intercept_mobility;
        for (j, weight) in self.weights.iter().enumerate() {
            y[j] =
                if columns.inverses[j] == 0.0 { 0.0 } else { weight.value() / columns.inverses[j] };
            intercept += columns.means[j] * weight.value();
        }
        y[self.weights.len()..].fill(intercept);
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
        let mut aim = task.record.aim(tolerance);
        // The first certificate comes early, as it brings the size of the objective.
        if task.record.iterations == first {
            aim = aim.max(0.01 * task.record.size());
        }
        let mut estimate = f64::INFINITY;
        while excess * estimate > aim && idle < PATIENCE && !task.control.is_cancelled() {
            let (gap, work) = ascent.sweep(rows)?;
            if std::env::var_os("PROX_TRACE").is_some() {
                eprintln!(
                    "sweep gap {gap:.1e} work {work:.2} imbalance {:.1e} t {:?}",
                    ascent.imbalance,
                    crate::clock()
                );
            }
            (least, idle) =
                if gap < 0.5 * least { (gap, 0.0) } else { (least, idle + work.max(0.05)) };
            estimate = gap;
        }
        ascent.write(rows, y);
        if !y.iter().all(|y| y.is_finite()) {
            return Ok(None);
        }
        let sums = rows.adopt(y)?;
        let (envelope, errors) =
            (penalty.at_rest(y, &sums.gradient), task.errors(&rows.summary, &sums));
        let rounding = &Rounding::default();
        let candidate = Candidate { rows: &sums, envelope: &envelope, errors: &errors, rounding };
        let gap = task.record.certify(rows, penalty, &candidate, tolerance)?;
        if std::env::var_os("PROX_TRACE").is_some() {
            eprintln!(
                "certified {gap:.1e} aim {:.1e} t {:?}",
                task.record.aim(tolerance),
                crate::clock()
            );
        }
        task.record.iterations += 1;
        if let Some(status) = task.close_iteration(first) {
            task.record.certify_unless_met(rows, penalty, &candidate, tolerance)?;
            return Ok(Some(status));
        } else if idle >= PATIENCE {
            return Ok(None);
        }
        // Resting rows are missing from the estimate, so wake those that have a gap.
        for (i, term) in
            active(&rows.terms).filter(|&(i, _)| ascent.rests[i].0 > 0).collect::<Vec<_>>()
        {
            let (sigma, u) = (rows.summary.sigma, rows.multipliers[i]);
            if rows.cost.slope(sigma, rows.margins[i] + sigma * u, term.count) != u {
                ascent.rests[i] = (0, 0);
            }
        }
        excess = (gap / estimate).clamp(0.5, 4.0);
        idle += 2.0;
    }
}
