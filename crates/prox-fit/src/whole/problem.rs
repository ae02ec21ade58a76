//! The objective in units in which columns and residuals are of size 1.

use std::collections::HashSet;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, SeedableRng};

use super::design::Design;
use crate::loss::{Cost, Term};
use crate::task::Task;
use crate::{Coefficients, Loss};

/// A weight whose scaled penalty is above this is 0 to any precision, and is left out.
const CRUSHING_PENALTY: f64 = 1e100;

/// A column whose offset would make its grain coarser than this more likely holds exact integers,
/// such as times, and must not blur the proof for the others.
const COARSEST_GRAIN: f64 = 1e-9;

/// `P(x) = Σ shareᵢ·loss((Ax)ᵢ, targetᵢ) + Σ l1ⱼ·|xⱼ| + l2ⱼ·xⱼ²/2`, which is the task's objective
/// after a change of variables and of units.
pub(super) struct Problem<'a> {
    pub(super) design: Design<'a>,
    pub(super) loss: Loss,
    pub(super) cost: Cost,
    pub(super) l1: Vec<f64>,
    pub(super) l2: Vec<f64>,
    /// The sum of the rows' own least losses, which no model can beat.
    pub(super) floor: f64,
    /// The rounding in the stored values, in units of their column's spread. Columns that cancel
    /// up to it are taken to cancel exactly.
    pub(super) grain: f64,
    targets: Vec<f64>,
    units: Units,
    typical_score: f64,
}

/// A score of the task is `origin + score·z`, and its objective `score·slope·P`.
#[derive(Clone, Copy)]
struct Units {
    origin: f64,
    score: f64,
    slope: f64,
}

/// A value of the unknowns, with its scores and its objective.
#[derive(Clone)]
pub(super) struct Point {
    pub(super) x: Vec<f64>,
    pub(super) z: Vec<f64>,
    pub(super) objective: f64,
}

