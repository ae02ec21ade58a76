//! The choice of a penalty from the folds' held-out losses, wherever the rows are.

use prox_penalties::{PER_DECADE, Values};

use crate::error::Error;

/// The most decades that a search descends. A squared norm on columns whose units differ by 10¹⁵
/// needs this many.
const MOST_DECADES: usize = 36;
/// A decade that gains less than this fraction of a standard error gains nothing.
const NEGLIGIBLE_GAIN: f64 = 0.01;

/// Which candidate cross-validation chooses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rule {
    /// The one with the least held-out loss.
    #[default]
    Minimum,
    /// The largest value whose loss is within one standard error of the least (Breiman et al.,
    /// 1984). It gives a simpler model that the folds cannot tell from the best.
    OneStandardError,
}

/// What one fit shows at one value.
#[derive(Clone, Copy, Debug)]
pub struct Trial<S> {
    /// A fold's mean held-out loss, or the objective of the fit to all rows.
    pub loss: f64,
    /// The number of its nonzero weights.
    pub nonzeros: usize,
    /// How it ended. A greater status is a worse one.
    pub status: S,
}

/// For each path, its trial at each value.
pub type Trials<S> = Vec<Vec<Trial<S>>>;

impl<S: Copy + Ord> Trial<S> {
    /// The trials of whole models, by path and value, from those of each group of scores, which
    /// counts for this `share`.
    pub fn of_groups(groups: Vec<Trials<S>>, share: f64) -> Trials<S> {
        let add = |mut sums: Trials<S>, group: Trials<S>| {
            for (sum, own) in sums.iter_mut().flatten().zip(group.into_iter().flatten()) {
                sum.loss += own.loss;
                sum.nonzeros += own.nonzeros;
                sum.status = sum.status.max(own.status);
            }
            sums
        };
        let mut sums = groups.into_iter().reduce(add).unwrap_or_default();
        sums.iter_mut().flatten().for_each(|sum| sum.loss *= share);
        sums
    }
}

/// The paths of all folds, and after them that of all rows.
pub trait Paths {
    /// How a fit ends.
    type Status: Copy + Ord;
    /// Why one fails.
    type Error: From<Error>;

    /// The weight that each fold holds out.
    fn weights(&self) -> Vec<f64>;

    /// Expects each path to have so many values, or more.
    fn plan(&self, values: usize);

    /// Carries each path on through `values`, and returns its trials. If they are the `last`, a
    /// path need not be kept.
    ///
    /// # Errors
    /// If a fit fails.
    fn advance(&mut self, values: &[f64], last: bool) -> Result<Trials<Self::Status>, Self::Error>;
}

/// How well one value predicts the rows that were held out.
#[derive(Clone, Debug)]
pub struct Point<S> {
    /// The value.
    pub value: f64,
    /// The weighted mean of `fold_losses`, which is +∞ if that overflows.
    pub loss: f64,
    /// The standard error of that mean. One fold gives 0.
    pub standard_error: f64,
    /// Each fold's mean held-out loss.
    pub fold_losses: Vec<f64>,
    /// The worst status of the folds' fits.
    pub status: S,
    /// The number of nonzero weights in the fit to all rows.
    pub nonzeros: usize,
}

/// The held-out loss along a path.
#[derive(Clone, Debug)]
pub struct Curve<S> {
    /// The values that were tried, largest first.
    pub points: Vec<Point<S>>,
    /// Whether the search ended because smaller values had ceased to lower the loss.
    pub has_levelled: bool,
}

