//! Regularization paths with warm starts (Friedman, Hastie and Tibshirani, 2010).

mod cross_validation;
mod folds;
mod grid;
mod memory;
mod partial_likelihood;
mod search;
mod start;
mod tally;

pub(crate) use self::cross_validation::cross_validate;
pub(crate) use self::folds::deck;
pub(crate) use self::grid::{Source, Spread, Survey};
use self::memory::{Memory, Stretch};
pub(crate) use self::search::{Folds, Trial, Values, search};
pub(crate) use self::tally::Tally;
use crate::footprint::Sizes;
use crate::full_batch::FullBatch;
use crate::{Dataset, Error, Fit, Options, Penalty, Progress, SparseFit};

/// The fit at one value of a penalty.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PathPoint {
    /// The value of the [`Penalty`].
    pub value: f64,
    /// The fit, which meets the same tolerance as one from a cold start.
    pub fit: Fit,
}

/// Fits a regularization path: a model for each of [`Options::candidates`], largest first, each
/// warm-started from the one before.
///
/// Without candidates there are eight values to a decade. They cover four decades from the least
/// value at which the model stops changing: for a norm, the least that leaves no penalized weight.
/// Where there is none, as for `l2`, they cover eight from one that leaves little. [`Options::auto`] is not used.
///
/// ```
/// use prox_fit::{Dataset, Loss, Options, Penalty, Rows, path};
///
/// let values = [1.0, 1.0, 1.0, -1.0, -1.0, 1.0, -1.0, -1.0];
/// let data = Dataset::new(Rows::dense(&values, 4, 2)?, &[13.1, 12.9, 7.1, 6.9])?;
/// let points = path(&data, &Options::new(Loss::Squared), Penalty::L1)?;
/// assert!((points[0].value - 3.0).abs() < 1e-6);
/// assert_eq!(points[0].fit.model.weights(), [0.0, 0.0]);
/// assert!(points[1].fit.model.weights()[0] > 0.0);
/// # Ok::<(), prox_fit::Error>(())
/// ```
///
/// # Errors
/// As for [`fit`](crate::fit), and if the options select the incremental method.
pub fn path(
    data: &Dataset<'_>,
    options: &Options,
    penalty: Penalty,
) -> Result<Vec<PathPoint>, Error> {
    path_with_progress(data, options, penalty, &|_| {})
}

/// Like [`path`], and calls `progress` after each iteration.
///
/// # Errors
/// As for [`path`].
pub fn path_with_progress(
    data: &Dataset<'_>,
    options: &Options,
    penalty: Penalty,
    progress: &(dyn Fn(Progress) + Sync),
) -> Result<Vec<PathPoint>, Error> {
    let points = sparse_path(data, options, penalty, progress)?.into_iter();
    Sizes::of_fit(data, options)?.check_models(points.len())?;
    points.map(|(value, fit)| Ok(PathPoint { value, fit: fit.to_dense()? })).collect()
}

/// Like [`path_with_progress`], with each value's fit kept sparse, as a path on many columns should be.
///
/// # Errors
/// As for [`path`].
pub fn sparse_path(
    data: &Dataset<'_>,
    options: &Options,
    penalty: Penalty,
    progress: &(dyn Fn(Progress) + Sync),
) -> Result<Vec<(f64, SparseFit)>, Error> {
    Options { auto: Some(penalty), ..options.clone() }.validate()?;
    let options = &penalty.set(options, 1.0);
    let sizes = Sizes::of_fit(data, options)?;
    sizes.check_path(1, options)?;
    data.rows.with_matrix(|matrix| {
        let batch = FullBatch::new(data, options, matrix)?;
        let values = &Values::new(&mut Memory(&batch), options, penalty)?.of_path();
        sizes.check_path(values.len(), options)?;
        let tally = &Tally::default();
        tally.plan(values.len() * batch.objective.outputs.groups().len());
        let stretch = Stretch { options, penalty, values, tally, progress };
        let fits = batch.path(&stretch, options.initial.as_ref())?;
        Ok(values.iter().copied().zip(fits).collect())
    })
}

/// The factor by which `l1` and `group_l2` may be multiplied and just leave no weight.
pub(crate) fn threshold(data: &Dataset<'_>, options: &Options) -> Result<Option<f64>, Error> {
    let options = &Options { l2: 0.0, epochs: None, initial: None, ..options.clone() };
    data.rows.with_matrix(|matrix| {
        let batch = FullBatch::new(data, options, matrix)?;
        batch.threshold(&batch.regularizer(options)?)
    })
}
