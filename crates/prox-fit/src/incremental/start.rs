//! Where the steps on a score start.

use std::cell::LazyCell;

use prox_families::{Output, normalize};
use prox_online::{Affine, Iterate, Learner};

use crate::error::Error;
use crate::objective::Objective;
use crate::settings::Steps;

/// The starting point of each score that `learner` lacks: that of the initial model, or a constant.
pub(super) fn starts(
    learner: &Learner,
    objective: &Objective<'_>,
    steps: &Steps<'_>,
) -> Result<Vec<Affine>, Error> {
    let (form, outputs) = (&objective.form, objective.outputs().all());
    let initial = |&output: &Output| {
        let model = steps.initial?;
        let is_new = matches!(output, Output::Class(class) if Some(class) >= model.class_count());
        (!is_new).then(|| model.start_for(output)).map(|z| Affine::new(z.weights, z.intercept))
    };
    let mut starts: Vec<_> = outputs.iter().skip(learner.scores()).map_while(initial).collect();
    let new = learner.scores() + starts.len()..outputs.len();
    if new.is_empty() || !form.intercept || steps.step.is_some() {
        starts.extend(new.map(|_| Affine::default()));
        return Ok(starts);
    }
    let fractions = &objective.data.response.fractions()?;
    let constants = match form.loss.is_classification() {
        true => class_constants(learner, objective, steps, fractions, &starts),
        false => new.map(|k| objective.terms().typical_score(fractions, k)).collect(),
    };
    starts.extend(constants.into_iter().map(|intercept| Affine::new(Vec::new(), intercept)));
    Ok(starts)
}

/// The best constant score of each class after those of `learner` and `starts`. It is for the chunk
/// and the earlier rows of an update, none of which had the class. Earlier rows of the same stream
/// do not count, as it may be sorted.
fn class_constants(
    learner: &Learner,
    objective: &Objective<'_>,
    steps: &Steps<'_>,
    fractions: &[f64],
    starts: &[Affine],
) -> Vec<f64> {
    let (Objective { data, form, .. }, response) = (objective, &objective.data.response);
    let (rows, mean_weight) = (response.counted().count() as f64, response.mean_weight());
    let earlier = match learner.state().filter(|state| state.rows() > 0) {
        _ if steps.continued().is_none() => 0.0,
        Some(state) => state.rows() as f64 * (state.mean_weight() / mean_weight),
        None => {
            let ratio = steps.initial_mean_weight.map_or(1.0, |earlier| earlier / mean_weight);
            steps.initial_rows as f64 * ratio
        }
    };
    // The mean of ln Σ exp(zₖ) over the classes so far.
    let level = LazyCell::new(|| {
        let known =
            Vec::from_iter((0..learner.scores()).map(|k| learner.model(k, Iterate::Averaged)));
        let log_total = |i| {
            let score = |z: &Affine| data.rows.row(i).dot(&z.weights) + z.intercept;
            let mut scores: Vec<f64> = known.iter().chain(starts).map(score).collect();
            let Some(&first) = scores.first() else { return 0.0 };
            normalize(&mut scores);
            fractions[i] * (first - scores[0])
        };
        response.counted().map(log_total).sum::<f64>()
    });
    let constant = |&output: &Output| {
        // Either side counts as one row at least, so that the score is finite.
        let own =
            response.counted().filter(|&i| response.target(i, output) > 0.0).map(|i| fractions[i]);
        let own = (rows * own.sum::<f64>()).max(1.0);
        let rest = (earlier + rows - own).clamp(1.0, f64::MAX);
        form.loss.definition().link.class_constant(own, rest, || *level)
    };
    objective.outputs().all()[learner.scores() + starts.len()..].iter().map(constant).collect()
}
