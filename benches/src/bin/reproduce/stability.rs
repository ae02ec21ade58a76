//! The mean objective during one pass, against the first step size.

use anyhow::Result;
use prox_benches::{Kind, Problem};
use prox_conjugates::{HalfSquared, Logistic};
use prox_data::{Solution, Synthetic};
use prox_regularizers::{ElasticNet, Zero};
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;
use rayon::prelude::*;

use crate::figure::{Curve, Figure, Panel, Point, Scale};
use crate::pass::Objective;

const ROWS: usize = 10_000;
const COLUMNS: usize = 100;
const NOISE: f64 = 0.2;

/// `‖x*‖²` in the published runs with no penalty. The results depend on `x*` only through it.
const PUBLISHED_SQUARED_NORM: f64 = 858.0;

const LEAST_STEP: f64 = 0.01;

/// The numbers of step sizes and of shuffles, in the paper and in a quick run.
const FULL: (usize, usize) = (30, 30);
const QUICK: (usize, usize) = (3, 2);

pub(crate) struct Experiment {
    name: &'static str,
    title: &'static str,
    most_step: f64,
    /// For each row of panels: the end of its titles, `l1`, `l2` and the batch size.
    variants: &'static [(&'static str, f64, f64, usize)],
}

pub(crate) const EXPERIMENTS: [Experiment; 3] = [
    Experiment {
        name: "stability-rows",
        title: "One pass, a row to a step",
        most_step: 10.0,
        variants: &[("", 0.0, 0.0, 1)],
    },
    Experiment {
        name: "stability-regularized",
        title: "One pass with a regularizer, a row to a step",
        most_step: 10.0,
        variants: &[(" + squared L2", 0.0, 0.04, 1), (" + L1", 0.2, 0.0, 1)],
    },
    Experiment {
        name: "stability-batches",
        title: "One pass, m rows to a step",
        most_step: 100.0,
        variants: &[
            (", m = 8", 0.0, 0.0, 8),
            (", m = 16", 0.0, 0.0, 16),
            (", m = 32", 0.0, 0.0, 32),
        ],
    },
];

impl Experiment {
    pub(crate) fn run(&self, quick: bool) -> Result<Figure> {
        let (count, shuffles) = if quick { QUICK } else { FULL };
        let ratio = (self.most_step / LEAST_STEP).powf(1.0 / (count - 1) as f64);
        let steps: Vec<f64> = (0..count).map(|k| LEAST_STEP * ratio.powi(k as i32)).collect();
        let mut panels = Vec::new();
        for &(variant, l1, l2, m) in self.variants {
            let is_plain = l1 == 0.0 && l2 == 0.0;
            let data = generate(is_plain);
            for (name, kind, loss) in [
                ("squares", Kind::Squares, HalfSquared.into()),
                ("logistic", Kind::Logistic, Logistic.into()),
            ] {
                let regularizer =
                    if is_plain { Zero.into() } else { ElasticNet::new(l1, l2)?.into() };
                let objective = Objective { loss, regularizer, m };
                let run = |seed| {
                    let problem = shuffled(&data, kind, seed);
                    steps.iter().map(|&step| objective.both(&problem, step)).collect()
                };
                let results: Vec<_> =
                    (0..shuffles).into_par_iter().map(run).collect::<Result<_>>()?;
                let curves = curves(&steps, &results);
                panels.push(Panel { title: format!("{name}{variant}"), curves });
            }
        }
        Ok(Figure {
            name: self.name,
            title: self.title,
            across: ("first step size η₀", Scale::Logarithmic),
            up: ("mean objective", Scale::Logarithmic),
            note: format!(
                "line: median; band: range of {shuffles} shuffles; ×: some or all diverged"
            ),
            panels,
        })
    }
}

/// The problem, with `x*` standard normal or scaled to the published norm.
fn generate(has_published_norm: bool) -> Synthetic {
    let mut solution = Synthetic::new(0, Solution::Normal(COLUMNS), 0.0, !0).solution().to_vec();
    if has_published_norm {
        let factor = PUBLISHED_SQUARED_NORM.sqrt() / prox_kernels::norm(&solution);
        prox_kernels::scale(factor, &mut solution);
    }
    Synthetic::new(ROWS, Solution::Given(&solution), NOISE, 0)
}

/// The rows in a random order: `(a, −y)` for squares, and otherwise `(−sign(y)·a, 0)`.
fn shuffled(data: &Synthetic, kind: Kind, seed: usize) -> Problem<f64> {
    let mut order: Vec<usize> = (0..ROWS).collect();
    order.shuffle(&mut Xoshiro256PlusPlus::seed_from_u64(seed as u64));
    let mut problem = Problem { d: COLUMNS, rows: Vec::new(), bs: Vec::new() };
    for i in order {
        let (sign, b) = if kind == Kind::Squares {
            (1.0, -data.targets()[i])
        } else {
            (-data.labels()[i], 0.0)
        };
        problem.rows.extend(data.row(i).iter().map(|a| sign * a));
        problem.bs.push(b);
    }
    problem
}

/// A curve for each method, from results by shuffle, step size and method.
fn curves(steps: &[f64], results: &[Vec<[f64; 2]>]) -> Vec<Curve> {
    let curve = |(method, name): (usize, &str)| {
        let point =
            |k: usize| Point::new(steps[k], results.iter().map(|run| run[k][method]).collect());
        Curve { name: name.into(), points: (0..steps.len()).map(point).collect() }
    };
    ["proximal steps", "gradient steps"].into_iter().enumerate().map(curve).collect()
}
