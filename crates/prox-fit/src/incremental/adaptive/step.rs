//! Exact proximal steps with a size for each coordinate, on rows and on batches.

use prox_conjugates::Loss;
use prox_optim::{ProxPoint, SoftmaxProxPoint};
use prox_regularizers::AnyRegularizer;

use crate::incremental::batch::elastic_net;
use crate::objective::Objective;
use crate::state::axes::{Axes, Block, CentredRow};
use crate::state::score::{Means, Penalty, Score};
use crate::{Error, Options, RowFault};

/// Steps on this many entries take about half a millisecond, far longer than handing over a block.
const BLOCK_ENTRIES: usize = 1 << 15;

/// Sweeps over a batch end when they change its duals by this fraction, which is far below the
/// sampling noise of a step.
const BATCH_TOLERANCE: f64 = 0.01;
/// Only the long first steps of a fit need more sweeps, and an inexact one is still stable.
const MOST_SWEEPS: usize = 16;

/// An exponential loss can have any subgradient at an outlying row, which would shorten all later
/// steps. So the statistics clip it at this many times `1 + count + root mean square subgradient`.
const SUBGRADIENT_CLIP: f64 = 10.0;

/// Replaces the scores of row `i` by the subgradients of its weighted loss. Returns that loss, and
/// the residual if it has the units of a score. `means` are those of the first score.
#[inline]
pub(super) fn differentiate(
    group: &Objective<'_>,
    k: usize,
    i: usize,
    weight: f64,
    means: &Means,
    scores: &mut [f64],
) -> (f64, Option<f64>) {
    let loss = weight * group.of(k..k + scores.len()).loss(i, scores);
    if group.options.loss.joins_classes() {
        let class = group.data.class(i);
        for (k, score) in scores.iter_mut().enumerate() {
            *score = weight * if k == class { score.exp_m1() } else { score.exp() };
        }
        return (loss, None);
    }
    let term = group.term(i, k);
    let (argument, is_residual) = (term.argument(scores[0]), group.options.loss.is_of_residual());
    let mut subgradient = group.function().subgradient(argument);
    let clip = || SUBGRADIENT_CLIP * (1.0 + term.count + means.squares.sqrt());
    if !is_residual && subgradient > clip() {
        subgradient = clip();
    }
    scores[0] = weight * term.score_subgradient(subgradient);
    (loss, is_residual.then_some(argument))
}

#[expect(clippy::large_enum_variant, reason = "there is one for each thread")]
enum Optimizer<'a> {
    Scalar(ProxPoint<f64, &'a (dyn Loss<f64> + Sync), AnyRegularizer<f64>>),
    Softmax(SoftmaxProxPoint<f64, AnyRegularizer<f64>>),
}

/// The work space of one pass over a group of scores.
pub(super) struct Stepper<'a> {
    options: &'a Options,
    group: &'a Objective<'a>,
    k: usize,
    mean_weight: f64,
    penalty: Penalty,
    optimizer: Optimizer<'a>,
    /// For each score and entry of the row: the step's starting point, and `η·t`.
    points: Vec<f64>,
    sizes: Vec<f64>,
    gradients: Vec<f64>,
}

impl<'a> Stepper<'a> {
    pub(super) fn new(group: &'a Objective<'a>, k: usize, scores: usize, mean_weight: f64) -> Self {
        let options = group.options;
        let regularizer = elastic_net(options.l1, options.l2);
        let optimizer = if group.options.loss.joins_classes() {
            let softmax = SoftmaxProxPoint::new(scores).expect("softmax has two scores or more");
            Optimizer::Softmax(softmax.with_regularizer(regularizer))
        } else {
            Optimizer::Scalar(ProxPoint::new(group.function()).with_regularizer(regularizer))
        };
        let (penalty, gradients) = (Penalty::of(options), vec![0.0; scores]);
        let (points, sizes) = Default::default();
        Self { options, group, k, mean_weight, penalty, optimizer, points, sizes, gradients }
    }