/// The curve that `rule` needs. On a grid, the value falls a decade at a time, until the fit is
/// saturated or the curve has levelled.
///
/// # Errors
/// If a fit fails, every held-out loss overflows, or the folds are too few for the rule.
pub fn search<P: Paths>(
    paths: &mut P,
    values: &Values,
    rule: Rule,
) -> Result<Curve<P::Status>, P::Error> {
    let (weights, mut curve) = (paths.weights(), Curve { points: Vec::new(), has_levelled: false });
    if weights.len() < 2 && rule == Rule::OneStandardError {
        Err(Error::Folds("the one-standard-error rule needs at least two folds".into()))?;
    }
    match values {
        Values::Given(values) => {
            paths.plan(values.len());
            curve.extend(values, &paths.advance(values, true)?, &weights, f64::NEG_INFINITY);
        }
        Values::Grid(grid) => {
            let values: Vec<f64> = grid.values().take(MOST_DECADES * PER_DECADE).collect();
            let mut weak = grid.weak(f64::INFINITY);
            for (done, decade) in values.chunks(PER_DECADE).enumerate() {
                let decades = values.partition_point(|&value| value > weak) / PER_DECADE + 1;
                paths.plan(decades.max(done + 1) * PER_DECADE);
                let trials = paths.advance(decade, false)?;
                let is_saturated = curve.extend(decade, &trials, &weights, grid.saturated());
                weak = grid.weak(curve.least().loss);
                curve.has_levelled = curve.is_level(weak);
                if is_saturated || curve.has_levelled {
                    break;
                }
            }
        }
    }
    if curve.least().loss.is_finite() { Ok(curve) } else { Err(Error::Overflow.into()) }
}

impl<S: Copy + Ord> Curve<S> {
    /// The place of the first point that satisfies `rule`.
    pub fn choice(&self, rule: Rule) -> usize {
        let least = self.least();
        let bound = match rule {
            Rule::Minimum => least.loss,
            Rule::OneStandardError => least.loss + least.standard_error,
        };
        self.points.iter().position(|point| point.loss <= bound).unwrap_or(0)
    }

    fn least(&self) -> &Point<S> {
        self.points
            .iter()
            .fold(&self.points[0], |least, own| if own.loss < least.loss { own } else { least })
    }

    /// Adds the values up to the first whose objective is `saturated`, and tells if there is one.
    fn extend(
        &mut self,
        values: &[f64],
        trials: &[Vec<Trial<S>>],
        weights: &[f64],
        saturated: f64,
    ) -> bool {
        let (total, (folds, whole)) = (weights.iter().sum::<f64>(), trials.split_at(weights.len()));
        for (k, (&value, whole)) in values.iter().zip(&whole[0]).enumerate() {
            let or_infinite = |loss: f64| if loss.is_finite() { loss } else { f64::INFINITY };
            let losses: Vec<f64> = folds.iter().map(|own| or_infinite(own[k].loss)).collect();
            let weighted = || weights.iter().map(|weight| weight / total).zip(&losses);
            let loss = or_infinite(weighted().map(|(fraction, loss)| fraction * loss).sum());
            let deviations = weighted().map(|(fraction, own)| fraction.sqrt() * (own - loss));
            let freedom = (folds.len() as f64 - 1.0).max(1.0);
            let standard_error = or_infinite(deviations.fold(0.0, f64::hypot) / freedom.sqrt());
            let status = folds.iter().map(|own| own[k].status).fold(folds[0][k].status, Ord::max);
            let (fold_losses, nonzeros) = (losses, whole.nonzeros);
            self.points.push(Point { value, loss, standard_error, fold_losses, status, nonzeros });
            if whole.loss <= saturated {
                return true;
            }
        }
        false
    }

    /// Whether the held-out loss has ceased to fall, at values below `weak`. Above it, a plateau or
    /// a rise may only lie between columns of different units.
    fn is_level(&self, weak: f64) -> bool {
        let Some([earlier, .., last]) = self.points.last_chunk::<{ PER_DECADE + 1 }>() else {
            return false;
        };
        let least = self.least();
        let has_risen = last.loss > least.loss + least.standard_error;
        let has_gained = earlier.loss - last.loss > NEGLIGIBLE_GAIN * last.standard_error;
        last.value <= weak && (has_risen || !has_gained)
    }
}
