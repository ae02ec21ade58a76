//! Dual coordinate ascent (Hsieh et al., 2008; Shalev-Shwartz and Zhang, 2013), for a separable datafit
//! and a penalty with a squared part on every weight.
//!
//! The best duals of a row, given the others, are those of a one-row proximal step. The intercepts have
//! a proximal term, whose centre moves after each sweep. Rows whose duals stay are skipped (shrinking).

mod weights;

use prox_datafits::{Measure, Separable};
use prox_envelope::Penalty;
use prox_kernels::{axpy, vectorized};
use prox_matrix::design::Design;
use prox_rows::Rows;
use prox_rows::memory::Memory;

use self::weights::Weights;
use crate::certificate::Objective;
use crate::driver::{Driver, Iterate, Step};
use crate::error::Result;
use crate::tuning::{
    EXPENSIVE_FACTOR, INTERCEPT_FRACTION, LEAST_SWEEP, LONGEST_ROW, LONGEST_SKIPS, MOST_SWEEPS,
    NEWTON_UNKNOWN_TIME, SMALL_GAP, SPARSITY_MARGIN,
};

pub(super) fn suits(
    memory: &Memory<'_>,
    Objective { summary, penalty, .. }: Objective<'_>,
) -> bool {
    if !(summary.is_separable && penalty.is_strongly_convex()) {
        return false;
    }
    // With more rows than columns the dual's curvature has a null space, where a sweep moves by about one
    // over a row's length in the metric of the penalty. Conjugate gradients then do better.
    let (d, l2) = (memory.design.matrix().columns(), &penalty.l2);
    let length = l2[..d].iter().map(|l2| summary.curvature / summary.count / l2).sum::<f64>();
    if summary.is_smooth() && summary.count > d as f64 && length > LONGEST_ROW {
        return false;
    }
    let times = memory.whole_times();
    let by_rows =
        if summary.outputs == 1 { memory.design.kernel_time(summary.count) } else { f64::INFINITY };
    let step =
        (times.gram + times.factor).min(by_rows) + NEWTON_UNKNOWN_TIME * penalty.unknowns() as f64;
    step > EXPENSIVE_FACTOR * times.product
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

/// What is known of a row from its last visit.
#[derive(Clone, Copy, Default)]
struct Visit {
    /// Its squared length, or 0 before its first visit.
    length: f64,
    loss: f64,
    gap: f64,
    /// The sweeps that it is yet to skip, and how many it skipped last.
    skips: [u8; 2],
}

struct Ascent<'a> {
    design: Design<'a>,
    rows: &'a dyn Separable,
    row_weights: &'a [f64],
    /// The scores of the constant model, and the dual point `c`.
    offsets: Vec<f64>,
    duals: Vec<f64>,
    weights: Weights,
    intercepts: Vec<f64>,
    /// The step of the intercepts' proximal term, and their gradient `Σ c`.
    intercept_step: f64,
    imbalance: Vec<f64>,
    visits: Vec<Visit>,
    order: Vec<usize>,
    random: u64,
}

impl<'a> Ascent<'a> {
    /// Starts from these `duals`, or from 0 if they are empty, and from the intercepts of `y`.
    fn new(
        memory: &Memory<'a>,
        rows: &'a dyn Separable,
        penalty: &Penalty<'_>,
        y: &[f64],
        mut duals: Vec<f64>,
    ) -> Self {
        let (design, k, row_weights) = (memory.design, memory.summary.outputs, memory.loss.weights);
        let (columns, mut reader, d) =
            (design.columns(), design.reader(), design.matrix().columns());
        let (mut weights, mut imbalance) =
            (Weights::new(columns.inverses(), k, penalty), vec![0.0; k]);
        for (i, own) in
            duals.chunks_exact(k).enumerate().filter(|(_, own)| own.iter().any(|&c| c != 0.0))
        {
            weights.follow(reader.row(i), own);
            axpy(1.0, own, &mut imbalance);
        }
        duals.resize(memory.loss.length(), 0.0);
        // A standardized column has a mean square of about 1.
        let moving =
            penalty.l2.iter().zip(columns.inverses()).filter(|(_, inverse)| **inverse > 0.0);
        let mean_length: f64 = moving.map(|(l2, _)| l2.recip()).sum();
        let intercept = |c: usize| {
            y.get(k * d + c).map_or(0.0, |&own| columns.unscale(&y[c * d..][..d], own).1)
        };
        Self {
            design,
            rows,
            row_weights,
            offsets: memory.loss.constant_scores(memory.loss.bases, Vec::new()),
            duals,
            weights,
            intercepts: (0..k).map(intercept).collect(),
            intercept_step: if columns.has_intercept() {
                INTERCEPT_FRACTION * mean_length
            } else {
                0.0
            },
            imbalance,
            visits: vec![Visit::default(); row_weights.len()],
            order: (0..row_weights.len()).filter(|&i| row_weights[i] > 0.0).collect(),
            random: 0,
        }
    }

