//! Regularization paths with warm starts (Friedman, Hastie and Tibshirani, 2010).

mod cross_validation;
mod grid;
mod search;
mod tally;

use prox_penalties::{Amounts, Ray, Values};

pub(crate) use self::cross_validation::cross_validate;
use self::grid::Memory;
pub(crate) use self::grid::{optimum, survey};
pub(crate) use self::search::{choose, population, trial};
pub(crate) use self::tally::Tally;
use crate::footprint::Footprint;
use crate::full_batch::{FullBatch, Point};
use crate::settings::{Control, Formulation};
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
    let scores = points.as_slice().first().map_or(0, |(_, fit)| fit.outputs.len());
    Footprint::of_model(data.rows.columns(), scores)
        .check_for("a path", |own| own.models(points.len()))?;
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
    let search = options.search(penalty);
    let form = options.formulation().under(search.ray.at(1.0));
    let batch = FullBatch::checked(data, form, options.control(), |own| own.check_path(1))?;
    let values = Values::new(&mut Memory::new(&batch), &search.ray, search.candidates)?.of_path();
    batch.footprint.check_path(values.len())?;
    let tally = Tally::default();
    tally.plan(values.len() * batch.objective.outputs().groups().len());
    let listener = |state, is_done| progress(tally.count(state, is_done));
    let fits =
        batch.path(&Point::along(&search.ray, &values), options.initial.as_ref(), &listener)?;
    contrasted(form, &search.ray, values, fits)
}

/// Each value with its fit, which has the contrasts of a single fit at that value.
pub(crate) fn contrasted(
    form: Formulation<'_>,
    ray: &Ray<'_>,
    values: Vec<f64>,
    fits: Vec<SparseFit>,
) -> Result<Vec<(f64, SparseFit)>, Error> {
    let point =
        |(value, fit): (f64, SparseFit)| Ok((value, fit.contrasted(form.under(ray.at(value)))?));
    values.into_iter().zip(fits).map(point).collect()
}

/// The factor by which `l1` and `group_l2` may be multiplied and just leave no weight.
pub(crate) fn threshold(
    data: &Dataset<'_>,
    form: Formulation<'_>,
    control: Control<'_>,
) -> Result<Option<f64>, Error> {
    let norm = form.penalties.with(Amounts { l2: 0.0, ..form.penalties.amounts });
    let control = Control { epochs: None, ..control };
    let batch = FullBatch::checked(data, form.under(norm), control, Footprint::check_solve)?;
    batch.threshold(&batch.regularizer(&norm)?)
}
