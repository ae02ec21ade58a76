//! Cross-validation along a path, on rows in memory.

use rayon::prelude::*;

use super::folds::{self, Fold};
use super::memory::{Memory, Stretch};
use super::partial_likelihood::HeldOut;
use super::search::{Folds, Trial, Values, search};
use super::tally::Tally;
use crate::full_batch::FullBatch;
use crate::{CrossValidation, Dataset, Error, LinearModel, Options, Penalty, Progress, SparseFit};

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
        let folds = folds::split(data, options)?.into_iter().chain([Fold::default()]);
        let folds: Vec<_> = folds.map(|fold| (fold, None)).collect();
        let values = Values::new(&mut Memory(&batch), options, penalty)?;
        let weights = data.relative_weights()?;
        let mut paths =
            Paths { batch: &batch, penalty, weights, folds, tally: Tally::default(), progress };
        search(&mut paths, &values, options, penalty)
    })
}

struct Paths<'a> {
    batch: &'a FullBatch<'a>,
    penalty: Penalty,
    weights: Vec<f64>,
    /// Each with its fit at the last value so far.
    folds: Vec<(Fold, Option<LinearModel>)>,
    tally: Tally,
    progress: &'a (dyn Fn(Progress) + Sync),
}

impl Folds for Paths<'_> {
    fn weights(&self) -> Vec<f64> {
        let weight = |(fold, _): &(Fold, _)| fold.held_out.iter().map(|&i| self.weights[i]).sum();
        self.folds[..self.folds.len() - 1].iter().map(weight).collect()
    }

    fn plan(&self, values: usize) {
        self.tally.plan(values * self.folds.len() * self.batch.objective.outputs.groups().len());
    }

    fn advance(&mut self, values: &[f64], _: bool) -> Result<Vec<Vec<Trial>>, Error> {
        let Self { batch, penalty, ref tally, progress, .. } = *self;
        let (objective, options) = (&batch.objective, batch.objective.options);
        let stretch = Stretch { options, penalty, values, tally, progress };
        let advance = |(fold, model): &mut (Fold, Option<LinearModel>)| {
            let mut weights = self.weights.clone();
            fold.left_out.iter().for_each(|&i| weights[i] = 0.0);
            let training = objective.data.weighted(&weights)?;
            let fits = FullBatch::new(&training, options, batch.matrix)?;
            let fits = fits.path(&stretch, model.as_ref())?;
            let rows = [&fold.left_out[..], &fold.held_out];
            let cox = objective.cox.as_ref().filter(|_| !fold.held_out.is_empty());
            let cox = cox.map(|whole| HeldOut::new(objective.data, whole, rows)).transpose()?;
            let trial = |fit: SparseFit| {
                let model = model.insert(fit.to_dense()?.model);
                let loss = match (fold.held_out.as_slice(), &cox) {
                    ([], _) => fit.report.objective,
                    (_, Some(cox)) => cox.loss(&model.scores(&objective.data.rows)),
                    (rows, None) => objective.mean_loss(rows, model.outputs()),
                };
                Ok(Trial { loss, ..Trial::of_fit(&fit) })
            };
            fits.into_iter().map(trial).collect()
        };
        // Collected in order, so that the first error is the same for any number of threads.
        self.folds.par_iter_mut().map(advance).collect::<Vec<_>>().into_iter().collect()
    }
}
