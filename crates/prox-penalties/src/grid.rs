//! The values that a penalty takes, from the scales of the loss and of the columns.
//!
//! At the best constant model, let E be the mean loss above its infimum and U the root mean square
//! subgradient. Scores must move by about Z = E/U to remove that loss. The penalty `t·r` matters to
//! weights `w` that move them so far from about `t = E/r(w)` on.

use prox_regularizers::{Regularizer, Scratch, Shared};

use crate::error::Error;
use crate::penalties::{Amounts, Penalties};
use crate::ray::Ray;
use crate::start::{self, Optimum};

/// The values of a grid in each decade. Neighbours differ by a third, over which a held-out loss is
/// flat near its minimum.
pub const PER_DECADE: usize = 8;
/// The span of a path from its threshold, as in glmnet. A squared norm needs twice as many.
const PATH_DECADES: usize = 4;
/// At this many times `E/r(w)` a penalty leaves little of `w`, and at this fraction it takes little.
const STRONG: f64 = 10.0;
const WEAK: f64 = 0.01;
/// The fraction of E that is left where a fit is saturated. Separable classes never get to 0, and
/// glmnet too ends at a thousandth. Numbers may be predicted far better than that, and still gain.
const SATURATED_CLASSES: f64 = 1e-3;
const SATURATED_NUMBERS: f64 = 1e-8;

/// Where a column's values lie.
#[derive(Clone, Copy, Debug)]
pub struct Spread {
    /// The weighted mean.
    pub mean: f64,
    /// The standard deviation, which is exactly 0 for a constant.
    pub deviation: f64,
    /// The fraction of the rows that have a value.
    pub density: f64,
}

/// The scales of the columns, and of the loss of one score at the best constant model.
#[derive(Clone, Debug)]
pub struct Survey {
    /// Each column.
    pub columns: Vec<Spread>,
    /// Whether an intercept takes the columns' means.
    pub has_intercept: bool,
    /// Whether the penalty sees each weight times its column's deviation.
    pub is_standardized: bool,
    /// The mean loss of a perfect fit.
    pub infimum: f64,
    /// E.
    pub excess: f64,
    /// Z.
    pub reach: f64,
    /// Whether the loss may near its infimum only as the weights grow for ever.
    pub is_separable: bool,
    /// The number of scores whose losses add up in the objective.
    pub scores_together: usize,
}

/// What a grid asks of the rows, wherever they are.
pub trait Source {
    /// Why the rows give no answer.
    type Error: From<Error>;

    /// The scales.
    ///
    /// # Errors
    /// If there is no row, or the rows cannot be reached.
    fn survey(&mut self) -> Result<Survey, Self::Error>;

    /// The least multiple of a norm that leaves no penalized weight, if its dual norm is known.
    ///
    /// # Errors
    /// If the solve fails.
    fn threshold(&mut self, norm: &Shared<f64>) -> Result<Option<f64>, Self::Error>;

    /// The fit under `penalties` to this `tolerance`, which may start from that of the last call.
    ///
    /// # Errors
    /// If the solve fails.
    fn optimum(&mut self, penalties: Penalties<'_>, tolerance: f64)
    -> Result<Optimum, Self::Error>;
}

/// The values of a path or a search.
#[derive(Debug)]
pub enum Values {
    /// The caller's own, largest first.
    Given(Vec<f64>),
    /// Those that suit the rows.
    Grid(Box<Grid>),
}

impl Values {
    /// The `candidates` or, if there are none, a grid.
    ///
    /// # Errors
    /// If the `source` fails, or the penalties do not suit its columns.
    pub fn new<E: From<Error>>(
        source: &mut dyn Source<Error = E>,
        ray: &Ray<'_>,
        candidates: &[f64],
    ) -> Result<Self, E> {
        if candidates.is_empty() {
            return Ok(Self::Grid(Box::new(Grid::new(source, ray)?)));
        }
        let mut values = candidates.to_vec();
        values.sort_by(|a, b| b.total_cmp(a));
        Ok(Self::Given(values))
    }

    /// Those of a path, largest first.
    pub fn of_path(self) -> Vec<f64> {
        match self {
            Self::Given(values) => values,
            Self::Grid(grid) => {
                let decades = if grid.has_threshold { PATH_DECADES } else { 2 * PATH_DECADES };
                grid.values().take(decades * PER_DECADE + 1).collect()
            }
        }
    }
}

/// Values that fall in equal ratios, from one that leaves little or no weight.
#[derive(Debug)]
pub struct Grid {
    first: f64,
    /// Whether the first value is the least at which the model stops changing.
    pub has_threshold: bool,
    /// The part of the penalty that grows with the value, at the value 1.
    regularizer: Shared<f64>,
    /// The number of scores whose weights it sees at once.
    copies: usize,
    /// The spread of the column in the smallest units.
    smallest: f64,
    survey: Survey,
}

impl Grid {
    fn new<E: From<Error>>(source: &mut dyn Source<Error = E>, ray: &Ray<'_>) -> Result<Self, E> {
        let survey = source.survey()?;
        let copies = if ray.at(1.0).is_joint() { survey.scores_together } else { 1 };
        let regularizer = ray.fixed.with(ray.unit).regularizer(survey.columns.len(), copies)?;
        let spreads: Vec<f64> = survey.columns.iter().map(|own| spread(own, &survey)).collect();
        // The shortest weights that move the scores by Z, if all columns vary together.
        let norm = prox_kernels::norm(&spreads);
        let shortest = Vec::from_iter(spreads.iter().map(|s| survey.reach * (s / norm) / norm));
        // With a constant target, no column or a bare constraint, every value gives the same fit.
        let strong = Some(STRONG * survey.excess / size(&regularizer, &shortest, copies));
        let first = strong.filter(|t| t.is_normal()).map_or(1.0, rounded);
        // A rare column is not in small units, so it is measured where it has a value.
        let units = spreads.iter().zip(&survey.columns).map(|(s, own)| s / own.density.sqrt());
        let smallest = units.filter(|unit| unit.is_normal()).fold(f64::INFINITY, f64::min);
        let mut grid = Self { first, has_threshold: false, regularizer, copies, smallest, survey };
        if let Some(threshold) = grid.threshold(source, ray)? {
            (grid.first, grid.has_threshold) = (threshold, true);
        }
        Ok(grid)
    }

