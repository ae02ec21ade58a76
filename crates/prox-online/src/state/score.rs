//! The state of one score: an iterate, its step sizes and its running average.

use serde::{Deserialize, Serialize};

use super::packed::Record;
use crate::error::Error;
use crate::settings::Settings;

/// How far a score with no units is presumed to be from its optimum. Sparse text does best with
/// more, and correlated pixels with less.
const UNITLESS_DISTANCE: f64 = 3.0;

/// The same for a score in the target's units, in residuals. A long stream does best with less, and
/// an update by a few rows with more.
const RESIDUAL_DISTANCE: f64 = 1.75;

/// Each `G` starts as this fraction of a typical term, so that a first subgradient near 0 does not
/// cause a step of full length. A rare word must still be learnt from its first rows.
const UNITLESS_PRIOR: f64 = 0.03;

/// The same for a score in the target's units, where a rare column must not fit the noise of its first rows.
const RESIDUAL_PRIOR: f64 = 3.0;

/// Step sizes stay within this factor of 1, so that they are positive and their products finite.
const SIZE_RANGE: f64 = 1e200;

/// A weight within this many standard errors of 0 may be noise. The first steps on a column are
/// several standard errors long.
const SIGNIFICANT: f64 = 10.0;

/// Under a robust loss, a residual counts for `R` as at most this many times a typical one. So
/// outliers are harmless until their fraction nears the inverse of this.
pub(crate) const RESIDUAL_CLIP: f64 = 10.0;

/// The median of so many rows tells an outlier from a typical residual.
pub(crate) const FIRST_ROWS: usize = 15;

/// The elastic net, applied by dual averaging (Xiao, 2010; McMahan, 2011).
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct NetWeights {
    pub(crate) l1: f64,
    pub(crate) l2: f64,
}

impl NetWeights {
    pub(crate) fn of(settings: &Settings) -> Self {
        Self { l1: settings.l1, l2: settings.l2 }
    }

    #[inline]
    pub(crate) fn is_zero(self) -> bool {
        self.l1 == 0.0 && self.l2 == 0.0
    }
}

/// One coordinate, in one cache line. After `t` rows its iterate is `prox_ηt·r(point)`, so the
/// penalty costs nothing while no row has the column.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(32))]
pub(crate) struct Weight {
    pub(crate) point: f64,
    /// `t·G`: the sum of `(subgradient·value)²`, in which row `τ` counts as `2τ`.
    pub(crate) squares: f64,
    /// The weighted sum of the iterates up to `time`. A model holds it as its weight.
    sum: f64,
    /// The value of [`average_weight`] when `sum` was last brought up to date.
    time: f64,
}

impl Record<2> for Weight {
    fn numbers(&self) -> [f64; 2] {
        [self.point, self.squares]
    }

    fn from_numbers([point, squares]: [f64; 2]) -> Self {
        Self { point, squares, ..Self::default() }
    }
}

/// The weight in the average of the first `t` iterates, of which iterate `t` counts as `2t`.
#[inline]
fn average_weight(t: f64) -> f64 {
    t * t
}

/// What a row says of one score before its step, apart from its sample weight.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Slope {
    pub(crate) gradient: f64,
    /// If it has the units of the score.
    pub(crate) residual: Option<f64>,
    /// Of a score with no units: the subgradient that an error of 1 would cause.
    pub(crate) curvature: f64,
}

/// Weighted means over the rows so far, from which the step sizes follow.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Means {
    /// `L`: of the number of entries in a row.
    pub(crate) entries: f64,
    /// Of the squared subgradient.
    pub(crate) squares: f64,
    /// Of the subgradient times the residual, in a regression whose scores have the target's units.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) products: Option<f64>,
    /// For a score with no units, the subgradient of a rare event, until one of its sign has come. The
    /// rows before it have tiny subgradients, on which steps of full length would go far astray.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) awaited: Option<f64>,
}

impl Means {
    /// Takes in a row that has this fraction of the weight so far.
    #[inline]
    pub(crate) fn add(&mut self, fraction: f64, entries: usize, slope: Slope) {
        let Slope { gradient, residual, curvature } = slope;
        let (old, square) = (self.products.unwrap_or(0.0), gradient * gradient);
        // The limit on |g·r| grows with g²/mean g², so in effect |r/g| is clipped. That ratio is
        // large only for an outlier under a robust loss.
        let limit = RESIDUAL_CLIP * old * (square / self.squares).max(1.0);
        let clip = |product: f64| if old > 0.0 { product.min(limit) } else { product };
        self.products = residual.map(|r| old + fraction * (clip((gradient * r).abs()) - old));
        self.awaited = self.awaited.filter(|awaited| !(awaited * gradient > 0.0));
        self.entries += fraction * (entries as f64 - self.entries);
        self.squares += fraction * (square - self.squares);
        // This floor keeps the step sizes finite if the start fits the first rows exactly.
        self.squares = self.squares.max(fraction * curvature * curvature);
    }

