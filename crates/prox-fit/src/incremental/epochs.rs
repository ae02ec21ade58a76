//! Passes over rows in memory, and when to stop them.

use std::sync::Arc;

use prox_footprint::Sizes;
use prox_matrix::parallel;
use prox_online::{Iterate, Learner};
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;

use super::learner;
use crate::footprint::Footprint;
use crate::full_batch::FullBatch;
use crate::objective::Objective;
use crate::report::Evidence;
use crate::settings::{Control, Formulation, Steps};
use crate::{Coefficients, Dataset, Error, Fit, LinearModel, Progress, Report, Status};

/// With no limit of the user's, passes go on until this many rows are seen, within `DEFAULT_EPOCHS`.
const DEFAULT_ROWS: usize = 1 << 19;
const DEFAULT_EPOCHS: [usize; 2] = [8, 1024];

/// An error that falls like `1/√t` is `1/(√2 − 1)` times its decrease since `t/2`.
const ERROR_PER_DECREASE: f64 = 2.5;

/// The fit that certifies convergence is solved to this fraction of the tolerance.
const REFERENCE_TOLERANCE: f64 = 0.1;

/// The passes of one group of scores.
#[derive(Clone, Default)]
struct Run {
    /// The objective after 1, 2, 4, … passes.
    history: Vec<f64>,
    result: Option<(Vec<Coefficients>, Report)>,
}

/// A group's model after some passes.
struct Snapshot {
    model: Vec<Coefficients>,
    objective: f64,
    /// Whether the objective has ceased to decrease, be it at its least value or not.
    is_plateau: bool,
}

pub(crate) fn fit(
    data: &Dataset<'_>,
    form: Formulation<'_>,
    control: Control<'_>,
    steps: Steps<'_>,
    progress: &(dyn Fn(Progress) + Sync),
) -> Result<Fit, Error> {
    let count = form.check(data)?;
    Footprint::of_rows(&data.rows, &form, count).check_for("a fit", Sizes::steps)?;
    let whole = &Objective::new(data, form, count)?;
    let mut learner = learner::new(&form, &steps)?;
    learner::prepare(&mut learner, whole, &steps)?;

    let mut order: Vec<usize> = data.response.counted().collect();
    let [fewest, most] = DEFAULT_EPOCHS;
    let epochs = control.epochs.unwrap_or(match steps.initial {
        Some(_) => 1,
        None => (DEFAULT_ROWS / order.len()).clamp(fewest, most),
    });
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(steps.seed_after(steps.earlier_rows()));
    let mut runs = vec![Run::default(); whole.outputs().groups().len()];
    let (mut bounds, mut is_stalled) = (Vec::new(), false);
    for passes in 1..=epochs {
        let is_active: Vec<bool> = runs.iter().map(|run| run.result.is_none()).collect();
        if !is_active.contains(&true) {
            break;
        }
        order.shuffle(&mut rng);
        let losses = learner::learn(&mut learner, whole, &control, &order, &|k| is_active[k])?;
        for output in (0..runs.len()).filter(|&k| is_active[k]) {
            let objective = losses[output];
            progress(Progress::new(output, runs.len(), passes, objective));
        }
        if !(passes.is_power_of_two() || passes == epochs) {
            continue;
        }
        let active = runs.iter_mut().enumerate().filter(|(k, _)| is_active[*k]);
        let candidate = |(k, run): (usize, &mut Run)| {
            let evaluator = Evaluator {
                learner: &learner,
                objective: whole,
                steps,
                tol: control.tol,
                group: k,
            };
            (k, evaluator.candidate(&mut run.history, passes, passes == epochs))
        };
        for (k, candidate) in parallel::map(active, candidate) {
            let Some(Snapshot { model, objective, is_plateau }) = candidate else { continue };
            let is_separated = steps.continued().is_none()
                && whole.is_separated_by(whole.outputs().group(k), &model);
            if is_plateau && !is_separated && bounds.is_empty() {
                bounds = lower_bounds(whole, control)?;
            }
            let gap = bounds.get(whole.outputs().group(k).start).and_then(|bound: &Bound| {
                let (gap, rounding) =
                    (objective - bound.least, f64::EPSILON * runs[k].history[0].abs());
                (is_plateau && gap <= bound.allowed_gap + rounding).then_some(gap.max(0.0))
            });
            let status =
                Evidence { is_certified: gap.is_some(), is_separated, has_no_minimizer: false }
                    .status();
            // The user's step sizes only shrink, so a fit that has stalled with them stays so.
            let has_stalled = is_plateau && steps.step.is_some();
            is_stalled |= has_stalled && status == Status::NotConverged;
            if status != Status::NotConverged || has_stalled || passes == epochs {
                let gap = gap.filter(|_| !is_separated);
                runs[k].result = Some((model, Report { objective, passes, status, gap }));
            }
        }
    }

    let (mut outputs, mut reports) = (Vec::new(), Vec::new());
    for (model, report) in runs.into_iter().filter_map(|run| run.result) {
        if !report.objective.is_finite() {
            return Err(Error::Overflow);
        }
        outputs.extend(model);
        reports.resize(outputs.len(), report);
    }
    let mut model = LinearModel::fitted(form.loss, outputs)?;
    let state = learner::state(&learner, &form, &steps, &learner::dormant(&steps));
    drop(learner);
    if let Some(mut state) = state {
        state.finish(epochs == 1);
        model.set_state(Arc::new(state));
    }
    Ok(Fit { is_stalled, ..Fit::new(model, reports) })
}

