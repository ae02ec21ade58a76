//! The full-batch fit on rows that are split into partitions, which may be on many machines.
//!
//! [`fit`] and [`path`] run on the driver, and call an engine for each round. The engine gives the message to
//! [`answer`] for every partition, keeps the new states, and merges the replies with [`combine`].
//! [`prox_solve::cluster`] has the details.
//!
//! ```
//! use prox_fit::cluster::{self, Shape, State};
//! use prox_fit::{Dataset, Error, Loss, Options, Rows};
//!
//! let partitions = [([0.0, 1.0], [1.0, 3.0]), ([2.0, 3.0], [5.0, 7.0])];
//! let (options, mut states) = (Options::new(Loss::Squared), [State::new(), State::new()]);
//! let round = |message: &[f64]| {
//!     let mut total = Vec::new();
//!     for ((values, targets), state) in partitions.iter().zip(&mut states) {
//!         let data = Dataset::new(Rows::dense(values, 2, 1)?, targets)?;
//!         let reply;
//!         (*state, reply) = cluster::answer(&data, &options, std::mem::take(state), message)?;
//!         cluster::combine(&mut total, &reply)?;
//!     }
//!     Ok::<_, Error>(total)
//! };
//! let fit = cluster::fit(Shape { columns: 1, classes: 0 }, &options, round, |_| {})?;
//! assert!((fit.model.weights()[0] - 2.0).abs() < 1e-6);
//! # Ok::<(), Error>(())
//! ```

mod driver;
mod link;
mod message;
mod partition;
mod search;

pub use prox_solve::cluster::State;

use self::link::{Link, Round};
pub use self::message::{Shape, combine};
pub use self::partition::answer;
use self::search::Remote;
use crate::dataset::check_class_count;
use crate::footprint::Sizes;
use crate::outputs::Outputs;
use crate::path::{Source, Tally};
use crate::penalty::PER_DECADE;
use crate::{Error, Fit, Loss, Options, Penalty, Progress, SparseFit};

/// Minimizes the objective of [`crate::fit`] on the rows of all partitions. One-versus-rest classes
/// are fitted in turn. It does not look for [separating columns](Fit::separating_columns).
///
/// For [`Options::auto`], each partition deals its own rows to the folds. The folds are fitted side
/// by side, on threads of the driver, so that one round serves them all.
///
/// # Errors
/// The first error of `round`. Otherwise as for [`crate::fit`], and if the options select the
/// incremental method, or folds that are neither shuffled nor grouped.
pub fn fit<E: From<Error>>(
    shape: Shape,
    options: &Options,
    mut round: impl FnMut(&[f64]) -> Result<Vec<f64>, E>,
    mut progress: impl FnMut(Progress),
) -> Result<Fit, E> {
    let shape = check(shape, options)?;
    sizes(shape, options).check_fit(options)?;
    let Some(penalty) = options.auto else {
        let mut listener = |state, is_done: bool| {
            if !is_done {
                progress(state)
            }
        };
        return linked(shape, 0, &mut round, &mut listener, |link| {
            Remote { link, options }.fit(options)
        });
    };
    let (tally, unit) = (&Tally::default(), &penalty.set(options, 1.0));
    let search =
        linked(shape, options.folds, &mut round, &mut counting(tally, &mut progress), |link| {
            Remote { link, options: unit }.cross_validate(penalty, tally)
        })?;
    let fit = fit(shape, &search.applied_to(options), round, progress)?;
    Ok(Fit { cross_validation: Some(search), ..fit })
}

/// The regularization path of [`crate::sparse_path`], on the rows of all partitions.
///
/// # Errors
/// As for [`fit`].
pub fn path<E: From<Error>>(
    shape: Shape,
    options: &Options,
    penalty: Penalty,
    mut round: impl FnMut(&[f64]) -> Result<Vec<f64>, E>,
    mut progress: impl FnMut(Progress),
) -> Result<Vec<(f64, SparseFit)>, E> {
    let shape = check(shape, &options.clone().with_auto(penalty))?;
    let (tally, options) = (&Tally::default(), &penalty.set(options, 1.0));
    sizes(shape, options).check_path(options.candidates.len().max(PER_DECADE), options)?;
    linked(shape, 0, &mut round, &mut counting(tally, &mut progress), |link| {
        Remote { link, options }.path(penalty, tally)
    })
}

/// Passes on the progress of the fits at candidates, with their count.
fn counting(tally: &Tally, progress: &mut dyn FnMut(Progress)) -> impl FnMut(Progress, bool) {
    move |state, is_done| {
        if state.candidate.is_some() {
            progress(tally.count(state, is_done));
        }
    }
}

/// Runs `work` on a link. It knows only its own errors, so the engine's waits here until it returns.
fn linked<R, E: From<Error>>(
    shape: Shape,
    folds: usize,
    round: &mut Round<'_, E>,
    listener: &mut dyn FnMut(Progress, bool),
    work: impl FnOnce(&mut Link<'_>) -> Result<R, Error>,
) -> Result<R, E> {
    let mut failure = None;
    let round = &mut |message: &[f64]| {
        round(message).map_err(|error| failure = Some(error)).map_err(|()| Error::Cancelled)
    };
    let result = work(&mut Link { shape, folds, round, listener });
    result.map_err(|error| failure.unwrap_or_else(|| error.into()))
}

fn sizes(shape: Shape, options: &Options) -> Sizes {
    Sizes::of_columns(shape.columns, &Outputs::new(options, shape.classes))
}

/// Returns the shape, with no classes for a regression.
fn check(shape: Shape, options: &Options) -> Result<Shape, Error> {
    options.validate()?;
    if options.is_incremental() {
        Err(Error::Unsupported("a fit on partitions takes no step or batch size"))
    } else if options.loss == Loss::Cox {
        Err(Error::Unsupported("the Cox loss needs all its rows in memory, not in partitions"))
    } else if options.standardize && !options.terms.is_empty() {
        Err(Error::Unsupported("a fit on partitions cannot standardize beside named regularizers"))
    } else if !options.loss.is_classification() {
        Ok(Shape { classes: 0, ..shape })
    } else if shape.classes < 2 {
        Err(Error::OneClass)
    } else {
        check_class_count(shape.classes).map(|_| shape)
    }
}
