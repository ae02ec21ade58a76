//! The full-batch fit on rows that are split into partitions, which may be on many machines.
//!
//! [`fit`] runs on the driver, and calls an engine for each round. The engine gives the message to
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

use std::cell::Cell;

use prox_solve::cluster::{Partition, PartitionedProblem, PartitionedSolution};
pub use prox_solve::cluster::{State, combine};
use prox_solve::{self as solve, Sample};

use super::{Solved, joined, start};
use crate::dataset::check_class_count;
use crate::error::check_length;
use crate::family::Coupling;
use crate::objective::Objective;
use crate::outputs::Outputs;
use crate::{Coefficients, Dataset, Error, Fit, Options, Progress};

/// What the driver must know of the rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    /// The number of columns of every partition.
    pub columns: usize,
    /// The number of classes in all partitions together. A regression ignores it.
    pub classes: usize,
}

/// The driver's error or the engine's.
enum Failure<E> {
    Fit(Error),
    Engine(E),
}

impl<E> From<solve::Error> for Failure<E> {
    fn from(error: solve::Error) -> Self {
        Self::Fit(error.into())
    }
}

/// Minimizes the objective of [`crate::fit`] on the rows of all partitions. One-versus-rest classes
/// are fitted in turn. It does not look for [separating columns](Fit::separating_columns).
///
/// # Errors
/// The first error of `round`. Otherwise as for [`crate::fit`], and if the options select the
/// incremental method or an automatic penalty.
pub fn fit<E: From<Error>>(
    shape: Shape,
    options: &Options,
    mut round: impl FnMut(&[f64]) -> Result<Vec<f64>, E>,
    mut progress: impl FnMut(Progress),
) -> Result<Fit, E> {
    let mut round = |message: &[f64]| round(message).map_err(Failure::Engine);
    let classes = check(shape, options)?;
    let (outputs, mut parts) = (Outputs::new(options.loss, classes).groups().len(), Vec::new());
    for output in 0..outputs {
        let mut report = |passes, objective| {
            progress(Progress { output, outputs, passes, objective, candidate: None });
        };
        match solve_score(Shape { classes, ..shape }, options, output, &mut round, &mut report) {
            Ok(part) => parts.push(part),
            Err(Failure::Fit(error)) => return Err(error.into()),
            Err(Failure::Engine(error)) => return Err(error),
        }
        options.check_cancelled()?;
    }
    Ok(joined(options, parts.into_iter())?)
}

/// Returns the number of classes, or 0 for a regression.
fn check(shape: Shape, options: &Options) -> Result<usize, Error> {
    options.validate()?;
    if options.is_incremental() {
        Err(Error::Unsupported("a fit on partitions takes no step or batch size"))
    } else if options.auto.is_some() {
        Err(Error::Unsupported("a fit on partitions cannot choose a penalty; give its value"))
    } else if options.standardize && !options.terms.is_empty() {
        Err(Error::Unsupported("a fit on partitions cannot standardize beside named regularizers"))
    } else if !options.loss.is_classification() {
        Ok(0)
    } else if shape.classes < 2 {
        Err(Error::OneClass)
    } else {
        check_class_count(shape.classes)
    }
}

type Round<'a, E> = dyn FnMut(&[f64]) -> Result<Vec<f64>, Failure<E>> + 'a;