impl<'a> Problem<'a> {
    pub(super) fn new(task: &Task<'a>) -> Self {
        let options = task.options;
        let typical_score = task.typical_score();
        let (units, loss) = Units::of(task, typical_score);
        let target = |i| (task.target(i) - units.origin) / units.score;
        let counted_target = |i| if task.shares[i] > 0.0 { target(i) } else { 0.0 };
        let targets: Vec<f64> = (0..task.data.len()).map(counted_target).collect();

        let width = task.columns.len() + 1;
        let [mut shifts, mut factors, mut l1, mut l2] = [(); 4].map(|()| vec![0.0; width]);
        for (j, column) in task.columns.iter().enumerate() {
            let mean = if options.intercept { column.excess } else { column.mean() };
            let factor = mean.hypot(column.deviation).recip();
            let unit = factor * task.penalty_unit(j);
            let penalties = [
                options.l1 * unit / units.slope,
                options.l2 * unit * (units.score / units.slope) * unit,
            ];
            if factor.is_finite() && penalties.iter().all(|&penalty| penalty < CRUSHING_PENALTY) {
                shifts[j] = if options.intercept { column.shift } else { 0.0 };
                factors[j] = factor;
                [l1[j], l2[j]] = penalties;
            }
        }
        factors[width - 1] = f64::from(options.intercept);
        let offsets = shifts.iter().zip(&factors).map(|(shift, factor)| shift.abs() * factor);
        let grain = (f64::EPSILON * offsets.fold(0.0, f64::max)).min(COARSEST_GRAIN);
        if shifts.iter().all(|&shift| shift == 0.0) {
            shifts = Vec::new();
        }

        let mut design = Design { rows: task.data.rows, shares: task.shares, shifts, factors };
        if options.l1 > 0.0 && options.l2 == 0.0 {
            leave_out_repeats(&mut design, &l1);
        }

        let least_poisson = |y: f64| if y > 0.0 { y - y * y.ln() } else { 0.0 };
        Self {
            design,
            loss,
            cost: loss.cost(),
            l1,
            l2,
            floor: if loss == Loss::Poisson {
                task.mean(|i| least_poisson(targets[i]))
            } else {
                0.0
            },
            grain,
            targets,
            units,
            typical_score: (typical_score - units.origin) / units.score,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.targets.len()
    }

    #[inline]
    pub(super) fn term(&self, i: usize) -> Term {
        self.cost.family.term(self.targets[i], 0.0)
    }

    /// The rows that count, with their shares.
    pub(super) fn shares(&self) -> impl Iterator<Item = (usize, f64)> {
        self.design.shares.iter().copied().enumerate().filter(|&(_, share)| share > 0.0)
    }

    #[inline]
    pub(super) fn penalty(&self, j: usize, x: f64) -> f64 {
        x.abs() * (self.l1[j] + 0.5 * self.l2[j] * x.abs())
    }

    /// `Aᵀ(share·u)`, where `uᵢ` is the slope in the score that goes with the slope `sᵢ` of `h`.
    pub(super) fn loss_gradient(&self, slopes: &[f64]) -> Vec<f64> {
        self.design.transposed(|i| self.design.shares[i] * self.term(i).score_slope(slopes[i]))
    }

    pub(super) fn point(&self, x: Vec<f64>) -> Point {
        let mut point = Point { x, z: vec![0.0; self.len()], objective: 0.0 };
        self.design.multiply(&point.x, &mut point.z);
        self.evaluate(&mut point);
        point
    }

    /// Sets the objective from the unknowns and the scores.
    pub(super) fn evaluate(&self, point: &mut Point) {
        let loss = |(i, share): (usize, f64)| share * self.cost.value(point.z[i], self.targets[i]);
        let penalty = |(j, &x): (usize, &f64)| self.penalty(j, x);
        point.objective = self.shares().map(loss).sum::<f64>()
            + point.x.iter().enumerate().map(penalty).sum::<f64>();
    }

    /// The model with no weights.
    pub(super) fn constant_point(&self) -> Point {
        let mut x = vec![0.0; self.design.width()];
        x[self.design.width() - 1] = self.typical_score;
        self.point(x)
    }

    pub(super) fn point_of(&self, model: &Coefficients) -> Point {
        let Self { design, units, .. } = self;
        let mut x = vec![0.0; design.width()];
        let mut intercept = model.intercept - units.origin;
        for (j, &weight) in model.weights.iter().enumerate().take(design.width() - 1) {
            if design.factors[j] != 0.0 {
                x[j] = weight / units.score / design.factors[j];
                intercept += weight * design.shift(j);
            }
        }
        if design.has_intercept() {
            x[design.width() - 1] = intercept / units.score;
        }
        self.point(x)
    }

    pub(super) fn coefficients(&self, x: &[f64]) -> Coefficients {
        let mut weights = self.design.times_factors(x);
        weights.iter_mut().for_each(|weight| *weight *= self.units.score);
        let intercept = weights.pop().unwrap_or(0.0);
        let offset: f64 = weights.iter().zip(&self.design.shifts).map(|(w, shift)| w * shift).sum();
        Coefficients::new(weights, intercept + (self.units.origin - offset))
    }

    /// An objective, or a difference of two, in the task's units.
    pub(super) fn in_task_units(&self, objective: f64) -> f64 {
        objective * self.units.score * self.units.slope
    }

    /// The inverse of [`in_task_units`](Self::in_task_units).
    pub(super) fn in_own_units(&self, objective: f64) -> f64 {
        objective / self.units.score / self.units.slope
    }
}

/// Under an L1 penalty alone, equal columns may share a weight in any way, and a barrier would share
/// it equally. Keeping only the first gives the same objective with fewer weights.
fn leave_out_repeats(design: &mut Design<'_>, l1: &[f64]) {
    let mut hashes = vec![0_u64; design.width()];
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
    for i in (0..design.shares.len()).filter(|&i| design.shares[i] > 0.0) {
        let key = rng.next_u64();
        design.for_each(i, |j, value| {
            if value != 0.0 {
                let product =
                    u128::from(value.to_bits() ^ key) * u128::from(key.rotate_left(32) | 1);
                hashes[j] = hashes[j].wrapping_add(product as u64 ^ (product >> 64) as u64);
            }
        });
    }
    // Two columns that differ have the same hash with a chance of 2⁻⁶⁴.
    let mut seen = HashSet::new();
    for j in (0..design.width()).filter(|&j| l1[j] > 0.0) {
        if !seen.insert((hashes[j], l1[j].to_bits())) {
            design.factors[j] = 0.0;
        }
    }
}

impl Units {
    /// The units, and the loss as it reads in them.
    fn of(task: &Task<'_>, origin: f64) -> (Self, Loss) {
        let loss = task.options.loss;
        if loss.is_classification() || loss == Loss::Poisson {
            return (Self { origin: 0.0, score: 1.0, slope: 1.0 }, loss);
        }
        let spread = task.mean(|i| (task.target(i) - origin).abs());
        let score = if spread >= f64::MIN_POSITIVE { spread } else { 1.0 };
        // A parameter beyond these bounds acts as the bound does, to rounding.
        let scaled = |parameter: f64| (parameter / score).clamp(1e-100, 1e100);
        let (slope, loss) = match loss {
            Loss::Squared => (score, loss),
            Loss::Huber(delta) => (score, Loss::Huber(scaled(delta))),
            Loss::EpsilonInsensitive(width) => (1.0, Loss::EpsilonInsensitive(scaled(width))),
            _ => (1.0, loss),
        };
        (Self { origin, score, slope }, loss)
    }
}
