//! Cross-validation along a path, on rows in memory. A fold is a mask on the rows, prepared once.

use prox_regularizers::Regularizer;
use prox_solve::{DatafitPath, Matrix};
use rayon::prelude::*;

use super::folds::{self, Fold};
use super::memory::{Memory, Stretch};
use super::partial_likelihood::HeldOut;
use super::search::{Folds, Trial, Values, search};
use super::tally::Tally;
use crate::full_batch::{FullBatch, GroupLoss, in_order, standard_units};
use crate::{CrossValidation, Dataset, Error, Options, Penalty, Progress};

pub(crate) fn cross_validate(
    data: &Dataset<'_>,
    options: &Options,
    penalty: Penalty,
    progress: &(dyn Fn(Progress) + Sync),
) -> Result<CrossValidation, Error> {
    options.validate()?;
    let options = &penalty.set(options, 1.0);
    data.rows.with_matrix(|matrix| {
        let mut batch = FullBatch::new(data, options, matrix)?;
        let folds: Vec<_> =
            folds::split(data, options)?.into_iter().chain([Fold::default()]).collect();
        let values = Values::new(&mut Memory(&batch), options, penalty)?;
        let root = kernel_root(&batch)?;
        let columns = root.as_ref().map(|root| root.1);
        if let Some((root, _)) = &root {
            batch.matrix = Matrix::dense(root, data.len(), data.len())?;
        }
        let weights = data.relative_weights()?;
        // Folds share a problem, unless each has its own standardization.
        let shares: Vec<&[Fold]> =
            folds.chunks(if options.standardize { 1 } else { folds.len() }).collect();
        let scales = in_order(shares.par_iter().map(|share| {
            let mut weights = weights.clone();
            share[0].left_out.iter().for_each(|&i| weights[i] = 0.0);
            standard_units(&data.weighted(&weights)?, options)
        }))?;
        let losses = Vec::from_iter(
            (0..batch.objective.outputs.groups().len()).map(|group| GroupLoss::new(&batch, group)),
        );
        let mut problems = Vec::new();
        for loss in &losses {
            for (&share, scales) in shares.iter().zip(&scales) {
                let left_out = if options.standardize { &share[0].left_out[..] } else { &[] };
                problems.push((loss, share, loss.problem(left_out, scales.as_deref())?));
            }
        }
        let paths = in_order(problems.par_iter().map(|&(loss, share, ref problem)| {
            let datafits =
                share.iter().map(|fold| loss.datafit(&fold.left_out)).collect::<Result<_, _>>()?;
            Ok(problem
                .folds(datafits)?
                .into_iter()
                .zip(share)
                .map(move |(path, fold)| (loss, fold, path)))
        }))?;
        let (paths, tally) = (paths.into_iter().flatten().collect(), Tally::default());
        let mut paths = Paths {
            batch: &batch,
            penalty,
            weights,
            folds: &folds,
            paths,
            columns,
            tally,
            progress,
        };
        search(&mut paths, &values, options, penalty)
    })
}

/// A squared L2 penalty sees the rows only through their inner products. So a square matrix with the same
/// ones can stand for a wide one. Returns it, and the number of columns that vary.
fn kernel_root(batch: &FullBatch<'_>) -> Result<Option<(Vec<f64>, usize)>, Error> {
    let (data, options) = (batch.objective.data, batch.objective.options);
    let is_ridge = |columns: usize| {
        let regularizer = options.regularizer(columns, batch.objective.outputs.group_size()).ok();
        let weights =
            columns * if options.is_joint() { batch.objective.outputs.group_size() } else { 1 };
        let shrinkage = regularizer.and_then(|own| own.shrinkage());
        shrinkage.is_some_and(|own| own.l1() == 0.0 && own.range(weights).len() == weights)
    };
    if options.standardize || !(is_ridge(batch.matrix.columns()) && is_ridge(data.len())) {
        return Ok(None);
    }
    Ok(prox_matrix::Matrix::from(batch.matrix).kernel_root(&data.fractions()?, options.intercept))
}

struct Paths<'a> {
    batch: &'a FullBatch<'a>,
    penalty: Penalty,
    weights: Vec<f64>,
    folds: &'a [Fold],
    /// For each group of scores in turn, the path of each fold.
    paths: Vec<(&'a GroupLoss<'a>, &'a Fold, DatafitPath<'a>)>,
    /// The number of weights of a score, if the paths have other columns than the data.
    columns: Option<usize>,
    tally: Tally,
    progress: &'a (dyn Fn(Progress) + Sync),
}

impl Folds for Paths<'_> {
    fn weights(&self) -> Vec<f64> {
        let weight = |fold: &Fold| fold.held_out.iter().map(|&i| self.weights[i]).sum();
        self.folds[..self.folds.len() - 1].iter().map(weight).collect()
    }

    fn plan(&self, values: usize) {
        self.tally.plan(values * self.batch.objective.outputs.groups().len() * self.folds.len());
    }

    fn advance(&mut self, values: &[f64], is_last: bool) -> Result<Vec<Vec<Trial>>, Error> {
        let Self { batch, penalty, ref tally, progress, columns, .. } = *self;
        let (objective, options, data) =
            (&batch.objective, batch.objective.options, batch.objective.data);
        let stretch = Stretch { options, penalty, values, tally, progress };
        let trials = in_order(std::mem::take(&mut self.paths).into_par_iter().map(
            |(loss, fold, mut path)| {
                let cox = objective.cox.as_ref().filter(|_| !fold.held_out.is_empty());
                let cox = cox
                    .map(|whole| HeldOut::new(data, whole, [&fold.left_out, &fold.held_out]))
                    .transpose()?;
                let trial = |place: usize| {
                    let mut trial = Trial::of_fit(&loss.solve(&mut path, &stretch, place)?);
                    trial.nonzeros =
                        columns.map_or(trial.nonzeros, |columns| columns * loss.scores.len());
                    if !fold.held_out.is_empty() {
                        let (mut scores, k) = (path.scores()?, loss.scores.len());
                        trial.loss = match &cox {
                            Some(cox) => {
                                scores
                                    .iter_mut()
                                    .enumerate()
                                    .for_each(|(i, z)| *z += data.rows.score_offset(i));
                                cox.loss(&scores)
                            }
                            None => objective
                                .of(loss.scores.clone())
                                .mean_loss_at(fold.held_out.iter().copied(), |i, own| {
                                    own.copy_from_slice(&scores[i * k..][..k])
                                }),
                        };
                    }
                    Ok(trial)
                };
                let trials = (0..values.len()).map(trial).collect::<Result<Vec<_>, Error>>()?;
                Ok((trials, (!is_last).then_some((loss, fold, path))))
            },
        ))?;
        let (trials, paths): (Vec<_>, Vec<_>) = trials.into_iter().unzip();
        self.paths = paths.into_iter().flatten().collect();
        Ok(Trial::of_groups(
            trials.chunks(self.folds.len()).map(<[_]>::to_vec).collect(),
            objective.outputs.share(),
        ))
    }
}
