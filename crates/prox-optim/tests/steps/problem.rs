//! Seeded problems that mix magnitudes from 1e-3 to 1e3, with awkward rows.

use prox_optim::{BatchStep, Error, Float, Sample};
use prox_regularizers::Scratch;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

use crate::catalogue::{Optimizer, regularizer};

pub(crate) const LOSSES: [&str; 11] = [
    "half_squared",
    "logistic",
    "hinge",
    "absolute",
    "quantile",
    "huber",
    "squared_hinge",
    "epsilon_insensitive",
    "exponential",
    "neg_log",
    "interval",
];

pub(crate) const REGULARIZERS: [&str; 13] = [
    "zero",
    "l1",
    "squared_l2",
    "l2_norm",
    "elastic_net",
    "group_l2",
    "linf_norm",
    "total_variation",
    "sorted_l1",
    "bounds",
    "l2_ball",
    "l1_ball",
    "simplex",
];

/// Rows and columns.
pub(crate) type Shape = (usize, usize);

/// Every number in it is exact in `f32`.
#[derive(Clone, Debug)]
pub(crate) struct Problem {
    pub(crate) loss: Value,
    pub(crate) regularizer: Value,
    pub(crate) eta: f64,
    pub(crate) x: Vec<f64>,
    pub(crate) rows: Vec<f64>,
    pub(crate) bs: Vec<f64>,
    pub(crate) weights: Vec<f64>,
    pub(crate) classes: Vec<f64>,
    pub(crate) counts: Vec<f64>,
}

struct Draw(Xoshiro256PlusPlus);

impl Draw {
    fn below(&mut self, bound: usize) -> usize {
        self.0.random_range(0..bound)
    }

    /// A positive number within `decades` of 1.
    fn size(&mut self, decades: f64) -> f64 {
        single(10_f64.powf(self.0.random_range(-decades..decades)))
    }

    fn sign(&mut self) -> f64 {
        if self.0.random() { 1.0 } else { -1.0 }
    }

    fn vector(&mut self, length: usize, style: usize) -> Vec<f64> {
        let common = self.size(2.5);
        let mut entry = || match style {
            0 => self.sign() * self.size(3.0),
            1 => self.sign() * common * self.size(0.5),
            2 => self.below(5) as f64 - 2.0,
            3 if self.below(3) > 0 => 0.0,
            _ => self.sign() * self.size(0.7),
        };
        (0..length).map(|_| single(entry())).collect()
    }

    fn rows(&mut self, count: usize, width: usize) -> Vec<Vec<f64>> {
        let (style, scaled, awkward) = (self.below(5), self.below(4) == 0, self.below(2) == 0);
        let columns: Vec<f64> = (0..width).map(|_| self.size(2.3)).collect();
        let mut rows: Vec<Vec<f64>> = Vec::new();
        for i in 0..count {
            let mut row = self.vector(width, style);
            if scaled && style > 1 {
                row.iter_mut().zip(&columns).for_each(|(a, column)| *a = single(*a * column));
            }
            let earlier = rows.get(self.below(i.max(1))).unwrap_or(&row).clone();
            rows.push(match if awkward { self.below(8) } else { 9 } {
                0 => vec![0.0; width],
                1 => earlier,
                2 => earlier.iter().map(|a| -a).collect(),
                3 => earlier.iter().map(|a| single(a * (1.0 + 1e-3 * self.size(1.0)))).collect(),
                _ => row,
            });
        }
        rows
    }
}

fn single(value: f64) -> f64 {
    f64::from(value as f32)
}

/// Summed by halves, so that a long row loses no digits.
pub(crate) fn dot(a: &[f64], x: &[f64]) -> f64 {
    match a.len() / 2 {
        0..20 => a.iter().zip(x).map(|(a, x)| a * x).sum(),
        half => dot(&a[..half], &x[..half]) + dot(&a[half..], &x[half..]),
    }
}

fn repeat_each<E: Clone>(values: &[E], copies: usize) -> Vec<E> {
    values.iter().flat_map(|value| vec![value.clone(); copies]).collect()
}

pub(crate) fn convert<T: Float>(values: &[f64]) -> Vec<T> {
    values.iter().map(|&value| T::of(value)).collect()
}

impl Problem {
    /// A feasible problem. One in four has weights and labels.
    pub(crate) fn new(loss: &str, name: &str, shape: Shape, seed: u64) -> Self {
        Self::with_copies(loss, name, shape, (1, 1), seed)
    }

