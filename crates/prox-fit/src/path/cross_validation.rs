//! Cross-validation along a path, on rows in memory. A fold is a mask on the rows, prepared once.

use prox_matrix::parallel::try_map;
use prox_penalties::{Ray, Values};
use prox_regularizers::Regularizer;
use prox_solve::{DatafitPath, Matrix};
use prox_validation::{Fold, Paths, Trial, Trials};

use super::grid::Memory;
use super::search::{choose, population, trial};
use super::tally::Tally;
use crate::full_batch::{FullBatch, Group, Listener, Point, standard_units};
use crate::settings::{Control, Formulation, Search};
use crate::{CrossValidation, Dataset, Error, Progress, Status};

pub(crate) fn cross_validate(
    data: &Dataset<'_>,
    form: Formulation<'_>,
    control: Control<'_>,
    search: &Search<'_>,
    progress: &(dyn Fn(Progress) + Sync),
) -> Result<CrossValidation, Error> {
    let form = form.under(search.ray.at(1.0));
    let batch = FullBatch::checked(data, form, control, |own| own.check_search(search))?;
    let mut folds = search.folding.split(&population(data, form.loss))?;
    folds.push(Fold::default());
    let values = Values::new(&mut Memory::new(&batch), &search.ray, search.candidates)?;
    let root = kernel_root(&batch)?;
    // Declared again after the root, which it may borrow.
    let mut batch = batch;
    if let Some((root, _)) = &root {
        batch.matrix = Matrix::dense(root, data.rows.len(), data.rows.len())?;
    }
    // Folds share a problem, unless each has its own standardization.
    let shares = Vec::from_iter(folds.chunks(if form.standardize { 1 } else { folds.len() }));
    let scales = try_map(&shares, |share| {
        let mut weights = batch.weights.clone();
        share[0].left_out.iter().for_each(|&i| weights[i] = 0.0);
        standard_units(&data.weighted(&weights)?, &form)
    })?;
    let groups =
        Vec::from_iter((0..batch.objective.outputs().groups().len()).map(|g| batch.group(g)));
    let mut problems = Vec::new();
    for group in &groups {
        for (&share, scales) in shares.iter().zip(&scales) {
            let left_out = if form.standardize { &share[0].left_out[..] } else { &[] };
            problems.push((group, share, group.problem(left_out, scales.as_deref())?));
        }
    }
    let paths = try_map(&problems, |&(group, share, ref problem)| {
        let datafits = share.iter().map(|fold| group.loss.datafit(&fold.left_out));
        let paths = problem.folds(datafits.collect::<Result<_, _>>()?)?.into_iter();
        Ok::<_, Error>(paths.zip(share).map(move |(path, fold)| FoldPath { group, fold, path }))
    })?;
    let tally = &Tally::default();
    let paths = MemoryPaths {
        batch: &batch,
        ray: &search.ray,
        folds: &folds,
        paths: paths.into_iter().flatten().collect(),
        columns: root.as_ref().map(|root| root.1),
        tally,
        listener: &|state, is_done| progress(tally.count(state, is_done)),
    };
    choose(paths, &values, search)
}

/// A squared L2 penalty sees the rows only through their inner products. So a square matrix with the same
/// ones can stand for a wide one. Returns it, and the number of columns that vary.
fn kernel_root(batch: &FullBatch<'_>) -> Result<Option<(Vec<f64>, usize)>, Error> {
    let (data, form) = (&batch.objective.data, &batch.objective.form);
    let scores = if form.penalties.is_joint() { batch.objective.outputs().group_size() } else { 1 };
    let is_ridge = |columns: usize| {
        let shrinkage =
            form.penalties.regularizer(columns, scores).ok().and_then(|own| own.shrinkage());
        let weights = columns * scores;
        shrinkage.is_some_and(|own| own.l1() == 0.0 && own.range(weights).len() == weights)
    };
    if form.standardize || !(is_ridge(data.rows.columns()) && is_ridge(data.rows.len())) {
        return Ok(None);
    }
    Ok(data.rows.matrix.kernel_root(&data.response.fractions()?, form.intercept))
}

/// The path of one group of scores in one fold.
struct FoldPath<'a> {
    group: &'a Group<'a>,
    fold: &'a Fold,
    path: DatafitPath<'a>,
}

struct MemoryPaths<'a> {
    batch: &'a FullBatch<'a>,
    ray: &'a Ray<'a>,
    /// The last one leaves out no row.
    folds: &'a [Fold],
    /// For each group of scores in turn, the path of each fold.
    paths: Vec<FoldPath<'a>>,
    /// The number of weights of a score, if the paths have other columns than the data.
    columns: Option<usize>,
    tally: &'a Tally,
    listener: Listener<'a>,
}

impl Paths for MemoryPaths<'_> {
    type Status = Status;
    type Error = Error;

    fn weights(&self) -> Vec<f64> {
        let weight = |fold: &Fold| fold.held_out.iter().map(|&i| self.batch.weights[i]).sum();
        self.folds[..self.folds.len() - 1].iter().map(weight).collect()
    }

    fn plan(&self, values: usize) {
        self.tally.plan(values * self.batch.objective.outputs().groups().len() * self.folds.len());
    }

    fn advance(&mut self, values: &[f64], is_last: bool) -> Result<Trials<Status>, Error> {
        let Self { batch, columns, listener, .. } = *self;
        let points = Point::along(self.ray, values);
        let trials = try_map(std::mem::take(&mut self.paths), |mut own| {
            let (group, Fold { left_out, held_out }) = (own.group, own.fold);
            let held_out = (!held_out.is_empty())
                .then(|| {
                    batch.objective.likelihood.held_out(group.scores.clone(), left_out, held_out)
                })
                .transpose()?;
            let trials = group.follow(&mut own.path, &points, listener, |fit, point, path| {
                let mut trial = trial(&fit);
                match (&held_out, columns) {
                    (Some(held_out), _) => trial.loss = held_out(&path.scores()?),
                    (None, Some(columns)) => trial.nonzeros = columns * group.scores.len(),
                    (None, None) => {
                        trial.nonzeros =
                            fit.contrasted_nonzeros(batch.objective.form.under(point.penalties))?
                    }
                }
                Ok(trial)
            })?;
            Ok::<_, Error>((trials, (!is_last).then_some(own)))
        })?;
        let (trials, paths): (Vec<_>, Vec<_>) = trials.into_iter().unzip();
        self.paths = paths.into_iter().flatten().collect();
        let groups = trials.chunks(self.folds.len()).map(<[_]>::to_vec).collect();
        Ok(Trial::of_groups(groups, batch.objective.outputs().share()))
    }
}
