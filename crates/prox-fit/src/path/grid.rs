//! The values that a penalty takes, from the scales of the loss and of the columns.
//!
//! At the best constant model, let E be the mean loss above its infimum and U the root mean square
//! subgradient. Scores must move by about Z = E/U to remove that loss. The penalty `t·r` matters to
//! weights `w` that move them so far from about `t = E/r(w)` on.

use prox_regularizers::{AnyRegularizer, Regularizer, Scratch};

use super::start;
use crate::baseline::LossScales;
use crate::columns::Column;
use crate::penalty::PER_DECADE;
use crate::{Error, Fit, Loss, Options, Penalty};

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
pub(crate) struct Spread {
    pub(crate) mean: f64,
    pub(crate) deviation: f64,
    /// The fraction of the rows that have a value.
    pub(crate) density: f64,
}

impl From<&Column> for Spread {
    fn from(column: &Column) -> Self {
        Self { mean: column.mean(), deviation: column.deviation, density: column.density }
    }
}

pub(crate) struct Survey {
    pub(crate) columns: Vec<Spread>,
    pub(crate) loss: LossScales,
    /// The number of scores whose losses add up in the objective, where `loss` has their mean.
    pub(crate) scores_together: usize,
}

/// What a grid asks of the rows, wherever they are.
pub(crate) trait Source {
    fn survey(&mut self) -> Result<Survey, Error>;

    /// The least multiple of a norm that leaves no penalized weight, if its dual norm is known.
    fn threshold(&mut self, norm: &AnyRegularizer<f64>) -> Result<Option<f64>, Error>;

    /// The fit with these options, which differ from the search's own only in penalty, start and
    /// tolerance.
    fn fit(&mut self, options: &Options) -> Result<Fit, Error>;
}

pub(crate) struct Grid {
    first: f64,
    /// Whether `first` is the least value at which the model stops changing.
    pub(crate) has_threshold: bool,
    /// The part of the penalty that grows with the value, at the value 1.
    regularizer: AnyRegularizer<f64>,
    columns: usize,
    /// The number of scores whose weights it sees at once.
    copies: usize,
    /// The spread of the column in the smallest units.
    smallest: f64,
    loss: LossScales,
    scores_together: f64,
    /// The objective of a fit that has next to nothing left to explain.
    pub(crate) saturated: f64,
}

impl Grid {
    /// `options` have the `penalty` at 1.
    pub(crate) fn new(
        source: &mut dyn Source,
        options: &Options,
        penalty: Penalty,
    ) -> Result<Self, Error> {
        let Survey { columns: described, loss, scores_together } = source.survey()?;
        let copies = if options.is_joint() { scores_together } else { 1 };
        let regularizer = penalty.unit(options).regularizer(described.len(), copies)?;
        let spreads: Vec<f64> = described.iter().map(|column| spread(column, options)).collect();
        // The shortest weights that move the scores by Z, if all columns vary together.
        let norm = prox_kernels::norm(&spreads);
        let shortest = Vec::from_iter(spreads.iter().map(|s| loss.reach() * (s / norm) / norm));
        // With a constant target, no column or a bare constraint, every value gives the same fit.
        let strong = Some(STRONG * loss.excess / size(&regularizer, &shortest, copies));
        let strong = strong.filter(|t| t.is_normal()).map_or(1.0, rounded);
        // A rare column is not in small units, so it is measured where it has a value.
        let units = spreads.iter().zip(&described).map(|(s, column)| s / column.density.sqrt());
        let is_separable = options.loss.is_classification() || options.loss == Loss::Cox;
        let left = if is_separable { SATURATED_CLASSES } else { SATURATED_NUMBERS };
        let mut grid = Self {
            first: strong,
            has_threshold: false,
            regularizer,
            columns: described.len(),
            copies,
            smallest: units.filter(|unit| unit.is_normal()).fold(f64::INFINITY, f64::min),
            saturated: scores_together as f64 * (loss.infimum + left * loss.excess),
            scores_together: scores_together as f64,
            loss,
        };
        if let Some(threshold) = grid.threshold(source, options, penalty)? {
            (grid.first, grid.has_threshold) = (threshold, true);
        }
        Ok(grid)
    }