    /// The same, with so many copies of each row and of each column.
    pub(crate) fn with_copies(
        loss: &str,
        name: &str,
        (count, width): Shape,
        (down, across): Shape,
        seed: u64,
    ) -> Self {
        let mut draw = Draw(Xoshiro256PlusPlus::seed_from_u64(seed));
        let (low, high) = (-draw.size(3.0), draw.size(3.0));
        let p = (1 + draw.below(15)) as f64 / 16.0;
        let spec = json!({"name": loss, "p": p, "delta": high, "epsilon": high, "lower": low, "upper": high});
        let (mu, other, first) = (draw.size(3.0), draw.size(3.0), draw.below(width) + 1);
        let sizes: Vec<usize> =
            [first * across, (width - first) * across].into_iter().filter(|&n| n > 0).collect();
        let mut weights: Vec<f64> = (0..width).map(|_| single(mu * draw.size(0.5))).collect();
        weights.sort_by(|a, b| b.total_cmp(a));
        let weights = repeat_each(&weights, across);
        let penalty = json!({"name": name, "mu": mu, "l1": mu, "l2": other, "sizes": sizes,
            "weights": weights, "lower": -mu, "upper": other, "radius": mu, "total": mu});

        let (rows, styles) = (draw.rows(count, width), [(); 3].map(|()| draw.below(5)));
        let (x, mut bs) = (draw.vector(width, styles[0]), draw.vector(count, styles[1]));
        let rows: Vec<Vec<f64>> = rows.iter().map(|row| repeat_each(row, across)).collect();
        let labelled = draw.below(4) == 0;
        let mut label = |plain: f64, pick: fn(&mut Draw) -> f64| -> Vec<f64> {
            (0..count).map(|_| if labelled { pick(&mut draw) } else { plain }).collect()
        };
        let weights = label(1.0, |draw| if draw.below(8) == 0 { 0.0 } else { draw.size(1.0) });
        let classes = label(-1.0, Draw::sign);
        let mut counts = label(0.0, |draw| draw.size(2.5).floor());
        if loss != "exponential" {
            counts.fill(0.0);
        }

        // Shift the offsets so that some feasible point has a moderate loss, with room for
        // rounding.
        let mut point = repeat_each(&draw.vector(width, styles[2]), across);
        regularizer::<f64>(&penalty).prox(1e-9, &mut point, &mut Scratch::new());
        let mut widest = 0.0_f64;
        for ((b, row), class) in bs.iter_mut().zip(&rows).zip(&classes) {
            let margin = -class * dot(row, &point);
            let room = 1e-4 * row.iter().zip(&point).map(|(a, y)| (a * y).abs()).sum::<f64>();
            widest = widest.max(room);
            *b = single(match loss {
                "exponential" => b.min(10.0 - margin - room),
                "neg_log" => b.max(draw.size(3.0) + room - margin),
                "interval" => -margin,
                _ => *b,
            });
        }
        let mut spec = spec;
        spec["lower"] = json!(single(low.min(-widest)));
        spec["upper"] = json!(single(high.max(widest)));
        let (eta, x, rows) =
            (draw.size(3.0), repeat_each(&x, across), repeat_each(&rows, down).concat());
        let [bs, weights, classes, counts] =
            [bs, weights, classes, counts].map(|values| repeat_each(&values, down));
        Self { loss: spec, regularizer: penalty, eta, x, rows, bs, weights, classes, counts }
    }

    pub(crate) fn row(&self, i: usize) -> &[f64] {
        &self.rows[i * self.x.len()..][..self.x.len()]
    }

    pub(crate) fn samples<T: Float>(&self) -> Vec<Sample<T>> {
        let sample = |i: usize| {
            let [b, w, y, n] =
                [&self.bs, &self.weights, &self.classes, &self.counts].map(|v| T::of(v[i]));
            Sample::new(b).with_weight(w).with_class(y).with_count(n)
        };
        (0..self.bs.len()).map(sample).collect()
    }

    /// The new x, and what the step reported.
    pub(crate) fn solve<T: Float>(
        &self,
        optimizer: &mut Optimizer<T>,
    ) -> (Vec<T>, Result<BatchStep<T>, Error>) {
        let (mut x, rows) = (convert::<T>(&self.x), convert(&self.rows));
        let step = optimizer.step_batch_with(&mut x, T::of(self.eta), &rows, &self.samples());
        (x, step)
    }
}

/// `PROX_EFFORT=100` runs a hundred times as many seeds.
pub(crate) fn effort() -> u64 {
    std::env::var("PROX_EFFORT").map_or(1, |text| text.parse().unwrap())
}

/// Runs `check` on every pair, with `rounds` seeds each, and reports all that fail.
pub(crate) fn for_every_pair(
    rounds: u64,
    shapes: &[Shape],
    check: impl Fn(&Problem) -> Result<(), String>,
) {
    for_pairs(&REGULARIZERS, rounds, shapes, (1, 1), check);
}

/// The same for some of the regularizers, and with copies of each row and column.
pub(crate) fn for_pairs(
    regularizers: &[&str],
    rounds: u64,
    shapes: &[Shape],
    copies: Shape,
    check: impl Fn(&Problem) -> Result<(), String>,
) {
    let mut failures = Vec::new();
    let pairs = LOSSES.iter().flat_map(|loss| regularizers.iter().map(move |name| (loss, name)));
    for ((loss, name), pair) in pairs.zip(0_u64..) {
        for round in 0..rounds * effort() {
            let (shape, seed) = (shapes[round as usize % shapes.len()], 1000 * round + pair);
            if let Err(failure) = check(&Problem::with_copies(loss, name, shape, copies, seed)) {
                failures.push(format!("{loss} {name} {shape:?} seed {seed}: {failure}"));
            }
        }
    }
    assert!(failures.is_empty(), "{} failures:\n{}", failures.len(), failures.join("\n"));
}
