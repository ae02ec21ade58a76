//! The choice of a penalty from the folds' held-out losses, wherever the rows are.

use super::grid::{Grid, Source};
use crate::penalty::PER_DECADE;
use crate::{Candidate, CrossValidation, Error, Options, Penalty, Rule, SparseFit, Status};

/// A squared norm on columns whose units differ by 10¹⁵ needs this many.
const MOST_DECADES: usize = 36;
/// A decade that gains less than this fraction of a standard error gains nothing.
const NEGLIGIBLE_GAIN: f64 = 0.01;

impl CrossValidation {
    /// The chosen candidate.
    pub fn chosen(&self) -> Candidate {
        self.candidates[self.best]
    }

    /// `options` with the chosen penalty in place of [`Options::auto`].
    pub fn applied_to(&self, options: &Options) -> Options {
        self.penalty.set(options, self.chosen().value)
    }
}

/// What one fit shows at one value.
#[derive(Clone, Copy)]
pub(crate) struct Trial {
    /// A fold's mean held-out loss, or the objective of the fit to all rows.
    pub(crate) loss: f64,
    pub(crate) nonzeros: usize,
    pub(crate) status: Status,
}

impl Trial {
    pub(crate) fn of_fit(fit: &SparseFit) -> Self {
        let nonzeros = fit.outputs.iter().map(|output| output.weights().len()).sum();
        Self { loss: fit.report.objective, nonzeros, status: fit.report.status }
    }

    /// The trials of whole models, by path and value, from those of each group of scores, which counts for this `share`.
    pub(crate) fn of_groups(groups: Vec<Vec<Vec<Self>>>, share: f64) -> Vec<Vec<Self>> {
        let add = |mut sums: Vec<Vec<Self>>, group: Vec<Vec<Self>>| {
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
pub(crate) trait Folds {
    /// The weight that each fold holds out.
    fn weights(&self) -> Vec<f64>;

    /// Expects each path to have so many values, or more.
    fn plan(&self, values: usize);

    /// Carries each path on through `values`, and returns its trials. If they are the `last`, a
    /// path need not be kept.
    fn advance(&mut self, values: &[f64], last: bool) -> Result<Vec<Vec<Trial>>, Error>;
}

/// The values of a path or a search.
pub(crate) enum Values {
    /// The caller's own, largest first.
    Given(Vec<f64>),
    Grid(Box<Grid>),
}

impl Values {
    pub(crate) fn new(
        source: &mut dyn Source,
        options: &Options,
        penalty: Penalty,
    ) -> Result<Self, Error> {
        if options.candidates.is_empty() {
            return Ok(Self::Grid(Box::new(Grid::new(source, options, penalty)?)));
        }
        let mut values = options.candidates.clone();
        values.sort_by(|a, b| b.total_cmp(a));
        Ok(Self::Given(values))
    }

    pub(crate) fn of_path(self) -> Vec<f64> {
        match self {
            Self::Given(values) => values,
            Self::Grid(grid) => grid.of_path(),
        }
    }
}

/// The candidates so far.
#[derive(Default)]
struct Curve {
    candidates: Vec<Candidate>,
    fold_losses: Vec<Vec<f64>>,
}

/// On a grid, the value falls a decade at a time, until the fit is saturated or
/// [`Curve::has_levelled`].
pub(crate) fn search(
    folds: &mut dyn Folds,
    values: &Values,
    options: &Options,
    penalty: Penalty,
) -> Result<CrossValidation, Error> {
    let (weights, mut curve) = (folds.weights(), Curve::default());
    if weights.len() < 2 && options.rule == Rule::OneStandardError {
        return Err(Error::Folds("the one-standard-error rule needs at least two folds".into()));
    }
    let mut has_levelled = false;
    match values {
        Values::Given(values) => {
            folds.plan(values.len());
            curve.extend(values, &folds.advance(values, true)?, &weights, f64::NEG_INFINITY);
        }
        Values::Grid(grid) => {
            let values: Vec<f64> = grid.values().take(MOST_DECADES * PER_DECADE).collect();
            let mut weak = grid.weak(f64::INFINITY);
            for (done, decade) in values.chunks(PER_DECADE).enumerate() {
                let decades = values.partition_point(|&value| value > weak) / PER_DECADE + 1;
                folds.plan(decades.max(done + 1) * PER_DECADE);
                let trials = folds.advance(decade, false)?;
                let is_saturated = curve.extend(decade, &trials, &weights, grid.saturated);
                weak = grid.weak(curve.candidates[curve.least()].loss);
                has_levelled = curve.has_levelled(weak);
                if is_saturated || has_levelled {
                    break;
                }
            }
        }
    }
    let least = curve.least();
    let Curve { candidates, fold_losses } = curve;
    let Candidate { loss, standard_error, .. } = candidates[least];
    if !loss.is_finite() {
        return Err(Error::Overflow);
    }
    let within = candidates.iter().position(|own| own.loss <= loss + standard_error);
    let one_standard_error = within.unwrap_or(least);
    Ok(CrossValidation {
        penalty,
        folds: weights.len(),
        candidates,
        best: if options.rule == Rule::Minimum { least } else { one_standard_error },
        starts_at_threshold: matches!(values, Values::Grid(grid) if grid.has_threshold),
        has_levelled,
        least,
        one_standard_error,
        fold_losses,
    })
}

impl Curve {
    /// Adds the values up to the first whose objective is `saturated`, and tells if there is one.
    fn extend(
        &mut self,
        values: &[f64],
        trials: &[Vec<Trial>],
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
            let status = folds.iter().map(|own| own[k].status).fold(Status::Converged, Ord::max);
            let nonzeros = whole.nonzeros;
            self.candidates.push(Candidate { value, loss, standard_error, status, nonzeros });
            self.fold_losses.push(losses);
            if whole.loss <= saturated {
                return true;
            }
        }
        false
    }

    /// The first place with the least held-out loss.
    fn least(&self) -> usize {
        let loss = |k: usize| self.candidates[k].loss;
        (0..self.candidates.len()).fold(0, |least, k| if loss(k) < loss(least) { k } else { least })
    }

    /// Whether the held-out loss has ceased to fall, at values below `weak`. Above it, a plateau or
    /// a rise may only lie between columns of different units.
    fn has_levelled(&self, weak: f64) -> bool {
        let Some(earlier) = self.candidates.len().checked_sub(PER_DECADE + 1) else { return false };
        let (earlier, last) = (self.candidates[earlier], self.candidates[earlier + PER_DECADE]);
        let has_risen = {
            let least = self.candidates[self.least()];
            last.loss > least.loss + least.standard_error
        };
        let has_gained = earlier.loss - last.loss > NEGLIGIBLE_GAIN * last.standard_error;
        last.value <= weak && (has_risen || !has_gained)
    }
}