/// The solver's messages get a head: the shape and the group of scores. Its replies get a tail: the
/// weighted sum of the rows' constants, and the sum of the weights.
fn solve_score<E>(
    Shape { columns, classes }: Shape,
    options: &Options,
    group: usize,
    round: &mut Round<'_, E>,
    report: &mut dyn FnMut(usize, f64),
) -> Result<Solved, Failure<E>> {
    let (h, regularizer) = (options.loss.family().function(), options.regularizer(columns));
    let problem = match options.loss.definition().coupling {
        Coupling::None => PartitionedProblem::new(options.loss_function().unwrap_or(&h)),
        Coupling::Classes => PartitionedProblem::softmax(classes),
    };
    let problem = problem.with_relative_weights(true).with_standardization(options.standardize);
    let mut problem = problem.with_intercept(options.intercept).with_tolerance(options.tol);
    if let Some(epochs) = options.epochs {
        problem = problem.with_max_iterations(epochs);
    }
    if let Some(flag) = &options.cancellation {
        problem = problem.with_cancellation(flag.get());
    }
    if let Some(initial) = &options.initial {
        let outputs = Outputs::new(options.loss, classes);
        let scores = outputs.all()[outputs.group(group)].iter();
        let starts = scores.map(|&score| start(options, columns, initial, score));
        let (weights, intercepts): (Vec<_>, Vec<_>) =
            starts.map(|start| (start.weights, start.intercept)).unzip();
        problem = problem.with_initial(&weights.concat(), &intercepts);
    }
    let head = [columns, classes, group].map(|number| number as f64);
    let constant = Cell::new(0.0);
    let wrapped = |message: &[f64]| {
        let mut reply = round(&[&head, message].concat())?;
        let (weights, constants) = reply.pop().zip(reply.pop()).ok_or(solve::Error::NoRows)?;
        constant.set(constants / weights);
        Ok::<_, Failure<E>>(reply)
    };
    let report = |now: &solve::Progress| report(now.iteration, now.objective + constant.get());
    let PartitionedSolution { x, intercepts, objective, gap, status, iterations, .. } =
        problem.solve_with_progress(&regularizer.map_err(Failure::Fit)?, wrapped, report)?;
    let output = |(c, &intercept): (usize, &f64)| {
        Coefficients::new(x[c * columns..][..columns].to_vec(), intercept)
    };
    let (outputs, constant) = (intercepts.iter().enumerate().map(output).collect(), constant.get());
    Ok(Solved { outputs, objective, constant, gap, status, iterations, is_separated: false })
}

/// One partition's new state and its reply to a message of [`fit`]. It is a pure function. Of the
/// `options` it reads only the loss, which must be the driver's.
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
    let (head, message) = message.split_first_chunk().ok_or(solve::Error::Message)?;
    let [columns, classes, group] = head.map(|number: f64| number as usize);
    check_length("columns", columns, data.rows.columns())?;
    options.loss.validate()?;
    if state.is_empty() {
        options.loss.check_targets(data)?;
        options.loss.check_offsets(data, classes)?;
        if classes > 0 && data.class_count() > classes {
            check_length("classes at most", classes, data.class_count())?;
        }
    }
    let objective = Objective::new(data, options, check_class_count(classes)?);
    if group >= objective.outputs.groups().len() {
        return Err(solve::Error::Message.into());
    }
    let (rows, mut tail) = (0..data.len(), [0.0; 2]);
    let ask = |matrix: solve::Matrix<'_>| match options.loss.definition().coupling {
        Coupling::Classes => {
            let (labels, weights): (Vec<_>, Vec<_>) =
                rows.map(|i| (data.class(i), data.weight(i))).unzip();
            tail[1] = weights.iter().sum();
            Partition::softmax(matrix, &labels, classes, &weights)?.answer(state, message)
        }
        Coupling::None => {
            let sample = |i| {
                let (term, weight) = (objective.term(i, group), data.weight(i));
                tail = [tail[0] + weight * term.constant, tail[1] + weight];
                term.sample(weight)
            };
            let samples: Vec<Sample<f64>> = rows.map(sample).collect();
            Partition::new(matrix, &samples, objective.function())?.answer(state, message)
        }
    };
    let (state, mut reply) = match data.len() {
        0 => ask(solve::Matrix::dense::<f64>(&[], 0, columns)?)?,
        _ => data.rows.with_matrix(|matrix| Ok(ask(matrix)?))?,
    };
    reply.extend(tail);
    Ok((state, reply))
}
