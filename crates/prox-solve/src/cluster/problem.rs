//! A problem whose rows are elsewhere, and the first rounds, which get to know them.

use std::fmt;

use prox_conjugates::Loss;
use prox_regularizers::Regularizer;

use super::link::Link;
use super::message::{Call, Setup, encode_transform, exactly, expect};
use super::remote::Remote;
use crate::cost::Widened;
use crate::data::{Columns, Transform};
use crate::engine::{Engine, Outcome, Start};
use crate::error::{Error, Result, check_length, require};
use crate::margins::{TOTALS, summarize};
use crate::options::{Options, option_methods};
use crate::softmax::{centre_intercepts, constant_model};
use crate::{Progress, Status, penalty};

/// The objective of a [`Problem`](crate::Problem) or a [`SoftmaxProblem`](crate::SoftmaxProblem), on
/// the rows of all [partitions](super::Partition) together. See the [module](super) for an example.
///
/// Up to 2500 unknowns a round returns the Hessian, which is only once for a quadratic loss. Beyond
/// that, each product with the Hessian is a round. The solve ends at its tolerance, however small
/// the problem is.
#[derive(Clone)]
#[must_use]
pub struct PartitionedProblem<'a> {
    /// `None` stands for softmax.
    loss: Option<&'a dyn Loss<f64>>,
    outputs: usize,
    has_relative_weights: bool,
    is_standardized: bool,
    options: Options<'a>,
}

/// The best point that a solve on partitions found. See [`Solution`](crate::Solution).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PartitionedSolution {
    /// The weights, or for softmax those of each class in turn.
    pub x: Vec<f64>,
    /// The intercept, or for softmax one for each class. Those add up to 0.
    pub intercepts: Vec<f64>,
    /// The mean loss plus the regularizer.
    pub objective: f64,
    /// A bound on `objective` minus its infimum, true up to rounding.
    pub gap: Option<f64>,
    /// How the solve ended.
    pub status: Status,
    /// The number of Newton steps.
    pub iterations: usize,
    /// The number of calls of the engine.
    pub rounds: usize,
}

/// The sums of [`Call::Survey`]. The centres and the moments are divided by the mass.
struct Survey {
    rows: f64,
    count: f64,
    mass: f64,
    centres: Vec<f64>,
    moments: Vec<f64>,
}

impl Survey {
    fn new(link: &mut Link<'_>, outputs: usize, transform: Option<&Transform>) -> Result<Self> {
        link.queue(Call::Survey, &encode_transform(transform), 0);
        let sums = link.send()?;
        let (&[rows, count, mass], rest) = sums.split_first_chunk().ok_or(Error::NoRows)?;
        expect(rest.len() >= outputs && (rest.len() - outputs).is_multiple_of(3))?;
        if !mass.is_normal() {
            return Err(if mass == 0.0 { Error::NoRows } else { Error::Overflow });
        }
        let mut centres: Vec<f64> = rest.iter().map(|sum| sum / mass).collect();
        let moments = centres.split_off(outputs);
        Ok(Self { rows, count, mass, centres, moments })
    }

    /// The standardization, and each column's standard deviation if there is an intercept.
    fn columns(&self, link: &mut Link<'_>, has_intercept: bool) -> Result<(Columns, Vec<f64>)> {
        let mut last = self.moments.clone();
        let columns = Columns::new(has_intercept, &mut |transform| {
            if transform.is_some() {
                last = Self::new(link, self.centres.len(), transform)?.moments;
                expect(last.len() == self.moments.len())?;
            }
            Ok(last.clone())
        })?;
        let deviation = |(j, inverse): (usize, &f64)| {
            let variance = last[3 * j + 1] - last[3 * j].powi(2);
            if *inverse == 0.0 { 1.0 } else { variance.sqrt() * inverse * columns.scales[j] }
        };
        let deviations = columns.inverses.iter().enumerate().map(deviation).collect();
        Ok((columns, deviations))
    }
}

impl<'a> PartitionedProblem<'a> {
    /// The mean of this loss, which every partition must have too.
    pub fn new(loss: &'a dyn Loss<f64>) -> Self {
        Self { loss: Some(loss), ..Self::softmax(1) }
    }

    /// The mean softmax loss of so many classes.
    pub fn softmax(classes: usize) -> Self {
        let (has_relative_weights, is_standardized) = (false, false);
        let (outputs, options) = (classes, Options::DEFAULT);
        Self { loss: None, outputs, has_relative_weights, is_standardized, options }
    }

    option_methods!(f64);