    /// Steps through these rows. Returns the sum of their weighted losses before their steps.
    ///
    /// An idle thread centres the next block meanwhile, and so does the waiting for shuffled rows.
    pub(super) fn run(
        mut self,
        scores: &mut [Score],
        axes: &Axes,
        order: &[usize],
    ) -> Result<f64, Error> {
        let (rows, size) = (&self.group.data.rows, self.options.batch_size.unwrap_or(1));
        let length = size * BLOCK_ENTRIES.div_ceil(size * axes.typical_length(rows));
        let (mut parts, mut total) = (order.chunks(length), 0.0);
        let [mut block, mut next] = <[Block; 2]>::default();
        axes.gather(rows, parts.next().unwrap_or_default(), &mut block);
        for part in parts {
            let learn = || self.learn(scores, &block);
            total += rayon::join(learn, || axes.gather(rows, part, &mut next)).0?;
            std::mem::swap(&mut block, &mut next);
        }
        Ok(total + self.learn(scores, &block)?)
    }

    fn learn(&mut self, scores: &mut [Score], block: &Block) -> Result<f64, Error> {
        let (mut total, mut duals) = (0.0, Vec::new());
        for mut batch in block.batches(self.options.batch_size.unwrap_or(1)) {
            self.options.check_cancelled()?;
            let t = scores[0].steps + batch.len() as f64;
            for (place, row) in batch.clone().enumerate() {
                total += self.adapt(scores, row, scores[0].steps + (place + 1) as f64, t)?;
            }
            duals.clear();
            duals.resize(batch.len() * scores.len(), 0.0);
            if batch.len() > 1 {
                self.sweep(scores, batch, t, &mut duals)?;
            } else if let Some(row) = batch.next() {
                self.step(scores, row, t, &mut duals)?;
            }
            scores.iter_mut().for_each(|score| score.steps = t);
        }
        Ok(total)
    }

    /// Adapts the step sizes to the subgradients of `row`, which is the `rows`-th one, for a step
    /// that ends at `t`. Returns the row's weighted loss.
    fn adapt(
        &mut self,
        scores: &mut [Score],
        row: CentredRow<'_>,
        rows: f64,
        t: f64,
    ) -> Result<f64, Error> {
        let Self { points, sizes, gradients, penalty, .. } = self;
        let (i, length) = (row.i, row.values.len());
        points.resize(scores.len() * length, 0.0);
        sizes.resize(points.len(), 0.0);
        for ((score, xs), z) in
            scores.iter_mut().zip(points.chunks_mut(length)).zip(&mut *gradients)
        {
            for (x, &coordinate) in xs.iter_mut().zip(row.coordinates) {
                *x = score.advance(coordinate, *penalty);
            }
            *z = prox_kernels::dot(xs, row.values);
        }
        let weight = self.group.data.weight(i) / self.mean_weight;
        let (loss, residual) =
            differentiate(self.group, self.k, i, weight, &scores[0].means, gradients);
        if self.options.loss_function.is_some() && (loss.is_nan() || !gradients[0].is_finite()) {
            let cause =
                "the loss function is NaN, or has no finite subgradient, at this row's score";
            return Err(RowFault::Step(cause.to_owned()).at(i));
        }

        // A step is on the sum of a batch's losses, and a given size is for their mean.
        let batch = self.options.batch_size.unwrap_or(1) as f64;
        let given = self.options.step.map(|first| first / (t * batch).sqrt());
        let parts = points.chunks_mut(length).zip(sizes.chunks_mut(length));
        for ((score, (points, sizes)), &gradient) in scores.iter_mut().zip(parts).zip(&*gradients) {
            score.means.add(rows, length, gradient, residual);
            let entries = row.coordinates.iter().zip(row.values);
            for ((&coordinate, value), squares) in entries.zip(&mut *sizes) {
                let weight = &mut score.weights[coordinate];
                weight.squares += 2.0 * rows * (gradient * value).powi(2);
                *squares = weight.squares;
            }
            // In a loop of their own, the roots and quotients are vectorized.
            let size_for = score.means.step_sizes(t);
            for (size, &inverse_scale) in sizes.iter_mut().zip(row.inverse_scales) {
                *size = given.unwrap_or(size_for(inverse_scale, *size));
            }
            if !score.sizes.is_empty() {
                for ((&coordinate, point), &size) in row.coordinates.iter().zip(points).zip(&*sizes)
                {
                    score.set(coordinate, *point, size, *penalty);
                    *point = score.weights[coordinate].point;
                }
            }
            sizes.iter_mut().for_each(|size| *size *= t);
        }
        Ok(loss)
    }

