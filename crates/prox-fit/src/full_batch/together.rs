//! Scores that are one problem: those of softmax, of targets under a joint penalty, or of Cox's rows.

use prox_datafits::{Margins, Softmax};
use prox_regularizers::AnyRegularizer;
use prox_solve::{Datafit, DatafitProblem, DatafitSolution};

use super::{FullBatch, Run, Solved, configured, start};
use crate::separation::{is_separated_by, runaway_direction};
use crate::{Coefficients, Error, SparseFit};

type Problem<'a> = DatafitProblem<'a, &'a (dyn Datafit + Sync)>;

/// The solution under each regularizer.
pub(super) fn solve(batch: &FullBatch<'_>, run: &Run<'_>) -> Result<Vec<SparseFit>, Error> {
    let (objective, columns) = (&batch.objective, batch.matrix.columns());
    let scores = 0..objective.outputs.all().len();
    let has_runaway = scores.clone().any(|k| runaway_direction(objective, k).is_some());
    let group = objective.of(scores);
    with_problem(batch, |mut problem, constant| {
        if let Some(initial) = run.initial {
            let starts = objective.outputs.all().iter();
            let starts = starts.map(|&output| start(batch.options, columns, initial, output));
            let (weights, intercepts): (Vec<_>, Vec<_>) =
                starts.map(|start| (start.weights, start.intercept)).unzip();
            problem = problem.with_initial(&weights.concat(), &intercepts);
        }
        let mut path = problem.path()?;
        run.each(0, |regularizer, report| {
            let solution = path.solve_with_progress(regularizer, |state| {
                report(state.iteration, state.objective + constant);
            });
            let DatafitSolution { x, intercepts, objective, gap, status, iterations, .. } =
                solution?;
            let output = |(k, &intercept): (usize, &f64)| {
                let intercept = if batch.objective.cox.is_some() { 0.0 } else { intercept };
                Coefficients::new(x[k * columns..][..columns].to_vec(), intercept)
            };
            let outputs: Vec<_> = intercepts.iter().enumerate().map(output).collect();
            let is_separated = has_runaway || is_separated_by(group, &outputs);
            Ok(Solved { outputs, objective, constant, gap, status, iterations, is_separated })
        })
    })
}

pub(super) fn threshold(
    batch: &FullBatch<'_>,
    regularizer: &AnyRegularizer<f64>,
) -> Result<Option<f64>, Error> {
    with_problem(batch, |problem, _| Ok(problem.path()?.threshold(regularizer)?))
}

/// Lends the problem, with what the reported objective exceeds the solver's by.
fn with_problem<R>(
    batch: &FullBatch<'_>,
    work: impl FnOnce(Problem<'_>, f64) -> Result<R, Error>,
) -> Result<R, Error> {
    let (objective, rows) = (&batch.objective, batch.data.len());
    let scores = objective.outputs.all().len();
    let lend = |datafit: &(dyn Datafit + Sync), constant| {
        let problem = configured!(batch, DatafitProblem::new(batch.matrix, datafit));
        // An intercept changes nothing for Cox, but with one the solver centres the columns.
        let has_intercept = batch.options.intercept || objective.cox.is_some();
        work(problem.with_joint(batch.options.is_joint()).with_intercept(has_intercept), constant)
    };
    let refusal = |error| Error::from(prox_solve::Error::from(error));
    if let Some(cox) = &objective.cox {
        lend(cox, 0.0)
    } else if batch.options.loss.joins_classes() {
        let labels = Vec::from_iter((0..rows).map(|i| batch.data.class(i)));
        let softmax = Softmax::new(&labels, scores).map_err(refusal)?;
        lend(&softmax.with_weights(&batch.weights, rows as f64).map_err(refusal)?, 0.0)
    } else {
        let (samples, constant) = objective.samples(0..scores, |i| batch.weights[i]);
        let functions = objective.functions(0..scores);
        let margins = match &functions[..] {
            [loss] => Margins::new(&samples, loss),
            losses => Margins::by_row(&samples, losses),
        };
        lend(
            &margins.and_then(|own| own.with_outputs(scores)).map_err(refusal)?.in_parallel(),
            constant / rows as f64,
        )
    }
}
