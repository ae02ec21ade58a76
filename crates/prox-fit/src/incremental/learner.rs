//! Options, data sets and models, in the terms of `prox-online`.

use std::sync::Arc;

use prox_conjugates::{AnyLoss, Loss as LossFunction};
use prox_online::{self as online, Earlier, Iterate, Learner, Losses, Sample, Scores};

use super::start::starts;
use crate::error::{Error, RowFault, check_length};
use crate::linear::Coefficients;
use crate::objective::Objective;
use crate::options::Options;
use crate::state::{ElasticNet, Settings, State};

impl Losses for Objective<'_> {
    fn loss(&self, row: usize, score: usize) -> &AnyLoss<f64> {
        self.built_in(row, score)
    }

    fn function(&self) -> Option<&(dyn LossFunction<f64> + Sync)> {
        self.options.loss_function()
    }

    fn sample(&self, row: usize, score: usize) -> Sample<f64> {
        self.term(row, score).sample(1.0)
    }

    fn constant(&self, row: usize, score: usize) -> f64 {
        self.term(row, score).constant
    }
}

impl From<online::Error> for Error {
    fn from(error: online::Error) -> Self {
        match error {
            online::Error::Step { row, cause, .. } => RowFault::Step(cause).at(row),
            online::Error::Overflow => Self::Overflow,
            online::Error::Memory => Self::Memory,
            online::Error::Cancelled => Self::Cancelled,
            error => Self::Problem(error.to_string()),
        }
    }
}

pub(crate) fn settings(options: &Options) -> online::Settings {
    let mut settings = online::Settings::new(match options.loss {
        loss if loss.joins_classes() => Scores::Softmax,
        loss if loss.is_of_residual() => Scores::Residuals,
        _ => Scores::Unitless,
    });
    (settings.l1, settings.l2, settings.step) = (options.l1, options.l2, options.step);
    (settings.intercept, settings.standardize) = (options.intercept, options.standardize);
    settings.batch_size = options.batch_size.unwrap_or(1);
    settings
}

/// Standardized weights are in units that more rows change, and a given step starts afresh.
pub(super) fn continuable(options: &Options) -> Option<Settings> {
    let Options { loss, l1, l2, intercept, .. } = *options;
    let settings = Settings { loss, penalty: ElasticNet { l1, l2 }, intercept };
    (options.step.is_none() && !options.standardize).then_some(settings)
}

/// The learner before the first chunk: in an update, with as much of the model's state as applies.
pub(super) fn new(options: &Options) -> Result<Learner, Error> {
    let Some(model) = options.continued() else { return Ok(Learner::new(settings(options))?) };
    let scores: Vec<_> = model.outputs().iter().map(|z| (z.weights(), z.intercept)).collect();
    let count = options.initial_rows;
    let goes_on = |state: &State| {
        (state.rows(), state.scores()) == (count, scores.len())
            && state.settings.is_some_and(|own| Some(own) == continuable(options))
    };
    let earlier = match model.state() {
        Some(state) if goes_on(state) => Earlier::Steps { state: &state.learnt, model: &scores },
        Some(state) => Earlier::Columns { state: &state.learnt, count },
        None => Earlier::Rows { count, mean_weight: options.initial_mean_weight },
    };
    Ok(Learner::after(settings(options), earlier)?)
}

/// Looks at a chunk before the steps on it, and makes room for its columns and classes.
pub(super) fn prepare(learner: &mut Learner, objective: &Objective<'_>) -> Result<(), Error> {
    let (options, scores) = (objective.options, objective.outputs.all().len());
    if !options.loss.is_classification() {
        let earlier = options.continued().map_or(0, |model| model.outputs().len());
        let known = Some(earlier.max(learner.scores())).filter(|&known| known > 0);
        check_length("targets in a row", known.unwrap_or(scores), scores)?;
    } else if learner.scores() == 1 && scores > 1 {
        learner.mirror_first();
    }
    let starts = starts(learner, objective)?;
    Ok(learner.prepare(&objective.data.chunk(), objective, &starts)?)
}

/// One pass. Returns the mean loss that each group of scores met.
pub(super) fn learn(
    learner: &mut Learner,
    objective: &Objective<'_>,
    order: &[usize],
    is_active: &(dyn Fn(usize) -> bool + Sync),
) -> Result<Vec<f64>, Error> {
    let cancellation = objective.options.cancellation.as_ref().map(|flag| flag.get());
    Ok(learner.learn(&objective.data.chunk(), objective, order, is_active, cancellation)?)
}

pub(super) fn coefficients(learner: &Learner, k: usize, iterate: Iterate) -> Coefficients {
    let model = learner.model(k, iterate);
    Coefficients::new(model.weights, model.intercept)
}

/// The features of the initial model's dormant columns.
pub(super) fn dormant(options: &Options) -> Vec<prox_data::Feature> {
    options
        .continued()
        .and_then(|model| model.state())
        .map_or(Vec::new(), |own| own.dormant.clone())
}

/// What a model keeps of `learner`. `dormant` names the dormant columns, unless they were dropped.
pub(super) fn state(
    learner: &Learner,
    options: &Options,
    dormant: &[prox_data::Feature],
) -> Option<State> {
    let learnt = Arc::clone(learner.state()?);
    let dormant = dormant[..learnt.dormant()].to_vec();
    Some(State { learnt, settings: continuable(options), dormant })
}
