//! The primal-dual hybrid gradient method (Chambolle and Pock, 2011), with reflected Halpern iterations and
//! restarts (Lu and Yang, 2024), for a separable loss where Newton steps are expensive.
//!
//! One step `T` costs two passes and a prox of each side:
//!
//! ```text
//! y⁺ = prox_τr(y − τ·Ãᵀc),    c⁺ = ∇M_σ f(2z⁺ − z + σc/w)
//! ```
//!
//! Each row's `σ` is in proportion to its length. The ratio of `τ` to `σ` is as large as the norm of `Ã`
//! allows, and their product follows how far the two sides move.

use prox_datafits::Separable;
use prox_envelope::Penalty;
use prox_kernels::{axpy, dot};
use prox_matrix::design::Design;
use prox_rows::Rows;
use prox_rows::memory::Memory;

use crate::certificate::Objective;
use crate::driver::{Driver, Iterate, Step};
use crate::error::Result;
use crate::tuning::{
    CHECK_GROWTH, EXPENSIVE_FACTOR, FIRST_CHECK, NORM_ITERATIONS, NORM_MARGIN,
    PRIMAL_DUAL_PRODUCTS, RESTART_FRACTIONS, RIVAL_STEPS,
};

/// About the products with the Hessian that a Newton step is worth.
fn newton_products(memory: &Memory<'_>, Objective { summary, penalty, .. }: Objective<'_>) -> f64 {
    let times = memory.whole_times();
    // Few rows make Newton steps cheap too, unless the penalty couples the columns.
    let has_kernel = summary.outputs == 1 && penalty.blocks.is_empty();
    let by_rows = if has_kernel { memory.design.kernel_time(summary.count) } else { f64::INFINITY };
    ((times.gram + times.factor).min(by_rows) / times.product).min(EXPENSIVE_FACTOR)
}

pub(super) fn suits(memory: &Memory<'_>, problem: Objective<'_>) -> bool {
    problem.summary.is_separable
        && problem.penalty.has_multipliers()
        && newton_products(memory, problem) > PRIMAL_DUAL_PRODUCTS
}

/// The unknowns `y`, their scores `z` and the duals `c`.
type Point = [Vec<f64>; 3];

struct PrimalDual<'a> {
    design: Design<'a>,
    rows: &'a dyn Separable,
    penalty: &'a Penalty<'a>,
    outputs: usize,
    offsets: Vec<f64>,
    /// The step of each unknown for `τ = 1`, and `σ/w` of each row then, which is +∞ for the weight 0.
    steps: Vec<f64>,
    smoothings: Vec<f64>,
    weights: &'a [f64],
    tau: f64,
}

impl<'a> PrimalDual<'a> {
    fn new(memory: &Memory<'a>, rows: &'a dyn Separable, penalty: &'a Penalty<'a>) -> Self {
        let (design, weights, outputs) =
            (memory.design, memory.loss.weights, memory.summary.outputs);
        let (steps, inverses, mut reader) =
            (penalty.steps(), design.columns().inverses(), design.reader());
        let length = |i: usize| {
            (1.0 + reader.row(i).sum(|j, a| steps[j] * (a * inverses[j]).powi(2))).sqrt()
        };
        let lengths: Vec<f64> = (0..weights.len()).map(length).collect();
        let duals: Vec<f64> = weights
            .iter()
            .zip(&lengths)
            .map(|(&w, length)| if w > 0.0 { w / length } else { 0.0 })
            .collect();
        // Power iterations on one output, from a vector with no pattern.
        let d = inverses.len();
        let roots: Vec<f64> = (0..design.columns().unknowns())
            .map(|j| if j < d { steps[j].sqrt() } else { 1.0 })
            .collect();
        let (mut vector, mut square) =
            (Vec::from_iter((0..roots.len()).map(|j| (j as f64).sin() + 0.5)), 0.0);
        for _ in 0..NORM_ITERATIONS {
            let length = prox_kernels::norm(&vector);
            vector.iter_mut().zip(&roots).for_each(|(entry, root)| *entry *= root / length);
            vector = design
                .gram_times(&duals, &vector)
                .iter()
                .zip(&roots)
                .map(|(entry, root)| entry * root)
                .collect();
            square = prox_kernels::norm(&vector);
        }
        let smoothings = duals.iter().map(|dual| NORM_MARGIN * square / dual).collect();
        let (offsets, tau) = (
            memory.loss.constant_scores(memory.loss.bases, Vec::new()),
            memory.summary.curvature.recip(),
        );
        Self { design, rows, penalty, outputs, offsets, steps, smoothings, weights, tau }
    }

