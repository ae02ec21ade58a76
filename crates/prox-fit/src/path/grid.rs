//! The values that a penalty takes, from the scales of the loss and of the columns.
//!
//! At the best constant model, let E be the mean loss above its infimum and U the root mean square
//! subgradient. Scores must move by about Z = E/U to remove that loss. The penalty `t·r` matters to
//! weights `w` that move them so far from about `t = E/r(w)` on.

use prox_regularizers::{AnyRegularizer, Regularizer, Scratch};

use crate::baseline::loss_scales;
use crate::columns::{self, Column};
use crate::full_batch::FullBatch;
use crate::{Dataset, Error, Options, Penalty};

/// Neighbours differ by a third, over which a held-out loss is flat near its minimum.
pub(super) const PER_DECADE: usize = 8;
/// The span of a path from its threshold, as in glmnet. A squared norm needs twice as many.
const PATH_DECADES: usize = 4;
/// At this many times `E/r(w)` a penalty leaves little of `w`, and at this fraction it takes little.
const STRONG: f64 = 10.0;
const WEAK: f64 = 0.01;

pub(super) struct Grid {
    first: f64,
    /// Whether `first` is the least value that leaves no penalized weight.
    pub(super) has_threshold: bool,
    /// Below this, the penalty barely holds back even the column of the smallest units.
    pub(super) weak: f64,
}

impl Grid {
    pub(super) fn new(
        batch: &FullBatch<'_>,
        data: &Dataset<'_>,
        options: &Options,
        penalty: Penalty,
    ) -> Result<Self, Error> {
        let columns = data.rows.columns();
        let unit = penalty.unit(options);
        // A squared norm has no gradient at 0, so it does not move the threshold.
        let sparsifying = Options { l2: 0.0, ..unit.clone() };
        let threshold = if sparsifying.is_penalized() {
            batch.threshold(&sparsifying.regularizer(columns)?)?.filter(|t| t.is_normal())
        } else {
            None
        };

        let fractions = data.fractions()?;
        let (excess, reach) = loss_scales(&batch.objective, &fractions);
        let regularizer = unit.regularizer(columns)?;
        let balance = |weights| excess / size(&regularizer, weights);
        let described = columns::describe(&data.rows, &fractions);
        let spreads: Vec<f64> = described.iter().map(|column| spread(column, options)).collect();
        // The shortest weights that move the scores by Z, if all columns vary together.
        let norm = prox_kernels::norm(&spreads);
        let shortest = spreads.iter().map(|spread| reach * (spread / norm) / norm).collect();
        // A rare column is not in small units, so it is measured where it has a value.
        let units = spreads.iter().zip(&described).map(|(s, column)| s / column.density.sqrt());
        let smallest = units.filter(|unit| unit.is_normal()).fold(f64::INFINITY, f64::min);
        let longest = vec![reach / smallest; columns];

        // With a constant target, no column or a bare constraint, every value gives the same fit.
        let strong =
            Some(STRONG * balance(shortest)).filter(|t| t.is_normal()).map_or(1.0, rounded);
        let weak = WEAK * columns as f64 * balance(longest);
        Ok(Self {
            first: threshold.unwrap_or(strong),
            has_threshold: threshold.is_some(),
            weak: if weak.is_normal() { weak } else { f64::INFINITY },
        })
    }

    /// The values, without end but for underflow.
    pub(super) fn values(&self) -> impl Iterator<Item = f64> {
        let later = (1..).map(|k| rounded(self.first * 0.1_f64.powf(k as f64 / PER_DECADE as f64)));
        [self.first].into_iter().chain(later.take_while(|value| value.is_normal()))
    }

    pub(super) fn of_path(&self) -> Vec<f64> {
        let decades = if self.has_threshold { PATH_DECADES } else { 2 * PATH_DECADES };
        self.values().take(decades * PER_DECADE + 1).collect()
    }
}

/// How far a column moves the scores for a unit of the weight that the penalty sees.
fn spread(column: &Column, options: &Options) -> f64 {
    let spread = column.deviation.hypot(if options.intercept { 0.0 } else { column.mean() });
    if options.standardize { spread / column.standard_unit() } else { spread }
}

/// The regularizer at weights of these sizes. Their signs alternate, for a penalty on differences.
fn size(regularizer: &AnyRegularizer<f64>, mut weights: Vec<f64>) -> f64 {
    if !weights.iter().all(|weight| weight.is_finite()) {
        return f64::NAN;
    }
    let scratch = &mut Scratch::new();
    weights.iter_mut().skip(1).step_by(2).for_each(|weight| *weight = -*weight);
    // So short a step only projects onto any constraint.
    regularizer.prox(f64::MIN_POSITIVE, &mut weights, scratch);
    regularizer.value(&weights, scratch)
}

/// To three digits, so that the value which is printed gives the same fit again.
fn rounded(value: f64) -> f64 {
    format!("{value:.2e}").parse().unwrap_or(value)
}
