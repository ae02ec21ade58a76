//! Proximal steps with a size for each coordinate: exact on a row, and to a tolerance on a batch.

use prox_conjugates::{HalfSquared, Loss};
use prox_optim::{ProxPoint, SoftmaxProxPoint};
use prox_regularizers::Shrinkage;

use super::axes::{Axes, CentredRow, CentredRows};
use super::slope::Group;
use crate::chunk::function;
use crate::error::Error;
use crate::pass::Pass;
use crate::scheduled::elastic_net;
use crate::settings::{Scores, Settings};
use crate::state::{NetWeights, Score, Slope, relative};

/// Steps on this many entries take about half a millisecond, far longer than handing over a block.
const BLOCK_ENTRIES: usize = 1 << 15;

/// Sweeps over a batch end when they change its duals by this fraction, which is far below the
/// sampling noise of a step.
const BATCH_TOLERANCE: f64 = 0.01;
/// Only the long first steps of a fit need more sweeps, and an inexact one is still stable.
const MOST_SWEEPS: usize = 16;

#[expect(clippy::large_enum_variant, reason = "there is one for each thread")]
enum Optimizer<'a> {
    Scalar(ProxPoint<f64, &'a (dyn Loss<f64> + Sync), Shrinkage<f64>>),
    Softmax(SoftmaxProxPoint<f64, Shrinkage<f64>>),
}

/// The work space of one pass over a group of scores.
pub(super) struct Stepper<'a> {
    settings: &'a Settings,
    pass: &'a Pass<'a>,
    group: Group<'a>,
    weight_unit: f64,
    penalty: NetWeights,
    optimizer: Optimizer<'a>,
    /// For each score and entry of the row: the step's starting point, and `η·t`.
    points: Vec<f64>,
    sizes: Vec<f64>,
    /// For each score: its value in the row, and the slope there.
    values: Vec<f64>,
    slopes: Vec<Slope>,
}

impl<'a> Stepper<'a> {
    /// For so many scores, from the `first` on.
    pub(super) fn new(
        settings: &'a Settings,
        pass: &'a Pass<'a>,
        (first, scores): (usize, usize),
        weight_unit: f64,
    ) -> Self {
        let regularizer = elastic_net(settings);
        let optimizer = if settings.scores == Scores::Softmax {
            let softmax = SoftmaxProxPoint::new(scores).expect("softmax has two scores or more");
            Optimizer::Softmax(softmax.with_regularizer(regularizer))
        } else {
            // Each row brings its own loss.
            Optimizer::Scalar(ProxPoint::new(&HalfSquared as _).with_regularizer(regularizer))
        };
        Self {
            settings,
            pass,
            group: Group { losses: pass.losses, kind: settings.scores, first },
            weight_unit,
            penalty: NetWeights::of(settings),
            optimizer,
            points: Vec::new(),
            sizes: Vec::new(),
            values: vec![0.0; scores],
            slopes: vec![Slope::default(); scores],
        }
    }

    fn weight(&self, i: usize) -> f64 {
        relative(self.pass.chunk.weight(i), self.weight_unit)
    }

    /// Steps through the rows. Returns the weighted mean of their losses before their steps.
    ///
    /// Meanwhile an idle thread centres the next block, and so takes the cache misses of shuffled
    /// rows.
    pub(super) fn run(mut self, scores: &mut [Score], axes: &Axes) -> Result<f64, Error> {
        let (rows, size) = (&self.pass.chunk.matrix, self.settings.batch_size);
        let order = self.pass.order;
        let weight: f64 = order.iter().map(|&i| self.weight(i)).sum();
        let length = size * BLOCK_ENTRIES.div_ceil(size * axes.typical_length(rows));
        let (mut parts, mut total) = (order.chunks(length), 0.0);
        let [mut block, mut next] = <[CentredRows; 2]>::default();
        axes.gather(rows, parts.next().unwrap_or_default(), &mut block);
        for part in parts {
            let learn = || self.learn(scores, &block);
            total += rayon::join(learn, || axes.gather(rows, part, &mut next)).0?;
            std::mem::swap(&mut block, &mut next);
        }
        Ok((total + self.learn(scores, &block)?) / weight.max(f64::MIN_POSITIVE))
    }

    fn learn(&mut self, scores: &mut [Score], block: &CentredRows) -> Result<f64, Error> {
        let (mut total, mut duals) = (0.0, Vec::new());
        for mut batch in block.batches(self.settings.batch_size) {
            self.pass.check_cancelled()?;
            let mut now = scores[0].steps;
            let t = batch.clone().fold(now, |t, row| t + self.weight(row.i));
            for row in batch.clone() {
                now += self.weight(row.i);
                total += self.adapt(scores, row, now, t)?;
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

    /// Adapts the step sizes to the subgradients of `row`, which ends at the time `now`, for a step
    /// that ends at `t`. Returns the row's weighted loss.
    fn adapt(
        &mut self,
        scores: &mut [Score],
        row: CentredRow<'_>,
        now: f64,
        t: f64,
    ) -> Result<f64, Error> {
        let weight = self.weight(row.i);
        let Self { points, sizes, values, slopes, penalty, .. } = self;
        let (i, length) = (row.i, row.values.len());
        points.resize(scores.len() * length, 0.0);
        sizes.resize(points.len(), 0.0);
        for ((score, xs), z) in scores.iter_mut().zip(points.chunks_mut(length)).zip(&mut *values) {
            for (x, &coordinate) in xs.iter_mut().zip(row.coordinates) {
                *x = score.advance(coordinate, *penalty);
            }
            *z = prox_kernels::dot(xs, row.values);
        }
        let loss = self.group.differentiate(i, values, (&scores[0].means, now), slopes);
        if values[0].is_finite() && (loss.is_nan() || !slopes[0].gradient.is_finite()) {
            let cause =
                "the loss function is NaN, or has no finite subgradient, at this row's score";
            return Err(Error::of_step(i, cause));
        }

        // A step is on the sum of a batch's losses, and a given size is for their mean.
        let batch = self.settings.batch_size as f64;
        let given = self.settings.step.map(|first| first / (t * batch).sqrt());
        let parts = points.chunks_mut(length).zip(sizes.chunks_mut(length));
        for ((score, (points, sizes)), &slope) in scores.iter_mut().zip(parts).zip(&*slopes) {
            score.means.add(weight / now, length, slope);
            let gradient = weight * slope.gradient;
            let entries = row.coordinates.iter().zip(row.values);
            for ((&coordinate, value), squares) in entries.zip(&mut *sizes) {
                let weight = &mut score.weights[coordinate];
                weight.squares += 2.0 * now * (gradient * value).powi(2);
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
        Ok(weight * loss)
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
        let (i, weight) = (row.i, self.weight(row.i) / t);
        let Self { points, sizes, group, .. } = self;
        let failed = |error| Error::of_step(i, error);
        let found = match &mut self.optimizer {
            Optimizer::Scalar(optimizer) => {
                let sample = group.losses.sample(i, group.first).with_weight(weight);
                let h = function(group.losses, i, group.first);
                if !std::ptr::eq(*optimizer.loss(), h) {
                    *optimizer = ProxPoint::new(h).with_regularizer(*optimizer.regularizer());
                }
                let step = optimizer.step_per_coordinate_with(points, sizes, row.values, sample);
                &[sample.sign() * step.map_err(failed)?.dual]
            }
            Optimizer::Softmax(optimizer) => {
                let class = group.class(i, scores.len());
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
