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
mod search;

use prox_penalties::PER_DECADE;
use prox_rounds::{Header, Message, Round, Worker};
pub use prox_solve::cluster::State;

use self::driver::{Link, Remote};
use crate::dataset::check_class_count;
use crate::error::check_length;
use crate::footprint::Footprint;
use crate::full_batch::Point;
use crate::objective::Objective;
use crate::path::{Tally, contrasted, population};
use crate::{Dataset, Error, Fit, Options, Penalty, Progress, SparseFit, Splitter};

/// What the driver must know of the rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    /// The number of columns of every partition.
    pub columns: usize,
    /// The number of classes in all partitions together. A regression ignores it: see
    /// [`Options::partition_targets`](crate::Options::partition_targets).
    pub classes: usize,
}

/// Minimizes the objective of [`crate::fit`] on the rows of all partitions. One-versus-rest classes
/// are fitted in turn. It does not look for [separating columns](Fit::separating_columns).
///
/// For [`Options::auto`], each partition deals its own rows to the folds. The folds are fitted side
/// by side, on threads of the driver, so that one round serves them all. Of [given](Splitter::Given) folds
/// the driver reads only the number, so any others can be made by [`Options::splits`] and cut up.
///
/// # Errors
/// The first error of `round`. Otherwise as for [`crate::fit`], and if the options select the
/// incremental method, or folds in order of time.
pub fn fit<E: From<Error>>(
    shape: Shape,
    options: &Options,
    mut round: impl FnMut(&[f64]) -> Result<Vec<f64>, E>,
    mut progress: impl FnMut(Progress),
) -> Result<Fit, E> {
    let mut rows = remote(shape, options)?;
    let mut cross_validation = None;
    if let Some(search) = options.auto.map(|penalty| options.search(penalty)) {
        rows.form.penalties = search.ray.at(1.0);
        footprint(&rows).check_search(&search)?;
        let (tally, folds) = (&Tally::default(), search.folding.folds());
        let found = linked(
            Header { folds, ..rows.header },
            &mut round,
            &mut counting(tally, &mut progress),
            |link| search::cross_validate(rows, link, &search, tally),
        )?;
        rows.form.penalties = search.ray.at(found.chosen().value);
        cross_validation = Some(found);
    }
    footprint(&rows).check_solve()?;
    let mut listener = |state, is_done: bool| {
        if !is_done {
            progress(state)
        }
    };
    let fit = linked(rows.header, &mut round, &mut listener, |link| {
        let single = Point::single(rows.form.penalties);
        rows.path(link, &single, options.initial.as_ref())?[0].to_dense()?.contrasted(rows.form)
    })?;
    Ok(Fit { cross_validation, ..fit })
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
    options.clone().with_auto(penalty).validate()?;
    let (mut rows, search, tally) =
        (remote(shape, options)?, options.search(penalty), &Tally::default());
    rows.form.penalties = search.ray.at(1.0);
    footprint(&rows).check_path(search.candidates.len().max(PER_DECADE))?;
    linked(rows.header, &mut round, &mut counting(tally, &mut progress), |link| {
        let values = search::values(rows, link, &search)?.of_path();
        tally.plan(values.len() * rows.outputs().groups().len());
        let fits =
            rows.path(link, &Point::along(&search.ray, &values), options.initial.as_ref())?;
        contrasted(rows.form, &search.ray, values, fits)
    })
}

/// One partition's new state and its reply to a message of the driver. It is a pure function.
///
/// Of the `options` it reads only the loss, which must be the driver's, and the seed, which deals its
/// rows to the folds. Let that count up from partition to partition, so that small ones fill all folds.
/// Under [`Splitter::Groups`], which then numbers the partition's own rows, a row's fold is its group
/// modulo the number of folds. Given folds number its own rows too.
///
/// The partition may be empty, or of one class. Its weights count against those of all partitions.
///
/// # Errors
/// If the columns are not those of the [`Shape`], a target does not suit the loss, or the state or
/// the message is not this partition's.
pub fn answer(
    data: &Dataset<'_>,
    options: &Options,
    state: State,
    message: &[f64],
) -> Result<(State, Vec<f64>), Error> {
    options.loss.validate()?;
    let (form, message) = (options.formulation(), Message::read(message)?);
    let (definition, Header { columns, count, .. }) = (form.loss.definition(), message.header);
    check_length("columns", columns, data.rows.columns())?;
    form.loss.check_targets(data)?;
    if state.is_empty() {
        let found = definition.count(&data.response, count)?;
        if form.loss.is_classification() {
            check_length("classes at most", count, found)?;
        } else if !data.rows.is_empty() {
            check_length("targets in a row", count, found)?;
        }
        Footprint::of_rows(&data.rows, &form, check_class_count(count)?).check_partition()?;
    }
    let worker = Worker {
        matrix: data.rows.matrix,
        likelihood: &*Objective::new(data, form, check_class_count(count)?)?.likelihood,
        coupling: definition.coupling,
        has_intercept: form.intercept,
        folding: options.folding(),
        population: &|| population(data, form.loss),
    };
    Ok(worker.answer(state, &message)?)
}

/// Adds one partition's `reply`, or the total of several, to a `total` that may start empty.
///
/// An engine may append sums of its own to every reply, if it takes them off the total again.
///
/// # Errors
/// If the lengths differ, as they do for partitions with different numbers of columns.
pub fn combine(total: &mut Vec<f64>, reply: &[f64]) -> Result<(), prox_solve::Error> {
    prox_rounds::combine(total, reply)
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
    header: Header,
    round: &mut Round<'_, E>,
    listener: &mut dyn FnMut(Progress, bool),
    work: impl FnOnce(&mut Link<'_>) -> Result<R, Error>,
) -> Result<R, E> {
    let mut failure = None;
    let round = &mut |message: &[f64]| {
        round(message)
            .map_err(|error| failure = Some(error))
            .map_err(|()| prox_rounds::Error::Closed)
    };
    let result = work(&mut Link { header, round, listener });
    result.map_err(|error| failure.unwrap_or_else(|| error.into()))
}

fn footprint(rows: &Remote<'_>) -> Footprint {
    Footprint::of_columns(rows.header.columns, &rows.form, rows.header.count)
}

/// Refuses what partitions cannot do.
fn remote(shape: Shape, options: &Options) -> Result<Remote<'_>, Error> {
    options.validate()?;
    let form = options.formulation();
    if options.is_incremental() {
        return Err(Error::Unsupported("a fit on partitions takes no step or batch size"));
    }
    prox_rounds::problem(form.loss.definition().coupling, 1).map(drop)?;
    if form.standardize && !form.penalties.terms.is_empty() {
        return Err(Error::Unsupported(
            "a fit on partitions cannot standardize beside named regularizers",
        ));
    } else if options.auto.is_some() && matches!(options.splitter, Splitter::Order(_)) {
        return Err(Error::Unsupported(
            "a fit on partitions has only shuffled or grouped folds, or given ones",
        ));
    }
    let count = match shape.classes {
        _ if !form.loss.is_classification() => options.partition_targets,
        0 | 1 => return Err(Error::OneClass),
        classes => check_class_count(classes)?,
    };
    Ok(Remote {
        header: Header { columns: shape.columns, count, folds: 0 },
        form,
        control: options.control(),
    })
}
