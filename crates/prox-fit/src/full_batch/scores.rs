//! Scores that are each a problem of their own: a regression, or one class against the rest.

use prox_regularizers::AnyRegularizer;
use prox_solve::{Problem, Solution, Status};
use rayon::prelude::*;

use super::{FullBatch, Run, Solved, configured, start};
use crate::objective::Function;
use crate::separation::{is_separated_by, runaway};
use crate::{Coefficients, Error, SparseFit};

struct Score<'a> {
    output: usize,
    problem: Problem<'a, f64, &'a Function<'a>>,
    /// What the reported objective exceeds the solver's by.
    constant: f64,
}

/// For each score, its solution under each regularizer.
pub(super) fn solve(batch: &FullBatch<'_>, run: &Run<'_>) -> Result<Vec<Vec<SparseFit>>, Error> {
    for_each_score(batch, |Score { output, mut problem, constant }| {
        if let Some(model) = runaway(&batch.objective, output) {
            let at_infimum = || Solved {
                outputs: vec![model.clone()],
                objective: 0.0,
                constant,
                gap: None,
                status: Status::NoMinimizer,
                iterations: 0,
                is_separated: true,
            };
            return run.each(output, |_, _| Ok(at_infimum()));
        }
        let target = batch.objective.outputs.all()[output];
        if let Some(start) =
            run.initial.map(|initial| start(batch.options, batch.matrix.columns(), initial, target))
        {
            problem = problem.with_initial(&start.weights, start.intercept);
        }
        let mut path = problem.parallel_path()?;
        run.each(output, |regularizer, report| {
            let solution = path.solve_with_progress(regularizer, |state| {
                report(state.iteration, state.objective + constant);
            });
            let Solution { x, intercept, objective, gap, status, iterations, .. } = solution?;
            let model = vec![Coefficients::new(x, intercept)];
            let is_separated = is_separated_by(batch.objective.of(output..output + 1), &model);
            Ok(Solved {
                outputs: model,
                objective,
                constant,
                gap,
                status,
                iterations,
                is_separated,
            })
        })
    })
}

pub(super) fn threshold(
    batch: &FullBatch<'_>,
    regularizer: &AnyRegularizer<f64>,
) -> Result<Option<f64>, Error> {
    let thresholds = for_each_score(batch, |score| {
        Ok(score.problem.parallel_path()?.threshold(regularizer)?)
    })?;
    Ok(thresholds.into_iter().try_fold(0.0, |most: f64, own| Some(most.max(own?))))
}

/// The results are in order, so that the first error is the same for any number of threads.
fn for_each_score<R: Send>(
    batch: &FullBatch<'_>,
    work: impl Fn(Score<'_>) -> Result<R, Error> + Sync,
) -> Result<Vec<R>, Error> {
    let one = |output: usize| {
        batch.options.check_cancelled()?;
        let (samples, total) = batch.objective.samples(output..output + 1, |i| batch.weights[i]);
        let functions = batch.objective.functions(output..output + 1);
        let problem = match &functions[..] {
            [loss] => Problem::new(batch.matrix, &samples, loss)?,
            losses => Problem::by_row(batch.matrix, &samples, losses)?,
        };
        let constant = total / samples.len() as f64;
        work(Score { output, problem: configured!(batch, problem), constant })
    };
    match batch.objective.outputs.all().len() {
        1 => Ok(vec![one(0)?]),
        outputs => (0..outputs).into_par_iter().map(one).collect::<Vec<_>>().into_iter().collect(),
    }
}