    /// Whether the sum of the losses is divided by the sum of the weights, and not by the number of
    /// rows. No partition can scale its weights that way on its own.
    pub fn with_relative_weights(self, has_relative_weights: bool) -> Self {
        Self { has_relative_weights, ..self }
    }

    /// Whether the [regularizer's scales](Self::with_regularizer_scales) are multiplied by the
    /// columns' weighted standard deviations. That of a constant column counts as 1.
    pub fn with_standardization(self, is_standardized: bool) -> Self {
        Self { is_standardized, ..self }
    }

    /// A warm start from the weights of each output in turn, unless they are worse than a constant model.
    pub fn with_initial(mut self, x: &[f64], intercepts: &[f64]) -> Self {
        self.options.start =
            Some(Start { x: x.to_vec(), intercepts: intercepts.to_vec(), duals: Vec::new() });
        self
    }

    /// Solves the problem, with a call of `round` for each round. It gets a message, and returns the
    /// [combined](super::combine) replies of all partitions.
    ///
    /// # Errors
    /// The first error of `round`, which ends the solve. Otherwise, if a reply does not fit its
    /// message, and as for [`Problem::solve`](crate::Problem::solve).
    pub fn solve<E: From<Error>>(
        &self,
        regularizer: &impl Regularizer<f64>,
        round: impl FnMut(&[f64]) -> std::result::Result<Vec<f64>, E>,
    ) -> std::result::Result<PartitionedSolution, E> {
        self.solve_with_progress(regularizer, round, |_| {})
    }

    /// [`solve`](Self::solve), with a call of `report` after each iteration.
    ///
    /// # Errors
    /// As for [`solve`](Self::solve).
    pub fn solve_with_progress<E: From<Error>>(
        &self,
        regularizer: &impl Regularizer<f64>,
        mut round: impl FnMut(&[f64]) -> std::result::Result<Vec<f64>, E>,
        mut report: impl FnMut(&Progress),
    ) -> std::result::Result<PartitionedSolution, E> {
        let (mut failure, mut rounds) = (None, 0);
        // The methods know only their own errors, so the engine's waits here while they unwind.
        let mut counted = |message: &[f64]| {
            rounds += 1;
            round(message).map_err(|error| failure = Some(error)).map_err(|()| Error::Message)
        };
        let outcome = self.engine(Link::new(&mut counted)).and_then(|mut engine| {
            let terms = penalty::Widened::new(regularizer, engine.dimension())?;
            engine.solve(&terms, |value| value, &mut report)
        });
        let Outcome { x, mut intercepts, objective, gap, status, iterations } =
            outcome.map_err(|error| failure.unwrap_or_else(|| error.into()))?;
        if self.loss.is_none() {
            centre_intercepts(&mut intercepts);
        }
        Ok(PartitionedSolution { x, intercepts, objective, gap, status, iterations, rounds })
    }

    fn engine<'b>(&self, mut link: Link<'b>) -> Result<Engine<'a, Remote<'b>>> {
        let (mut options, outputs) = (self.options.clone(), self.outputs);
        options.control.check()?;
        let has_classes = self.loss.is_some() || outputs >= 2;
        require("the number of classes", outputs as f64, has_classes, "at least 2")?;
        let survey = Survey::new(&mut link, outputs, None)?;
        let (columns, mut scales) = survey.columns(&mut link, options.has_intercept)?;
        if self.is_standardized {
            if !options.has_intercept {
                scales = survey.columns(&mut link, true)?.1;
            }
            if let Some(own) = &options.scales {
                check_length("regularizer scales", scales.len(), own.len())?;
                scales.iter_mut().zip(own).for_each(|(scale, own)| *scale *= own);
            }
            options.scales = Some(scales);
        }
        let Survey { rows, count, mass, mut centres, .. } = survey;
        let divisor = if self.has_relative_weights { mass } else { rows };
        let (totals, (bases, summary)) = if let Some(loss) = self.loss {
            centres[0] = if options.has_intercept { centres[0] } else { 0.0 };
            let totals = link.ask(Call::Summarize, &[divisor, centres[0]], TOTALS)?;
            let summary = summarize(&Widened::new(&loss), exactly(&totals)?)?;
            (totals, (centres.clone(), summary))
        } else {
            let totals = [count, mass / divisor];
            (totals.to_vec(), constant_model(&centres, totals, options.has_intercept))
        };
        let setup = Setup { divisor, centres, totals, columns };
        link.queue(Call::Prepare, &setup.encode(), 0);
        Engine::new(Remote::new(link, setup.columns, bases, summary), &options)
    }
}

impl fmt::Debug for PartitionedProblem<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PartitionedProblem").field("options", &self.options).finish_non_exhaustive()
    }
}
