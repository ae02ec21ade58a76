//! The choice of a penalty by K-fold cross-validation along a path.

use prox_solve::Matrix;
use rayon::prelude::*;

use super::grid::{Grid, PER_DECADE};
use super::{at, folds, given_values, regularizers};
use crate::full_batch::FullBatch;
use crate::objective::Objective;
use crate::{
    Candidate, CrossValidation, Dataset, Error, LinearModel, Options, Penalty, Progress, Status,
};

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

struct Fold {
    held_out: Vec<usize>,
    /// The held-out rows' fraction of the weight of all that are ever held out.
    fraction: f64,
    /// The fit at the last value so far.
    model: Option<LinearModel>,
}

struct Search<'a> {
    data: &'a Dataset<'a>,
    options: &'a Options,
    penalty: Penalty,
    matrix: Matrix<'a>,
    /// The sample weights, scaled to a mean of 1.
    weights: Vec<f64>,
    progress: &'a (dyn Fn(Progress) + Sync),
}

/// Unless the options list the candidates, the value falls a decade at a time, until
/// [`is_finished`].
pub(crate) fn cross_validate(
    data: &Dataset<'_>,
    options: &Options,
    penalty: Penalty,
    progress: &(dyn Fn(Progress) + Sync),
) -> Result<CrossValidation, Error> {
    options.validate()?;
    let options = &penalty.set(options, 1.0);
    data.rows.with_matrix(|matrix| {
        let batch = FullBatch::new(data, options, matrix)?;
        let weights = data.relative_weights()?;
        let search = Search { data, options, penalty, matrix, weights, progress };
        let mut folds = search.folds()?;
        let (mut candidates, mut starts_at_threshold) = (Vec::new(), false);
        if let Some(values) = given_values(options) {
            candidates = search.measure(&mut folds, &values)?;
        } else {
            let grid = Grid::new(&batch, data, options, penalty)?;
            starts_at_threshold = grid.has_threshold;
            let values: Vec<f64> = grid.values().take(MOST_DECADES * PER_DECADE).collect();
            for decade in values.chunks(PER_DECADE) {
                candidates.extend(search.measure(&mut folds, decade)?);
                if is_finished(&candidates, grid.weak) {
                    break;
                }
            }
        }
        let best = best(&candidates);
        if !candidates[best].loss.is_finite() {
            return Err(Error::Overflow);
        }
        Ok(CrossValidation { penalty, folds: folds.len(), candidates, best, starts_at_threshold })
    })
}

fn best(candidates: &[Candidate]) -> usize {
    let places = 0..candidates.len();
    places.fold(0, |best, k| if candidates[k].loss < candidates[best].loss { k } else { best })
}

/// Whether the held-out loss has risen a standard error above its least value, or has ceased to
/// decrease at values below `weak`. A plateau above `weak` may only lie between columns of
/// different units.
fn is_finished(candidates: &[Candidate], weak: f64) -> bool {
    let Some(earlier) = candidates.len().checked_sub(PER_DECADE + 1) else { return false };
    let (best, last) = (candidates[best(candidates)], candidates[candidates.len() - 1]);
    let gain = candidates[earlier].loss - last.loss;
    last.loss > best.loss + best.standard_error
        || last.value <= weak && !(gain > NEGLIGIBLE_GAIN * last.standard_error)
}

impl Search<'_> {
    fn folds(&self) -> Result<Vec<Fold>, Error> {
        let dealt = folds::deal(self.data, self.options)?;
        let weight = |rows: &[usize]| rows.iter().map(|&i| self.weights[i]).sum::<f64>();
        let total: f64 = dealt.iter().map(|rows| weight(rows)).sum();
        let fold =
            |held_out: Vec<_>| Fold { fraction: weight(&held_out) / total, held_out, model: None };
        Ok(dealt.into_iter().map(fold).collect())
    }

    /// Carries each fold's path on through `values`.
    fn measure(&self, folds: &mut [Fold], values: &[f64]) -> Result<Vec<Candidate>, Error> {
        let regularizers = regularizers(self.data, self.options, self.penalty, values)?;
        let advance = |fold: &mut Fold| {
            let mut weights = self.weights.clone();
            fold.held_out.iter().for_each(|&i| weights[i] = 0.0);
            let training = self.data.weighted(&weights)?;
            let batch = FullBatch::new(&training, self.options, self.matrix)?;
            let mut fits =
                batch.path(&regularizers, fold.model.as_ref(), &at(values, self.progress))?;
            let results = fits.iter().map(|fit| (self.loss(fold, &fit.model), fit.report.status));
            let results: Vec<_> = results.collect();
            fold.model = fits.pop().map(|fit| fit.model);
            Ok(results)
        };
        // Collected in order, so that the first error is the same for any number of threads.
        let results: Vec<_> = folds.par_iter_mut().map(advance).collect();
        let results = results.into_iter().collect::<Result<Vec<_>, Error>>()?;
        let candidate = |(k, &value): (usize, &f64)| {
            let losses = || folds.iter().zip(&results).map(|(fold, own)| (fold.fraction, own[k].0));
            let loss: f64 = losses().map(|(fraction, loss)| fraction * loss).sum();
            let deviations = losses().map(|(fraction, own)| fraction.sqrt() * (own - loss));
            let standard_error =
                deviations.fold(0.0, f64::hypot) / (folds.len() as f64 - 1.0).sqrt();
            let status = results.iter().map(|own| own[k].1).fold(Status::Converged, Ord::max);
            if loss.is_finite() {
                Candidate { value, loss, standard_error, status }
            } else {
                Candidate { value, loss: f64::INFINITY, standard_error: f64::INFINITY, status }
            }
        };
        Ok(values.iter().enumerate().map(candidate).collect())
    }

    /// The mean loss of the rows that `fold` holds out, as the objective counts it.
    fn loss(&self, fold: &Fold, model: &LinearModel) -> f64 {
        let objective = Objective::new(self.data, self.options, model.class_count().unwrap_or(0));
        objective.mean_loss(&fold.held_out, model.outputs())
    }
}
