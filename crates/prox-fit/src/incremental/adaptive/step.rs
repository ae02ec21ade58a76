//! Exact proximal steps with a size for each coordinate, on rows and on batches.

use prox_conjugates::{AnyLoss, Loss as _};
use prox_optim::{ProxPoint, SoftmaxProxPoint};
use prox_regularizers::AnyRegularizer;

use super::columns::{Axes, Entries};
use super::score::{Means, Penalty, Score};
use crate::incremental::batch::elastic_net;
use crate::incremental::objective::Group;
use crate::incremental::{Pass, ROWS_AHEAD};
use crate::loss::Family;
use crate::{Error, RowFault};

/// Sweeps over a batch end when they change its duals by this fraction, which is far below the
/// sampling noise of a step.
const BATCH_TOLERANCE: f64 = 0.01;
/// Only the long first steps of a fit need more sweeps, and an inexact one is still stable.
const MOST_SWEEPS: usize = 16;

/// An exponential loss can have any slope at a row that lies far out, which would shorten all later
/// steps. So the statistics take at most this many times `1 + count + root mean square slope`.
const STEEPEST: f64 = 10.0;

/// Replaces the scores of row `i` by the subgradients of its weighted loss. Returns that loss, and
/// the residual if it has the units of a score. `means` are those of the first score.
#[inline]
pub(super) fn differentiate(
    group: &Group<'_>,
    i: usize,
    weight: f64,
    means: &Means,
    scores: &mut [f64],
) -> (f64, Option<f64>) {
    let loss = weight * group.loss(i, scores);
    if group.is_softmax {
        let class = group.data.class(i);
        for (k, score) in scores.iter_mut().enumerate() {
            *score = weight * if k == class { score.exp_m1() } else { score.exp() };
        }
        return (loss, None);
    }
    let term = group.data.term(group.cost.family, i, group.positive);
    let (argument, is_residual) = (term.argument(scores[0]), group.cost.family == Family::Residual);
    let mut slope = group.cost.h.subgradient(argument);
    if !is_residual {
        slope = slope.min(STEEPEST * (1.0 + term.count + means.squares.sqrt()));
    }
    scores[0] = weight * term.score_slope(slope);
    (loss, is_residual.then_some(argument))
}

#[expect(clippy::large_enum_variant, reason = "there is one for each thread")]
enum Optimizer {
    Scalar(ProxPoint<f64, AnyLoss<f64>, AnyRegularizer<f64>>),
    Softmax(SoftmaxProxPoint<f64, AnyRegularizer<f64>>),
}

/// The work space of one pass over a group of scores. Its size is that of a row.
pub(super) struct Stepper<'a> {
    pass: &'a Pass<'a>,
    group: Group<'a>,
    axes: &'a Axes,
    mean_weight: f64,
    penalty: Penalty,
    optimizer: Optimizer,
    row: Entries,
    /// For each score and entry of the row: the step's starting point, and `η·t`.
    points: Vec<f64>,
    sizes: Vec<f64>,
    gradients: Vec<f64>,
}

impl<'a> Stepper<'a> {
    pub(super) fn new(
        pass: &'a Pass<'a>,
        group: Group<'a>,
        scores: usize,
        axes: &'a Axes,
        mean_weight: f64,
    ) -> Self {
        let regularizer = elastic_net(pass.options.l1, pass.options.l2);
        let optimizer = if group.is_softmax {
            let softmax = SoftmaxProxPoint::new(scores).expect("softmax has two scores or more");
            Optimizer::Softmax(softmax.with_regularizer(regularizer))
        } else {
            Optimizer::Scalar(ProxPoint::new(group.cost.h).with_regularizer(regularizer))
        };
        let (penalty, gradients) = (Penalty::of(pass.options), vec![0.0; scores]);
        let (row, points, sizes) = Default::default();
        Self { pass, group, axes, mean_weight, penalty, optimizer, row, points, sizes, gradients }
    }

    /// Steps through the rows. Returns the sum of their weighted losses before their steps.
    pub(super) fn run(mut self, scores: &mut [Score]) -> Result<f64, Error> {
        let Pass { data, order, options } = *self.pass;
        let (mut total, mut duals) = (0.0, Vec::new());
        let mut ahead = order.iter().skip(ROWS_AHEAD);
        for batch in order.chunks(options.batch_size.unwrap_or(1)) {
            options.check_cancelled()?;
            let t = scores[0].steps + batch.len() as f64;
            for (place, &i) in batch.iter().enumerate() {
                if let Some(&later) = ahead.next() {
                    data.rows.row(later).prefetch();
                }
                self.gather(i, scores.len());
                total += self.adapt(scores, i, scores[0].steps + (place + 1) as f64, t);
            }
            duals.clear();
            duals.resize(batch.len() * scores.len(), 0.0);
            match *batch {
                [i] => self.step(scores, i, t, &mut duals).map(drop),
                _ => self.sweep(scores, batch, t, &mut duals),
            }?;
            scores.iter_mut().for_each(|score| score.steps = t);
        }
        Ok(total)
    }