    /// Returns the fraction of the rows that were active.
    #[inline(always)]
    fn sweep(&mut self) -> Result<f64> {
        shuffle(&mut self.order, &mut self.random);
        let mut is_active = |i: usize| {
            let skips = &mut self.visits[i].skips[0];
            std::mem::replace(skips, skips.saturating_sub(1)) == 0
        };
        let active: Vec<usize> = self.order.iter().copied().filter(|&i| is_active(i)).collect();
        let open = self.visits.iter().filter(|visit| visit.gap > 0.0).count().max(1);
        let small = SMALL_GAP * self.sum(|visit| visit.gap) / open as f64;
        let (k, mut reader) = (self.intercepts.len(), self.design.reader());
        let [mut scores, mut changes] = [(); 2].map(|()| vec![0.0; k]);
        for (place, &i) in active.iter().enumerate() {
            active
                .get(place + 1)
                .into_iter()
                .for_each(|&next| self.design.matrix().row(next).prefetch());
            let (row, visit, duals) =
                (reader.row(i), &mut self.visits[i], &mut self.duals[i * k..][..k]);
            if visit.length == 0.0 {
                visit.length =
                    (self.weights.length(row) + self.intercept_step).max(f64::MIN_POSITIVE.sqrt());
            }
            (0..k).for_each(|c| scores[c] = self.offsets[i * k + c] + self.intercepts[c]);
            self.weights.add_scores(row, &mut scores);
            let [loss, gap] = self
                .rows
                .measure(i, Measure { scores: &scores, duals, wants_gap: true, unit: 0.0 })?;
            (visit.loss, visit.gap) = (loss.value, gap.value);

            (0..k).for_each(|c| scores[c] += visit.length * duals[c]);
            let sigma = (self.row_weights[i] * visit.length).max(f64::MIN_POSITIVE);
            self.rows.derivatives(i, sigma, &scores, &mut changes, None)?;
            let has_moved = changes != duals && changes.iter().all(|c| c.is_finite());
            visit.skips = match has_moved {
                false => [visit.skips[1], (2 * visit.skips[1] + 1).min(LONGEST_SKIPS[0])],
                true if visit.gap < small => [(visit.skips[1] + 1).min(LONGEST_SKIPS[1]); 2],
                true => [0; 2],
            };
            if has_moved {
                for (c, (change, dual)) in changes.iter_mut().zip(duals).enumerate() {
                    *change -= std::mem::replace(dual, *change);
                    self.intercepts[c] -= *change * self.intercept_step;
                    self.imbalance[c] += *change;
                }
                self.weights.follow(row, &changes);
            }
        }
        axpy(-self.intercept_step, &self.imbalance, &mut self.intercepts);
        Ok(active.len() as f64 / self.order.len() as f64)
    }

    fn sum(&self, of: impl Fn(&Visit) -> f64) -> f64 {
        self.visits.iter().map(of).sum()
    }

    /// The weights and the intercepts as standardized unknowns.
    fn write(&self, y: &mut [f64]) {
        let (columns, k) = (self.design.columns(), self.intercepts.len());
        let (d, mut intercepts) = (columns.columns(), self.intercepts.clone());
        axpy(self.intercept_step, &self.imbalance, &mut intercepts);
        for (j, (&inverse, mean)) in columns.inverses().iter().zip(columns.means()).enumerate() {
            for (c, intercept) in intercepts.iter_mut().enumerate() {
                let x = self.weights.value(j * k + c);
                y[c * d + j] = if inverse == 0.0 { 0.0 } else { x / inverse };
                *intercept += mean * x;
            }
        }
        y[k * d..].iter_mut().zip(intercepts).for_each(|(y, intercept)| *y = intercept);
    }

    /// Skipped rows are missing from the estimate of the gap, so this takes theirs at these `scores`.
    fn reactivate(&mut self, scores: &[f64]) -> Result<()> {
        let k = self.intercepts.len();
        for (i, visit) in self.visits.iter_mut().enumerate().filter(|(_, visit)| visit.skips[0] > 0)
        {
            let (scores, duals) = (&scores[i * k..][..k], &self.duals[i * k..][..k]);
            let [_, gap] =
                self.rows.measure(i, Measure { scores, duals, wants_gap: true, unit: 0.0 })?;
            if gap.value > gap.error + 2.0 * visit.gap {
                visit.skips = [0; 2];
            }
        }
        Ok(())
    }
}

pub(super) fn run(
    memory: &mut Memory<'_>,
    driver: &mut Driver<'_>,
    mut y: Vec<f64>,
    is_warm: bool,
) -> Result<()> {
    let Some(rows) = memory.loss.datafit.by_rows() else { return Ok(()) };
    let duals = if is_warm { memory.state.kept.clone() } else { Vec::new() };
    let mut ascent = Ascent::new(memory, rows.get(), driver.problem.penalty, &y, duals);
    // The true gap over the sum of the rows' gaps as they were met.
    let mut ratio = 1.0;
    driver.margin = if driver.problem.penalty.has_multipliers() { SPARSITY_MARGIN } else { 1.0 };
    loop {
        let (mut estimate, mut target, mut sweeps) = (f64::INFINITY, 0.0, 0.0);
        while !(ratio * estimate <= target)
            && sweeps < MOST_SWEEPS
            && !driver.control.is_cancelled()
        {
            sweeps += vectorized(
                #[inline(always)]
                || ascent.sweep(),
            )?
            .max(LEAST_SWEEP);
            let objective = ascent.sum(|visit| visit.loss) + ascent.weights.penalty();
            (estimate, target) = (
                ascent.sum(|visit| visit.gap),
                driver.record.target_at(objective, driver.tolerance()),
            );
        }
        ascent.write(&mut y);
        if !y.iter().all(|y| y.is_finite()) {
            return Ok(());
        }
        memory.restart(&y, false)?;
        memory.state.kept.clone_from(&ascent.duals);
        let (at, linearized) = memory.linearize_kept()?;
        let step = Step { merit: Some(at.complementarity.value), ..Step::default() };
        let Some(gap) = driver.check(linearized, Iterate::at(&y, &at, Some(step)))? else {
            return Ok(());
        };
        ascent.reactivate(&memory.state.scores)?;
        ratio = (gap / estimate).max(1.0);
    }
}
