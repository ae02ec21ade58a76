//! What goes into one solve and what comes out of it, wherever the rows are.

use prox_families::Output;
use prox_penalties::{Penalties, Ray};
use prox_solve::{self as solve, Work};

use crate::report::Evidence;
use crate::settings::Formulation;
use crate::sparse::{SparseCoefficients, SparseFit};
use crate::{Coefficients, Error, LinearModel, Loss, Report, Status};

/// The penalties of one solve.
#[derive(Clone, Copy)]
pub(crate) struct Point<'a> {
    pub(crate) penalties: Penalties<'a>,
    /// Their value, along a path.
    pub(crate) candidate: Option<f64>,
    /// Whether they are that value times a regularizer that takes time to prepare.
    is_multiple: bool,
}

impl<'a> Point<'a> {
    pub(crate) fn single(penalties: Penalties<'a>) -> [Self; 1] {
        [Self { penalties, candidate: None, is_multiple: false }]
    }

    pub(crate) fn along(ray: &Ray<'a>, values: &[f64]) -> Vec<Self> {
        let is_multiple = !(ray.fixed.is_penalized() || ray.at(1.0).is_elastic_net());
        let point = |&own| Self { penalties: ray.at(own), candidate: Some(own), is_multiple };
        values.iter().map(point).collect()
    }

    /// The penalty as a multiple of that at the `first` point of a path, if that saves time.
    pub(crate) fn multiple_of(&self, first: &Self) -> Option<f64> {
        Some(self.candidate? / first.candidate?).filter(|t| self.is_multiple && t.is_normal())
    }
}

/// The weights of `initial` for these outputs in turn, cut or padded to the columns, and its intercepts.
pub(crate) fn start(
    form: &Formulation<'_>,
    columns: usize,
    initial: &LinearModel,
    outputs: &[Output],
) -> (Vec<f64>, Vec<f64>) {
    let (mut weights, mut intercepts) = (Vec::new(), Vec::new());
    for start in outputs.iter().map(|&output| initial.start_for(output)) {
        intercepts.push(if form.intercept { start.intercept } else { 0.0 });
        weights.extend(start.weights);
        weights.resize(intercepts.len() * columns, 0.0);
    }
    (weights, intercepts)
}

/// The result of one solve: for one group of scores.
pub(crate) struct Solved {
    pub(crate) outputs: Vec<Coefficients>,
    /// The mean loss plus the penalty.
    pub(crate) objective: f64,
    pub(crate) gap: Option<f64>,
    pub(crate) allowed_gap: f64,
    pub(crate) status: solve::Status,
    pub(crate) iterations: usize,
    pub(crate) work: Work,
    /// Whether a class, or every outcome, is parted from the rest, so that no model is best.
    pub(crate) is_separated: bool,
}

impl Solved {
    /// The scores of a solution that has the weights `x` of each in turn.
    pub(crate) fn outputs(loss: Loss, mut x: Vec<f64>, intercepts: &[f64]) -> Vec<Coefficients> {
        let columns = x.len() / intercepts.len();
        let output = |(k, &intercept): (usize, &f64)| {
            let weights = if k == 0 { std::mem::take(&mut x) } else { x.split_off(k * columns) };
            Coefficients::new(weights, if loss.has_intercept() { intercept } else { 0.0 })
        };
        let mut outputs: Vec<_> = intercepts.iter().enumerate().rev().map(output).collect();
        outputs.reverse();
        outputs
    }

    pub(crate) fn into_fit(self, loss: Loss) -> Result<SparseFit, Error> {
        let (status, scores) = (self.status()?, self.outputs.len());
        if !(self.objective.is_finite() && self.outputs.iter().all(Coefficients::is_finite)) {
            return Err(Error::Overflow);
        }
        let gap = self.gap.filter(|_| status != Status::NoOptimum);
        let report = Report { objective: self.objective, passes: self.iterations, status, gap };
        // The targets of a joint fit have equal parts of it, and each of its classes has it all.
        let parts = if loss.is_classification() { 1.0 } else { scores as f64 };
        let part =
            Report { objective: self.objective / parts, gap: gap.map(|gap| gap / parts), ..report };
        let sparse = |own: &Coefficients| SparseCoefficients::new(&own.weights, own.intercept);
        Ok(SparseFit {
            outputs: self.outputs.iter().map(sparse).collect(),
            report,
            is_stalled: status == Status::NotConverged
                && matches!(self.status, solve::Status::Stalled | solve::Status::Estimated),
            work: self.work,
            reports: vec![part; scores],
            allowed_gaps: vec![self.allowed_gap / parts; scores],
            loss,
        })
    }

    fn status(&self) -> Result<Status, Error> {
        let is_certified = match self.status {
            solve::Status::Cancelled => return Err(Error::Cancelled),
            solve::Status::Infeasible => return Err(Error::Infeasible),
            solve::Status::NoMinimizer => self.gap.is_some_and(|gap| gap <= self.allowed_gap),
            status => status == solve::Status::Converged,
        };
        let has_no_minimizer = self.status == solve::Status::NoMinimizer;
        Ok(Evidence { is_certified, is_separated: self.is_separated, has_no_minimizer }.status())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Large counts give a large objective, of which a small fraction may be all that there is to gain.
    #[test]
    fn a_gap_that_is_small_only_beside_the_objective_is_no_convergence() {
        let status = |gap| {
            let (status, work) = (solve::Status::NoMinimizer, Work::default());
            let (outputs, objective, allowed_gap) = (Vec::new(), -1e9, 1e-4);
            Solved {
                outputs,
                objective,
                gap,
                allowed_gap,
                status,
                iterations: 9,
                work,
                is_separated: false,
            }
            .status()
        };
        let expected = [Status::NoOptimum, Status::NoOptimum, Status::Converged];
        assert_eq!([None, Some(1.0), Some(1e-5)].map(status), expected.map(Ok));
    }
}