    /// What `G` starts as, in a column of the scale 1.
    #[inline]
    pub(crate) fn prior(&self) -> f64 {
        let terms = if self.products.is_some() { RESIDUAL_PRIOR } else { UNITLESS_PRIOR };
        (terms * self.squares).max(self.awaited.map_or(0.0, |awaited| awaited * awaited))
    }

    /// `R`: the root mean square residual of the squared loss, the mean absolute residual of the
    /// absolute loss, and 1 for margins and logarithms, which have no units.
    #[inline]
    pub(crate) fn residual(&self) -> f64 {
        self.products.map_or(1.0, |products| products / self.squares.max(f64::MIN_POSITIVE).sqrt())
    }

    /// The step size after `t` rows, as a function of `1/s` and `t·G`.
    #[inline]
    pub(crate) fn step_sizes(&self, t: f64) -> impl Fn(f64, f64) -> f64 + Copy + use<> {
        let distance = if self.products.is_some() {
            RESIDUAL_DISTANCE * self.residual()
        } else {
            UNITLESS_DISTANCE
        };
        let factor = distance / self.entries.sqrt();
        let (prior, inverse_t) = (self.prior(), t.max(f64::MIN_POSITIVE).recip());
        move |inverse_scale, squares| {
            let inverse_square = inverse_scale * inverse_scale;
            let size =
                factor * inverse_square / (squares * inverse_t * inverse_square + prior).sqrt();
            // The first comparison also replaces the NaN of 0/0, before any row had a loss.
            let size = if size > SIZE_RANGE.recip() { size } else { SIZE_RANGE.recip() };
            if size < SIZE_RANGE { size } else { SIZE_RANGE }
        }
    }
}

/// The iterate of one score, with its step sizes and its running average.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Score {
    /// `t`, the weight of the rows stepped on.
    pub(crate) steps: f64,
    /// The value of `t` at which the average begins.
    pub(crate) start: f64,
    pub(crate) means: Means,
    /// The intercept, and then a weight for each column. Between passes no column is centred.
    #[serde(rename = "coordinates", with = "super::packed")]
    pub(crate) weights: Vec<Weight>,
    /// The latest `η` of each coordinate. It is empty unless a penalty or a batch needs it again.
    #[serde(default, skip_serializing_if = "Vec::is_empty", with = "super::packed")]
    pub(crate) sizes: Vec<f64>,
    /// Under a robust loss, the distinct targets so far, until there have been [`FIRST_ROWS`].
    #[serde(default, skip_serializing_if = "Vec::is_empty", with = "super::packed")]
    pub(crate) first_targets: Vec<f64>,
}

impl Score {
    /// Makes room for this many coordinates. New ones are 0, for which any step size will do.
    pub(crate) fn grow(&mut self, length: usize, keeps_sizes: bool) -> Result<(), Error> {
        fn grow<T: Clone>(all: &mut Vec<T>, length: usize, new: T) -> Result<(), Error> {
            if length > all.capacity() {
                // An eighth more makes growing rare, and wastes little.
                let more = (length - all.len()).max(all.len() / 8);
                all.try_reserve_exact(more).map_err(|_| Error::Memory)?;
            }
            all.resize(length, new);
            Ok(())
        }
        grow(&mut self.sizes, if keeps_sizes { length } else { 0 }, 1.0)?;
        grow(&mut self.weights, length, Weight::default())
    }

    /// Forgets the steps so far. The iterate is now this constant, and a new average begins.
    pub(crate) fn restart(&mut self, intercept: f64, means: Means) {
        self.weights.fill(Weight { time: average_weight(self.steps), ..Weight::default() });
        self.weights[0].point = intercept;
        (self.start, self.means) = (self.steps, means);
    }

    /// Whether it has seen too few rows to tell an outlier from a typical one.
    pub(crate) fn is_young(&self) -> bool {
        self.steps < FIRST_ROWS as f64
    }

    /// Makes the rows so far count `factor` times as much. That moves no iterate and no average.
    pub(crate) fn reweigh(&mut self, factor: f64) {
        (self.steps, self.start) = (self.steps * factor, self.start * factor);
        for weight in &mut self.weights {
            weight.squares *= factor.powi(3);
            weight.sum *= average_weight(factor);
            weight.time *= average_weight(factor);
        }
        let in_range = |size: f64| size.clamp(SIZE_RANGE.recip(), SIZE_RANGE);
        self.sizes.iter_mut().for_each(|size| *size = in_range(*size / factor));
    }

    /// Sets the averages. Coordinates beyond them have the average 0.
    pub(crate) fn set_averages(&mut self, mut averages: impl Iterator<Item = f64>) {
        let (time, averaged) =
            (average_weight(self.steps), average_weight(self.steps) - average_weight(self.start));
        for weight in &mut self.weights {
            (weight.sum, weight.time) = (averages.next().unwrap_or(0.0) * averaged, time);
        }
    }