/// Measures one group of scores.
struct Evaluator<'a> {
    learner: &'a Learner,
    objective: &'a Objective<'a>,
    steps: Steps<'a>,
    tol: f64,
    group: usize,
}

impl Evaluator<'_> {
    fn measure(&self, iterate: Iterate) -> (Vec<Coefficients>, f64) {
        let Self { learner, objective, steps, group, .. } = *self;
        let scores = objective.outputs().group(group);
        let mut model: Vec<_> =
            scores.clone().map(|k| learner::coefficients(learner, k, iterate)).collect();
        // Only an update keeps the weights of columns that the rows lack.
        if steps.continued().is_none() {
            model
                .iter_mut()
                .for_each(|output| output.weights.truncate(objective.data.rows.columns()));
        }
        let value = objective.value(scores, &model, |j| learner.penalty_unit(j));
        (model, value)
    }

    /// The model to return, if this is the last pass or the objective has reached a plateau.
    fn candidate(&self, history: &mut Vec<f64>, passes: usize, is_last: bool) -> Option<Snapshot> {
        // After few steps, or with no noise to average out, the last iterate is the better. But the
        // objective leaves out the earlier rows of an update, and a single pass is a stream.
        let Self { tol, steps, .. } = *self;
        let may_be_last = steps.continued().is_none() && (passes > 1 || steps.step.is_some());
        let (averaged, last) = rayon::join(
            || self.measure(Iterate::Averaged),
            || may_be_last.then(|| self.measure(Iterate::Last)),
        );
        let (mut model, mut objective) = averaged;
        if passes.is_power_of_two() {
            history.push(objective);
        }
        let mut is_plateau = is_plateau(history, tol);
        if !(is_plateau || is_last) {
            return None;
        }
        if let Some(last) = last.filter(|last| last.1 < objective || objective.is_nan()) {
            is_plateau &= last.1 >= objective - tol * objective.abs();
            (model, objective) = last;
        }
        Some(Snapshot { model, objective, is_plateau })
    }
}

/// Whether the objectives after 1, 2, 4, … passes decrease ever more slowly, with less than `tol`
/// to come. Steps that are too short give growing decreases, however small.
fn is_plateau(history: &[f64], tol: f64) -> bool {
    let [.., first, second, third, last] = *history else { return false };
    let decreases = [first - second, (second - third).abs(), (third - last).abs()];
    let recent = decreases[1].max(decreases[2]);
    last == 0.0 || decreases[0] > recent && ERROR_PER_DECREASE * recent <= tol * last.abs()
}

/// What the full-batch method shows of the objective of one score.
#[derive(Clone, Copy)]
struct Bound {
    least: f64,
    /// The largest distance from that which meets the tolerance.
    allowed_gap: f64,
}

/// The steps cannot tell a minimum from a valley that is too flat for them, so they need these.
fn lower_bounds(whole: &Objective<'_>, control: Control<'_>) -> Result<Vec<Bound>, Error> {
    let tol = (REFERENCE_TOLERANCE * control.tol).max(f64::MIN_POSITIVE);
    let finer = Control { tol, epochs: None, ..control };
    let none = Bound { least: f64::NEG_INFINITY, allowed_gap: 0.0 };
    let bound = |(report, allowed): (&Report, &f64)| {
        let bound = |gap: f64| {
            let least = report.objective - gap;
            Bound {
                least,
                allowed_gap: (allowed / REFERENCE_TOLERANCE).min(control.tol * least.abs()),
            }
        };
        report.gap.map_or(none, bound)
    };
    let batch = FullBatch::checked(&whole.data, whole.form, finer, Footprint::check_solve);
    match batch.and_then(|batch| batch.fit(None, &|_| {})) {
        Ok(fit) => Ok(fit.reports.iter().zip(&fit.allowed_gaps).map(bound).collect()),
        Err(Error::Cancelled) => Err(Error::Cancelled),
        // The steps have a model to return, whatever the solver makes of the problem.
        Err(_) => Ok(vec![none; whole.outputs().all().len()]),
    }
}