    fn step(&self, [y, z, c]: &Point) -> Result<Point> {
        let (k, mut next) = (
            self.outputs,
            self.design.columns().standardize(self.design.sums(c, self.outputs), 0.0),
        );
        next.iter_mut()
            .zip(y.iter().zip(&self.steps))
            .for_each(|(entry, (y, step))| *entry = y - self.tau * step * *entry);
        self.penalty.whole_prox(self.tau, &mut next)?;
        let [mut scores, mut duals] = [(); 2].map(|()| vec![0.0; z.len()]);
        self.design.times(&next, &mut scores);
        axpy(1.0, &self.offsets, &mut scores);
        let mut arguments = vec![0.0; k];
        for (i, own) in
            duals.chunks_exact_mut(k).enumerate().filter(|&(i, _)| self.weights[i] > 0.0)
        {
            let smoothing = self.tau * self.smoothings[i];
            (i * k..)
                .zip(&mut arguments)
                .for_each(|(l, own)| *own = 2.0 * scores[l] - z[l] + smoothing * c[l]);
            self.rows.derivatives(i, smoothing * self.weights[i], &arguments, own, None)?;
        }
        Ok([next, scores, duals])
    }

    /// The squared distances of the two sides for `τ = 1`, and the product of their changes.
    fn distances(&self, [y, z, c]: &Point, [other_y, other_z, other_c]: &Point) -> [f64; 3] {
        let changes: Vec<f64> = y.iter().zip(other_y).map(|(a, b)| a - b).collect();
        let scaled: Vec<f64> =
            changes.iter().zip(&self.steps).map(|(change, step)| change / step).collect();
        let mut sums = [dot(&changes, &scaled), 0.0, 0.0];
        for l in (0..c.len()).filter(|&l| c[l] != other_c[l]) {
            sums[1] += self.smoothings[l / self.outputs] * (c[l] - other_c[l]).powi(2);
            sums[2] += (c[l] - other_c[l]) * (z[l] - other_z[l]);
        }
        sums
    }

    /// How far a step has moved, in the norm in which `T` is firmly nonexpansive.
    fn residual(&self, point: &Point, next: &Point) -> f64 {
        let [primal, dual, product] = self.distances(point, next);
        (primal / self.tau + dual * self.tau - 2.0 * product).max(0.0).sqrt()
    }
}

pub(super) fn run(
    memory: &mut Memory<'_>,
    driver: &mut Driver<'_>,
    y: Vec<f64>,
    is_warm: bool,
) -> Result<()> {
    let Some(rows) = memory.loss.datafit.by_rows() else { return Ok(()) };
    let mut method = PrimalDual::new(memory, rows.get(), driver.problem.penalty);
    let mut duals = if is_warm { memory.state.kept.clone() } else { Vec::new() };
    duals.resize(memory.loss.length(), 0.0);
    let mut anchor = [y, memory.state.scores.clone(), duals];
    // The steps since the last restart, and the first and the last residual since then.
    let (mut point, mut since, mut residuals, mut due) =
        (anchor.clone(), 0.0, [0.0; 2], FIRST_CHECK);
    let budget = RIVAL_STEPS * newton_products(memory, driver.problem);
    for total in 1.. {
        let next = method.step(&point)?;
        let (residual, [enough, some, long]) = (method.residual(&point, &next), RESTART_FRACTIONS);
        if !(residual + next[0].iter().sum::<f64>()).is_finite() {
            break;
        } else if total >= due || driver.control.is_cancelled() {
            due = total + FIRST_CHECK.max((CHECK_GROWTH * total as f64) as usize);
            memory.restart(&next[0], false)?;
            memory.state.kept.clone_from(&next[2]);
            let (at, linearized) = memory.linearize_kept()?;
            let iterate = Iterate::at(&next[0], &at, None);
            let dual = driver.problem.penalty.dual(&at.gradient, iterate.primal, None)?;
            // Unless scaling makes the duals feasible, only Newton steps can certify, and this is their start.
            let (merit, is_adapting) = (
                Some(driver.record.estimate(&at, dual)),
                dual.factor > 0.0 && (total as f64) < budget,
            );
            let step = Some(Step { merit, is_adapting, ..Step::default() });
            if driver.check(linearized, Iterate { step, ..iterate })?.is_none() {
                break;
            }
        }
        let [first, last] = if since == 0.0 { [residual; 2] } else { residuals };
        if residual < enough * first
            || residual < some * first && residual > last
            || since >= long * total as f64
        {
            let [primal, dual, _] = method.distances(&anchor, &next);
            method.tau = Some((method.tau * (primal / dual).sqrt()).sqrt())
                .filter(|tau| tau.is_normal())
                .unwrap_or(method.tau);
            (anchor, point, since) = (next.clone(), next, 0.0);
            continue;
        }
        (since, residuals) = (since + 1.0, [first, residual]);
        let share = since / (since + 1.0);
        for ((own, next), anchor) in point.iter_mut().zip(&next).zip(&anchor) {
            own.iter_mut().zip(next.iter().zip(anchor)).for_each(|(own, (next, anchor))| {
                *own = anchor + share * (2.0 * next - *own - anchor)
            });
        }
    }
    Ok(())
}