    #[inline]
    pub(crate) fn iterate(&self, coordinate: usize, penalty: NetWeights) -> f64 {
        let point = self.weights[coordinate].point;
        if penalty.is_zero() || coordinate == 0 {
            return point;
        }
        let scale = self.sizes[coordinate] * self.steps;
        let threshold = scale * penalty.l1;
        (point - point.max(-threshold).min(threshold)) / (1.0 + scale * penalty.l2)
    }

    /// Gives a coordinate this step size, and the point at which its iterate is `x`.
    #[inline]
    pub(crate) fn set(&mut self, coordinate: usize, x: f64, size: f64, penalty: NetWeights) {
        let point = &mut self.weights[coordinate].point;
        *point = if penalty.is_zero() || coordinate == 0 {
            x
        } else if x == 0.0 {
            // `point/η` is minus the sum of the subgradients. Keeping it under the new `η` keeps
            // the iterate at 0.
            *point / self.sizes[coordinate] * size
        } else {
            x + size * self.steps * (penalty.l1.copysign(x) + penalty.l2 * x)
        };
        if let Some(kept) = self.sizes.get_mut(coordinate) {
            *kept = size;
        }
    }

    /// Counts the present iterate in the average for all rows since the last call, and returns it.
    #[inline]
    pub(crate) fn advance(&mut self, coordinate: usize, penalty: NetWeights) -> f64 {
        let (x, time) = (self.iterate(coordinate, penalty), average_weight(self.steps));
        let weight = &mut self.weights[coordinate];
        (weight.sum, weight.time) = (weight.sum + (time - weight.time) * x, time);
        x
    }

    pub(crate) fn average(&self, coordinate: usize, penalty: NetWeights) -> f64 {
        let (x, Weight { sum, time, .. }) =
            (self.iterate(coordinate, penalty), self.weights[coordinate]);
        let averaged = average_weight(self.steps) - average_weight(self.start);
        if averaged > 0.0 { (sum + (average_weight(self.steps) - time) * x) / averaged } else { x }
    }

    /// Whether `|point| + |average|` is below the L1 threshold `η·t·l1`. The average alone is never
    /// exactly 0, and the iterate alone may be 0 by chance.
    pub(crate) fn is_held_at_zero(
        &self,
        coordinate: usize,
        average: f64,
        penalty: NetWeights,
    ) -> bool {
        let reach = self.weights[coordinate].point.abs() + average.abs();
        penalty.l1 > 0.0 && reach < self.sizes[coordinate] * self.steps * penalty.l1
    }

    /// Adds `value` times this coordinate to the intercept, in the iterate and in the average.
    pub(crate) fn add_to_intercept(&mut self, coordinate: usize, value: f64, penalty: NetWeights) {
        self.advance(0, penalty);
        let x = self.advance(coordinate, penalty);
        self.weights[0].point += value * x;
        self.weights[0].sum += value * self.weights[coordinate].sum;
    }

    /// Multiplies a weight by `factor` if it may be noise, and keeps the score at `centre`. Its
    /// standard error is about `R·√(mean g²/G)`. That of a likelihood is at least `1/√G`, as `G` estimates
    /// its Fisher information.
    pub(crate) fn damp(
        &mut self,
        coordinate: usize,
        factor: f64,
        centre: f64,
        penalty: NetWeights,
    ) {
        let x = self.average(coordinate, penalty);
        let noise = SIGNIFICANT * self.means.products.unwrap_or(self.means.squares.sqrt().max(1.0));
        if x.abs() * (self.weights[coordinate].squares / self.steps).sqrt() < noise {
            self.add_to_intercept(coordinate, centre, penalty);
            self.weights[coordinate].point *= factor;
            self.weights[coordinate].sum *= factor;
            self.add_to_intercept(coordinate, -centre, penalty);
        }
    }

    /// Turns the score of one of two classes into that of the other.
    pub(crate) fn negate(&mut self) {
        for weight in &mut self.weights {
            (weight.point, weight.sum) = (0.0 - weight.point, 0.0 - weight.sum);
        }
        self.means.awaited = self.means.awaited.map(|awaited| -awaited);
    }

    pub(crate) fn is_valid(&self, penalty: NetWeights) -> bool {
        let Means { entries, squares, products, awaited } = self.means;
        let is_amount = |value: f64| value >= 0.0 && value.is_finite();
        let is_valid = |weight: &Weight| weight.point.is_finite() && is_amount(weight.squares);
        [self.steps - self.start, self.start, entries, squares, products.unwrap_or(0.0)]
            .into_iter()
            .all(is_amount)
            && awaited.is_none_or(f64::is_finite)
            && self.weights.iter().all(is_valid)
            && self.first_targets.len() < FIRST_ROWS
            && self.first_targets.iter().all(|target| target.is_finite())
            && self.sizes.iter().all(|&size| size > 0.0 && is_amount(size))
            && (self.sizes.len() == self.weights.len()
                || self.sizes.is_empty() && penalty.is_zero())
    }
}