    #[inline]
    fn gather(&mut self, i: usize, scores: usize) {
        self.axes.gather(self.group.data.rows.row(i), &mut self.row);
        self.points.resize(scores * self.row.values.len(), 0.0);
        self.sizes.resize(self.points.len(), 0.0);
    }

    /// Adapts the step sizes to the subgradients of row `i`, which is the `rows`-th one, for a step
    /// that ends at `t`. Returns the row's weighted loss.
    fn adapt(&mut self, scores: &mut [Score], i: usize, rows: f64, t: f64) -> f64 {
        let Self { row, points, sizes, gradients, penalty, .. } = self;
        let length = row.values.len();
        for ((score, xs), z) in
            scores.iter_mut().zip(points.chunks_mut(length)).zip(&mut *gradients)
        {
            for (x, &coordinate) in xs.iter_mut().zip(&row.coordinates) {
                *x = score.weights[coordinate].advance(penalty.at(coordinate), score.steps);
            }
            *z = prox_kernels::dot(xs, &row.values);
        }
        let weight = self.group.data.weight(i) / self.mean_weight;
        let (loss, residual) = differentiate(&self.group, i, weight, &scores[0].means, gradients);

        // A step is on the sum of a batch's losses, and a given size is for their mean.
        let batch = self.pass.options.batch_size.unwrap_or(1) as f64;
        let given = self.pass.options.step.map(|first| first / (t * batch).sqrt());
        let parts = points.chunks_mut(length).zip(sizes.chunks_mut(length));
        for ((score, (points, sizes)), &gradient) in scores.iter_mut().zip(parts).zip(&*gradients) {
            score.means.add(rows, length, gradient, residual);
            let size_for = score.means.step_sizes(t);
            let entries = row.coordinates.iter().zip(&row.values).zip(&row.inverse_scales);
            for (((&coordinate, value), &inverse_scale), (point, size)) in
                entries.zip(points.iter_mut().zip(sizes))
            {
                let weight = &mut score.weights[coordinate];
                weight.squares += 2.0 * rows * (gradient * value).powi(2);
                weight.resize(given.unwrap_or(size_for(inverse_scale, weight.squares)), *point);
                (*point, *size) = (weight.point, weight.size * t);
            }
        }
        loss
    }

    /// Finds the duals of the gathered row `i`, and moves the weights by their change from `duals`.
    /// Returns the size of that change.
    ///
    /// The step minimizes `loss/t + r(y) + Σ (yⱼ − pointⱼ)²/(2ηⱼt)`, so the iterate after it is the
    /// prox of the moved point.
    fn step(
        &mut self,
        scores: &mut [Score],
        i: usize,
        t: f64,
        duals: &mut [f64],
    ) -> Result<f64, Error> {
        let Self { row, points, sizes, group, .. } = self;
        let weight = group.data.weight(i) / self.mean_weight / t;
        let failed = |error: prox_optim::Error| RowFault::Step(error.to_string()).at(i);
        let found = match &mut self.optimizer {
            Optimizer::Scalar(optimizer) => {
                let term = group.data.term(group.cost.family, i, group.positive);
                let step = optimizer.step_per_coordinate_with(
                    points,
                    sizes,
                    &row.values,
                    term.sample(weight),
                );
                &[term.sign * step.map_err(failed)?.dual]
            }
            Optimizer::Softmax(optimizer) => {
                let class = group.data.class(i);
                let step =
                    optimizer.step_per_coordinate_with(points, sizes, &row.values, class, weight);
                step.map_err(failed)?;
                optimizer.duals()
            }
        };
        let mut change = 0.0;
        let parts = scores.iter_mut().zip(sizes.chunks(row.values.len()));
        for ((score, sizes), (dual, found)) in parts.zip(duals.iter_mut().zip(found)) {
            let difference = found - std::mem::replace(dual, *found);
            change += difference.abs();
            for ((&coordinate, value), size) in row.coordinates.iter().zip(&row.values).zip(sizes) {
                score.weights[coordinate].point -= difference * size * value;
            }
        }
        Ok(change)
    }

    /// The step on a batch, by dual coordinate ascent: each row in turn takes back its move, and
    /// steps again. That needs no work space beyond the duals.
    fn sweep(
        &mut self,
        scores: &mut [Score],
        batch: &[usize],
        t: f64,
        duals: &mut [f64],
    ) -> Result<(), Error> {
        for _ in 0..MOST_SWEEPS {
            let mut change = 0.0;
            for (&i, duals) in batch.iter().zip(duals.chunks_mut(scores.len())) {
                self.gather(i, scores.len());
                let mut places = self.points.iter_mut().zip(&mut self.sizes);
                for (score, dual) in scores.iter().zip(&*duals) {
                    let entries = self.row.coordinates.iter().zip(&self.row.values);
                    for ((&coordinate, value), (point, size)) in entries.zip(&mut places) {
                        *size = score.weights[coordinate].size * t;
                        *point = score.weights[coordinate].point + dual * *size * value;
                    }
                }
                change += self.step(scores, i, t, duals)?;
            }
            if change <= BATCH_TOLERANCE * duals.iter().map(|dual| dual.abs()).sum::<f64>() {
                break;
            }
        }
        Ok(())
    }
}
