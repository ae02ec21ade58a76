//! Options, data sets and models, in the terms of `prox-online`.

use std::sync::Arc;

use prox_conjugates::{AnyLoss, Loss as LossFunction};
use prox_families::Terms;
use prox_model_file::{ElasticNet, Settings};
use prox_online::{self as online, Earlier, Iterate, Learner, Losses, Sample};
use prox_penalties::Amounts;

use super::start::starts;
use crate::error::{Error, RowFault, check_length};
use crate::linear::{Coefficients, State};
use crate::loss::Loss;
use crate::objective::Objective;
use crate::settings::{Control, Formulation, Steps};

pub(crate) struct RowLosses<'a>(pub(crate) &'a Terms<'a>);

impl Losses for RowLosses<'_> {
    fn loss(&self, row: usize, score: usize) -> &AnyLoss<f64> {
        self.0.built_in(row, score)
    }

    fn function(&self) -> Option<&(dyn LossFunction<f64> + Sync)> {
        self.0.own_function
    }

    fn sample(&self, row: usize, score: usize) -> Sample<f64> {
        self.0.term(row, score).sample(1.0)
    }

    fn constant(&self, row: usize, score: usize) -> f64 {
        self.0.term(row, score).constant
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

pub(crate) fn settings(form: &Formulation<'_>, steps: &Steps<'_>) -> online::Settings {
    let scores = form.loss.learner_scores().expect("the options were validated");
    let (mut settings, Amounts { l1, l2, .. }) =
        (online::Settings::new(scores), form.penalties.amounts);
    (settings.l1, settings.l2) = (l1, l2);
    (settings.intercept, settings.standardize) = (form.intercept, form.standardize);
    (settings.step, settings.batch_size) = (steps.step, steps.batch_size);
    settings
}

/// Standardized weights are in units that more rows change, and a given step starts afresh.
fn continuable(form: &Formulation<'_>, steps: &Steps<'_>) -> Option<Settings<Loss>> {
    let Amounts { l1, l2, .. } = form.penalties.amounts;
    let settings =
        Settings { loss: form.loss, penalty: ElasticNet { l1, l2 }, intercept: form.intercept };
    (steps.step.is_none() && !form.standardize).then_some(settings)
}

/// The learner before the first chunk: in an update, with as much of the model's state as applies.
pub(super) fn new(form: &Formulation<'_>, steps: &Steps<'_>) -> Result<Learner, Error> {
    let Some(model) = steps.continued() else { return Ok(Learner::new(settings(form, steps))?) };
    let scores: Vec<_> = model.outputs().iter().map(|z| (z.weights(), z.intercept)).collect();
    let count = steps.initial_rows;
    let goes_on = |state: &State| {
        (state.rows(), state.scores()) == (count, scores.len())
            && state.settings.is_some_and(|own| Some(own) == continuable(form, steps))
    };
    let earlier = match model.state() {
        Some(state) if goes_on(state) => Earlier::Steps { state: &state.learnt, model: &scores },
        Some(state) => Earlier::Columns { state: &state.learnt, count },
        None => Earlier::Rows { count, mean_weight: steps.initial_mean_weight },
    };
    Ok(Learner::after(settings(form, steps), earlier)?)
}

/// Looks at a chunk before the steps on it, and makes room for its columns and classes.
pub(super) fn prepare(
    learner: &mut Learner,
    objective: &Objective<'_>,
    steps: &Steps<'_>,
) -> Result<(), Error> {
    let scores = objective.outputs().all().len();
    if !objective.form.loss.is_classification() {
        let earlier = steps.continued().map_or(0, |model| model.outputs().len());
        let known = Some(earlier.max(learner.scores())).filter(|&known| known > 0);
        check_length("targets in a row", known.unwrap_or(scores), scores)?;
    } else if learner.scores() == 1 && scores > 1 {
        learner.mirror_first();
    }
    let starts = starts(learner, objective, steps)?;
    Ok(learner.prepare(&objective.data.chunk(), &RowLosses(objective.terms()), &starts)?)
}

/// One pass. Returns the mean loss that each group of scores met.
pub(super) fn learn(
    learner: &mut Learner,
    objective: &Objective<'_>,
    control: &Control<'_>,
    order: &[usize],
    is_active: &(dyn Fn(usize) -> bool + Sync),
) -> Result<Vec<f64>, Error> {
    let (chunk, losses) = (objective.data.chunk(), RowLosses(objective.terms()));
    Ok(learner.learn(&chunk, &losses, order, is_active, control.cancellation)?)
}

pub(super) fn coefficients(learner: &Learner, k: usize, iterate: Iterate) -> Coefficients {
    let model = learner.model(k, iterate);
    Coefficients::new(model.weights, model.intercept)
}

/// The features of the initial model's dormant columns.
pub(super) fn dormant(steps: &Steps<'_>) -> Vec<prox_data::Feature> {
    steps.continued().and_then(|model| model.state()).map_or(Vec::new(), |own| own.dormant.clone())
}

/// What a model keeps of `learner`. `dormant` names the dormant columns, unless they were dropped.
pub(super) fn state(
    learner: &Learner,
    form: &Formulation<'_>,
    steps: &Steps<'_>,
    dormant: &[prox_data::Feature],
) -> Option<State> {
    let learnt = Arc::clone(learner.state()?);
    let dormant = dormant[..learnt.dormant()].to_vec();
    Some(State { learnt, settings: continuable(form, steps), dormant })
}