    /// A dual norm gives it exactly, unless another term holds the same weights back.
    fn threshold<E: From<Error>>(
        &self,
        source: &mut dyn Source<Error = E>,
        ray: &Ray<'_>,
    ) -> Result<Option<f64>, E> {
        // A squared norm has no gradient at 0, so it does not move the threshold.
        let (varying, whole) = (ray.fixed.with(Amounts { l2: 0.0, ..ray.unit }), ray.at(1.0));
        if !varying.is_penalized() {
            return Ok(None);
        }
        let (columns, excess) = (self.survey.columns.len(), self.survey.excess);
        let norm = varying.regularizer(columns, self.copies)?;
        let gauge = source.threshold(&norm)?.filter(|t| t.is_normal());
        let is_alone = varying.amounts.l1 == whole.amounts.l1
            && varying.amounts.group_l2 == whole.amounts.group_l2
            && varying.has_own_regularizer() == whole.has_own_regularizer();
        let is_norm =
            !varying.has_own_regularizer() || is_homogeneous(&norm, columns * self.copies);
        if gauge.is_some() && is_alone && is_norm || !excess.is_normal() {
            return Ok(gauge);
        }
        let mut optimum = |value| source.optimum(ray.at(value), start::TOLERANCE);
        let found = start::find(gauge.unwrap_or(self.first), excess, &mut optimum)?;
        Ok(found.filter(|t| t.is_normal()).map(rounded_up).or(gauge))
    }

    /// The objective of a fit that has next to nothing left to explain.
    pub fn saturated(&self) -> f64 {
        let Survey { infimum, excess, is_separable, scores_together, .. } = self.survey;
        let left = if is_separable { SATURATED_CLASSES } else { SATURATED_NUMBERS };
        scores_together as f64 * (infimum + left * excess)
    }

    /// Below this, the penalty barely holds back even the column of the smallest units from what
    /// is left to explain, once the mean loss is down to `loss`. Z falls as the root of E.
    pub fn weak(&self, loss: f64) -> f64 {
        let Survey { infimum, excess, reach, scores_together, ref columns, .. } = self.survey;
        let left = (loss / scores_together as f64 - infimum) / excess;
        let left = left.clamp(SATURATED_NUMBERS, 1.0);
        let longest = vec![reach * left.sqrt() / self.smallest; columns.len()];
        let balance = left * excess / size(&self.regularizer, &longest, self.copies);
        let weak = WEAK * columns.len() as f64 * balance;
        if weak.is_normal() { weak } else { f64::INFINITY }
    }

    /// The values, without end but for underflow.
    pub fn values(&self) -> impl Iterator<Item = f64> {
        let later = (1..).map(|k| rounded(self.first * 0.1_f64.powf(k as f64 / PER_DECADE as f64)));
        [self.first].into_iter().chain(later.take_while(|value| value.is_normal()))
    }
}

/// How far a column moves the scores for a unit of the weight that the penalty sees.
fn spread(column: &Spread, survey: &Survey) -> f64 {
    let spread = column.deviation.hypot(if survey.has_intercept { 0.0 } else { column.mean });
    if survey.is_standardized && column.deviation > 0.0 {
        spread / column.deviation
    } else {
        spread
    }
}

/// The regularizer for each of so many scores, at weights of these sizes. Their signs alternate, for a
/// penalty on differences.
fn size(regularizer: &Shared<f64>, sizes: &[f64], scores: usize) -> f64 {
    let mut weights = sizes.repeat(scores);
    if !weights.iter().all(|weight| weight.is_finite()) {
        return f64::NAN;
    }
    let scratch = &mut Scratch::new();
    weights.iter_mut().skip(1).step_by(2).for_each(|weight| *weight = -*weight);
    // So short a step only projects onto any constraint.
    regularizer.prox(f64::MIN_POSITIVE, &mut weights, scratch);
    regularizer.value(&weights, scratch) / scores as f64
}

/// Whether `r(c·w) = |c|·r(w)` for a huge c of either sign, as no constraint, square or shift allows.
fn is_homogeneous(regularizer: &Shared<f64>, columns: usize) -> bool {
    let at = |c: f64| {
        let weights: Vec<f64> = (1..=columns).map(|j| c * (j as f64).sin()).collect();
        regularizer.value(&weights, &mut Scratch::new()) / c.abs()
    };
    let unit = at(1.0);
    [1e50, -1e50].into_iter().all(|c| (at(c) - unit).abs() <= start::TOLERANCE * unit)
}

/// To three digits, so that the value which is printed gives the same fit again.
fn rounded(value: f64) -> f64 {
    format!("{value:.2e}").parse().unwrap_or(value)
}

/// To four digits, and no less than `value`.
fn rounded_up(value: f64) -> f64 {
    format!("{:.3e}", value * 1.0005).parse().unwrap_or(value)
}