    /// Finds the duals of `row` from `points` and `sizes`, and moves the weights by their change from `duals`.
    /// Returns the size of that change.
    ///
    /// The step minimizes `loss/t + r(y) + Σ (yⱼ − pointⱼ)²/(2ηⱼt)`, so the iterate after it is the
    /// prox of the moved point.
    fn step(
        &mut self,
        scores: &mut [Score],
        row: CentredRow<'_>,
        t: f64,
        duals: &mut [f64],
    ) -> Result<f64, Error> {
        let Self { points, sizes, group, .. } = self;
        let i = row.i;
        let weight = group.data.weight(i) / self.mean_weight / t;
        let failed = |error: prox_optim::Error| RowFault::Step(error.to_string()).at(i);
        let found = match &mut self.optimizer {
            Optimizer::Scalar(optimizer) => {
                let term = group.term(i, self.k);
                let step = optimizer.step_per_coordinate_with(
                    points,
                    sizes,
                    row.values,
                    term.sample(weight),
                );
                &[term.sign * step.map_err(failed)?.dual]
            }
            Optimizer::Softmax(optimizer) => {
                let class = group.data.class(i);
                let step =
                    optimizer.step_per_coordinate_with(points, sizes, row.values, class, weight);
                step.map_err(failed)?;
                optimizer.duals()
            }
        };
        let mut change = 0.0;
        let parts = scores.iter_mut().zip(sizes.chunks(row.values.len()));
        for ((score, sizes), (dual, found)) in parts.zip(duals.iter_mut().zip(found)) {
            let difference = found - std::mem::replace(dual, *found);
            change += difference.abs();
            for ((&coordinate, value), size) in row.coordinates.iter().zip(row.values).zip(sizes) {
                score.weights[coordinate].point -= difference * size * value;
            }
        }
        Ok(change)
    }

    /// The step on a batch, by dual coordinate ascent: each row in turn takes back its move, and
    /// steps again. That needs no work space beyond the duals.
    fn sweep<'b>(
        &mut self,
        scores: &mut [Score],
        batch: impl Iterator<Item = CentredRow<'b>> + Clone,
        t: f64,
        duals: &mut [f64],
    ) -> Result<(), Error> {
        for _ in 0..MOST_SWEEPS {
            let mut change = 0.0;
            for (row, duals) in batch.clone().zip(duals.chunks_mut(scores.len())) {
                self.points.clear();
                self.sizes.clear();
                for (score, dual) in scores.iter().zip(&*duals) {
                    self.sizes.extend(row.coordinates.iter().map(|&j| score.sizes[j] * t));
                    let point = |(&j, value): (&usize, &f64)| {
                        score.weights[j].point + dual * (score.sizes[j] * t) * value
                    };
                    self.points.extend(row.coordinates.iter().zip(row.values).map(point));
                }
                change += self.step(scores, row, t, duals)?;
            }
            if change <= BATCH_TOLERANCE * duals.iter().map(|dual| dual.abs()).sum::<f64>() {
                break;
            }
        }
        Ok(())
    }
}
