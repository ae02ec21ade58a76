//! The fit of one score: a regression, or one class against the rest.

use crate::columns::Column;
use crate::loss::{Family, Term};
use crate::{Coefficients, Dataset, Loss, Options};

/// What either method needs to fit one score.
pub(crate) struct Task<'a> {
    pub(crate) data: &'a Dataset<'a>,
    pub(crate) options: &'a Options,
    /// The row weights, scaled to sum to 1.
    pub(crate) shares: &'a [f64],
    /// Empty if the method needs no statistics.
    pub(crate) columns: &'a [Column],
    /// The class that stands against the rest.
    pub(crate) positive: Option<usize>,
    /// Takes the passes made and the objective.
    pub(crate) progress: &'a (dyn Fn(usize, f64) + Sync),
}

impl Task<'_> {
    #[inline]
    pub(crate) fn target(&self, i: usize) -> f64 {
        self.data.target(i, self.positive)
    }

    #[inline]
    pub(crate) fn term(&self, family: Family, i: usize) -> Term {
        self.data.term(family, i, self.positive)
    }

    /// The weighted mean of a function of the row's number.
    pub(crate) fn mean(&self, value: impl Fn(usize) -> f64) -> f64 {
        self.data.counted().map(|i| self.shares[i] * value(i)).sum()
    }

    /// What the weight of column `j` is multiplied by before it is penalized.
    pub(crate) fn penalty_unit(&self, j: usize) -> f64 {
        self.columns.get(j).filter(|_| self.options.standardize).map_or(1.0, Column::standard_unit)
    }

    pub(crate) fn start(&self) -> Option<Coefficients> {
        self.options.initial.as_ref().map(|model| model.start_for(self.positive))
    }

    pub(crate) fn objective(&self, model: &Coefficients) -> f64 {
        let cost = self.options.loss.cost();
        let score = |i| model.score(self.data.rows.row(i));
        let loss = self.mean(|i| self.term(cost.family, i).value(&cost.h, score(i)));
        let weights = model.weights.iter().enumerate().map(|(j, w)| w * self.penalty_unit(j));
        loss + penalty(self.options.l1, self.options.l2, weights)
    }

    /// Whether `model` proves that there is no optimum, as its multiples send every loss to its
    /// infimum.
    pub(crate) fn is_separated_by(&self, model: &Coefficients) -> bool {
        let margin = |i| self.target(i) * model.score(self.data.rows.row(i));
        self.options.loss == Loss::Logistic
            && !self.options.is_penalized()
            && self.data.counted().all(|i| margin(i) > 0.0)
    }

    /// A constant score that is near the best one, or 0 without an intercept.
    pub(crate) fn typical_score(&self) -> f64 {
        if !self.options.intercept {
            return 0.0;
        }
        let fraction_of = |y| self.mean(|i| f64::from(self.target(i) == y));
        let offset = |i| self.data.rows.score_offset(i);
        let score = match self.options.loss.family() {
            Family::LogOdds => fraction_of(1.0).ln() - fraction_of(-1.0).ln() - self.mean(offset),
            Family::Margin => fraction_of(1.0) - fraction_of(-1.0) - self.mean(offset),
            Family::Fraction => {
                let mean = self.mean(|i| self.target(i));
                mean.ln() - (1.0 - mean).ln() - self.mean(offset)
            }
            Family::Count if self.data.rows.has_score_offsets() => {
                self.mean(|i| self.target(i)).ln() - self.mean(|i| offset(i).exp()).ln()
            }
            Family::Count | Family::Amount => {
                self.mean(|i| self.target(i) * (-offset(i)).exp()).ln()
            }
            Family::Residual => {
                let mut targets: Vec<f64> =
                    self.data.counted().map(|i| self.target(i) - offset(i)).collect();
                let middle = targets.len() / 2;
                *targets.select_nth_unstable_by(middle, f64::total_cmp).1
            }
        };
        if score.is_finite() { score } else { 0.0 }
    }
}

/// `Σ l1·|w| + l2·w²/2`.
pub(crate) fn penalty(l1: f64, l2: f64, weights: impl Iterator<Item = f64>) -> f64 {
    weights.map(|w| w.abs() * (l1 + 0.5 * l2 * w.abs())).sum()
}
