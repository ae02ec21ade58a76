//! A problem whose rows are elsewhere.

use std::fmt;
use std::sync::Arc;

use prox_conjugates::Loss;
use prox_matrix::design::Standardization;
use prox_regularizers::Regularizer;
use prox_rows::cluster::{Remote, Round, Survey};

use crate::coordinates::{Coordinates, check_scales};
use crate::engine::Engine;
use crate::error::{Error, Result, require};
use crate::methods::Place;
use crate::options::{Options, option_methods, output_methods};
use crate::solution::{DatafitSolution, Method, Progress, Status};

/// The objective of a [`Problem`](crate::Problem) or a [`SoftmaxProblem`](crate::SoftmaxProblem), on
/// the rows of all [partitions](super::Partition) together. See the [module](super) for an example.
///
/// Up to 2500 unknowns a round returns the Hessian, which is only once for a quadratic loss. Beyond
/// that, each product with the Hessian is a round. The solve ends at its tolerance, however small
/// the problem is.
#[derive(Clone)]
#[must_use]
pub struct PartitionedProblem<'a> {
    is_softmax: bool,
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
    /// The largest gap that meets the tolerance here, as [`Status::Converged`] defines it.
    pub allowed_gap: f64,
    /// How the solve ended.
    pub status: Status,
    /// The number of Newton steps.
    pub iterations: usize,
    /// The number of calls of the engine.
    pub rounds: usize,
    /// The methods that ran, in order.
    pub methods: Vec<Method>,
}

impl<'a> PartitionedProblem<'a> {
    /// The mean of this loss, which every partition must have too.
    pub fn new(_loss: &'a dyn Loss<f64>) -> Self {
        Self::of_outputs(1)
    }

    /// The mean loss of [partitions](super::Partition::of_outputs) with so many scores in a row.
    pub fn of_outputs(outputs: usize) -> Self {
        Self { is_softmax: false, ..Self::softmax(outputs) }
    }

    /// The mean softmax loss of so many classes.
    pub fn softmax(classes: usize) -> Self {
        let (has_relative_weights, is_standardized) = (false, false);
        let (outputs, options) = (classes, Options::DEFAULT);
        Self { is_softmax: true, outputs, has_relative_weights, is_standardized, options }
    }

    option_methods!(f64);
    output_methods!();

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
        let mut rounds = 0;
        let counted = |message: &[f64]| {
            rounds += 1;
            round(message)
        };
        let DatafitSolution {
            x,
            intercepts,
            objective,
            gap,
            allowed_gap,
            status,
            iterations,
            work,
        } = self.with_engine(counted, |engine, place| {
            self.options.start.iter().try_for_each(|start| engine.start_from(place, start))?;
            engine.solve(place, &engine.penalty(regularizer)?, &mut report)
        })?;
        Ok(PartitionedSolution {
            x,
            intercepts,
            objective,
            gap,
            allowed_gap,
            status,
            iterations,
            rounds,
            methods: work.methods,
        })
    }

    /// The [threshold](crate::Path::threshold) of `regularizer`, at which a path starts.
    ///
    /// # Errors
    /// As for [`solve`](Self::solve).
    pub fn threshold<E: From<Error>>(
        &self,
        regularizer: &impl Regularizer<f64>,
        round: impl FnMut(&[f64]) -> std::result::Result<Vec<f64>, E>,
    ) -> std::result::Result<Option<f64>, E> {
        self.with_engine(round, |engine, place| engine.threshold(place, regularizer))
    }

    /// The methods know only their own errors, so that of `round` waits here while they unwind.
    fn with_engine<R, E: From<Error>>(
        &self,
        mut round: impl FnMut(&[f64]) -> std::result::Result<Vec<f64>, E>,
        work: impl FnOnce(&mut Engine<'a>, &mut Place<'_, '_>) -> Result<R>,
    ) -> std::result::Result<R, E> {
        let mut failure = None;
        let mut ask = |message: &[f64]| {
            round(message)
                .map_err(|error| failure = Some(error))
                .map_err(|()| prox_rows::Error::Message)
        };
        let result = self
            .prepare(&mut ask)
            .and_then(|(mut engine, mut rows)| work(&mut engine, &mut Place::Elsewhere(&mut rows)));
        result.map_err(|error| failure.unwrap_or_else(|| error.into()))
    }

    fn prepare<'b>(&self, round: Round<'b>) -> Result<(Engine<'a>, Remote<'b>)> {
        let (&Options { has_intercept, control, .. }, outputs) = (&self.options, self.outputs);
        control.check()?;
        require(
            "the number of classes",
            outputs as f64,
            !self.is_softmax || outputs >= 2,
            "at least 2",
        )?;
        require("the number of outputs", outputs as f64, outputs >= 1, "at least 1")?;
        let mut survey = Survey::new(round, outputs)?;
        let (moments, d) = (survey.moments(has_intercept)?, survey.columns());
        let mut scales = self.options.scales.clone();
        scales.iter().try_for_each(|scales| check_scales(scales, d))?;
        if self.is_standardized {
            let shifted = if has_intercept { &moments } else { &survey.moments(true)? };
            let pairs = scales.get_or_insert_with(|| vec![1.0; d]).iter_mut().enumerate();
            pairs.for_each(|(j, scale)| *scale *= shifted.column(j).standard_unit());
        }
        let bases = if has_intercept { survey.intercepts.clone() } else { vec![0.0; outputs] };
        let columns = Standardization::new(moments, scales.as_deref());
        let coordinates = Coordinates::new(columns, scales.as_deref(), bases);
        let divisor = if self.has_relative_weights { survey.mass } else { survey.rows };
        let (summary, rows) =
            survey.prepare(divisor, &coordinates.bases, Arc::clone(&coordinates.columns))?;
        Ok((Engine::new(coordinates, summary, &self.options), rows))
    }
}

impl fmt::Debug for PartitionedProblem<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PartitionedProblem").field("options", &self.options).finish_non_exhaustive()
    }
}