    /// A dual norm gives it exactly, unless another term holds the same weights back.
    fn threshold(
        &self,
        source: &mut dyn Source,
        options: &Options,
        penalty: Penalty,
    ) -> Result<Option<f64>, Error> {
        // A squared norm has no gradient at 0, so it does not move the threshold.
        let varying = Options { l2: 0.0, ..penalty.unit(options) };
        if !varying.is_penalized() {
            return Ok(None);
        }
        let norm = varying.regularizer(self.columns, self.copies)?;
        let gauge = source.threshold(&norm)?.filter(|t| t.is_normal());
        let is_alone = varying.l1 == options.l1
            && varying.group_l2 == options.group_l2
            && varying.has_own_regularizer() == options.has_own_regularizer();
        let is_norm =
            !varying.has_own_regularizer() || is_homogeneous(&norm, self.columns * self.copies);
        if gauge.is_some() && is_alone && is_norm || !self.loss.excess.is_normal() {
            return Ok(gauge);
        }
        let mut last = None;
        let mut optimum = |value| {
            let (initial, tol) = (last.take(), start::TOLERANCE);
            let fit = source.fit(&Options { initial, tol, ..penalty.set(options, value) })?;
            let weights = fit.model.outputs().iter().flat_map(|score| score.weights());
            let nonzeros = weights.filter(|&&weight| weight != 0.0).count();
            last = Some(fit.model);
            Ok(start::Optimum { objective: fit.report.objective, nonzeros })
        };
        let found = start::find(gauge.unwrap_or(self.first), self.loss.excess, &mut optimum)?;
        Ok(found.filter(|t| t.is_normal()).map(rounded_up).or(gauge))
    }

    /// Below this, the penalty barely holds back even the column of the smallest units from what
    /// is left to explain, once the mean loss is down to `loss`. Z falls as the root of E.
    pub(crate) fn weak(&self, loss: f64) -> f64 {
        let excess = loss / self.scores_together - self.loss.infimum;
        let left = (excess / self.loss.excess).clamp(SATURATED_NUMBERS, 1.0);
        let longest = vec![self.loss.reach() * left.sqrt() / self.smallest; self.columns];
        let balance = left * self.loss.excess / size(&self.regularizer, &longest, self.copies);
        Some(WEAK * self.columns as f64 * balance)
            .filter(|t| t.is_normal())
            .unwrap_or(f64::INFINITY)
    }

    /// The values, without end but for underflow.
    pub(crate) fn values(&self) -> impl Iterator<Item = f64> {
        let later = (1..).map(|k| rounded(self.first * 0.1_f64.powf(k as f64 / PER_DECADE as f64)));
        [self.first].into_iter().chain(later.take_while(|value| value.is_normal()))
    }

    pub(crate) fn of_path(&self) -> Vec<f64> {
        let decades = if self.has_threshold { PATH_DECADES } else { 2 * PATH_DECADES };
        self.values().take(decades * PER_DECADE + 1).collect()
    }
}

/// How far a column moves the scores for a unit of the weight that the penalty sees.
fn spread(column: &Spread, options: &Options) -> f64 {
    let spread = column.deviation.hypot(if options.intercept { 0.0 } else { column.mean });
    if options.standardize && column.deviation > 0.0 { spread / column.deviation } else { spread }
}

/// The regularizer for each of so many scores, at weights of these sizes. Their signs alternate, for a
/// penalty on differences.
fn size(regularizer: &AnyRegularizer<f64>, sizes: &[f64], scores: usize) -> f64 {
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
fn is_homogeneous(regularizer: &AnyRegularizer<f64>, columns: usize) -> bool {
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
