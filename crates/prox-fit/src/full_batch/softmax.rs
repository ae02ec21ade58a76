//! The scores of all classes as one problem.

use prox_regularizers::AnyRegularizer;
use prox_solve::{SoftmaxProblem, SoftmaxSolution};

use super::{FullBatch, Run, Solved, configured, start};
use crate::separation::{is_separated_by, runaway_direction};
use crate::{Coefficients, Error, SparseFit};

/// The solution under each regularizer.
pub(super) fn solve(batch: &FullBatch<'_>, run: &Run<'_>) -> Result<Vec<SparseFit>, Error> {
    let (objective, mut problem) = (&batch.objective, problem(batch)?);
    let classes = 0..objective.outputs.all().len();
    if let Some(initial) = run.initial {
        let starts = (objective.outputs.all().iter())
            .map(|&class| start(batch.options, batch.matrix.columns(), initial, class));
        let (weights, intercepts): (Vec<_>, Vec<_>) =
            starts.map(|start| (start.weights, start.intercept)).unzip();
        problem = problem.with_initial(&weights.concat(), &intercepts);
    }
    let (mut path, columns) = (problem.path()?, batch.matrix.columns());
    let has_runaway_class = classes.clone().any(|k| runaway_direction(objective, k).is_some());
    let group = objective.of(classes);
    run.each(0, |regularizer, report| {
        let solution =
            path.solve_with_progress(regularizer, |state| report(state.iteration, state.objective));
        let SoftmaxSolution { x, intercepts, objective, gap, status, iterations, .. } = solution?;
        let output = |(class, &intercept): (usize, &f64)| {
            Coefficients::new(x[class * columns..][..columns].to_vec(), intercept)
        };
        let outputs: Vec<_> = intercepts.iter().enumerate().map(output).collect();
        let is_separated = has_runaway_class || is_separated_by(group, &outputs);
        Ok(Solved { outputs, objective, constant: 0.0, gap, status, iterations, is_separated })
    })
}

pub(super) fn threshold(
    batch: &FullBatch<'_>,
    regularizer: &AnyRegularizer<f64>,
) -> Result<Option<f64>, Error> {
    Ok(problem(batch)?.path()?.threshold(regularizer)?)
}

fn problem<'a>(batch: &'a FullBatch<'_>) -> Result<SoftmaxProblem<'a>, Error> {
    let labels: Vec<usize> = (0..batch.data.len()).map(|i| batch.data.class(i)).collect();
    let problem = SoftmaxProblem::new(batch.matrix, &labels, batch.objective.outputs.all().len())?;
    Ok(configured!(batch, problem.with_weights(&batch.weights)))
}
