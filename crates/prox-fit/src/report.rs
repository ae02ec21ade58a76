//! How a fit is going, and how it went.

use prox_solve::Work;

use crate::{LinearModel, Loss, Penalty};

/// A model, with the account of how it was found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fit {
    /// The model.
    pub model: LinearModel,
    /// The account of the whole fit. Over several scores it holds the most passes, the worst status, and
    /// an objective and a gap that are means over classes, and sums over targets.
    pub report: Report,
    /// The account of each of the model's scores. Those of softmax all equal `report`, and joint
    /// targets have equal parts of it.
    pub reports: Vec<Report>,
    /// How [`Options::auto`](crate::Options::auto) chose the penalty.
    pub cross_validation: Option<CrossValidation>,
    /// Whether rounding stopped the full-batch method short of the tolerance, or steps of a given
    /// size ceased to lower the objective there, so that more iterations would not help.
    pub is_stalled: bool,
    /// The solver's methods that ran, in order of first use, and their passes over the matrix, summed over
    /// the scores that were fitted apart. It leaves out any cross-validation. On partitions a pass is a
    /// round, and the incremental method has only its passes.
    pub work: Work,
    /// For each score, or for none.
    pub(crate) separators: Vec<Vec<Separator>>,
}

/// How a fit ended.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// `mean loss + penalty` of the model. A stream is read once, so there each row's loss is the
    /// one just before the step on it.
    pub objective: f64,
    /// The passes made: iterations of the full-batch method, or shuffled sweeps over the rows.
    pub passes: usize,
    /// Whether the objective is within the tolerance of its least value.
    pub status: Status,
    /// The duality gap, where there is one: the least value is at least `objective − gap`.
    pub gap: Option<f64>,
}

/// Whether a fit reached its optimum, from best to worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Status {
    /// A duality gap shows that the objective is within the tolerance of its infimum. Some weights may
    /// still have no finite best value: see [`Fit::separating_columns`].
    Converged,
    /// The passes ran out or progress ceased before that could be shown. Every stream ends so.
    NotConverged,
    /// No model is best, as scaling this one up always lowers the loss. Either the classes are
    /// separable and there is no penalty, which an L2 penalty mends, or a class or all counts are
    /// missing, and the intercept runs away.
    NoOptimum,
}

/// What a method has found out about a model. Every fit has its [`Status`] from this.
pub(crate) struct Evidence {
    /// Whether a duality gap is within the solver's allowance.
    pub(crate) is_certified: bool,
    /// Whether a class, or every outcome, is parted from the rest.
    pub(crate) is_separated: bool,
    /// Whether the solver has found a ray along which the objective falls for ever.
    pub(crate) has_no_minimizer: bool,
}

impl Evidence {
    pub(crate) fn status(self) -> Status {
        match self {
            Self { is_separated: true, .. } => Status::NoOptimum,
            // Under quasi-separation some weight is unbounded, but the predictions have their limits.
            Self { is_certified: true, .. } => Status::Converged,
            Self { has_no_minimizer: true, .. } => Status::NoOptimum,
            _ => Status::NotConverged,
        }
    }
}

/// The state of a fit after a pass.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// Which of the model's scores is being fitted.
    pub output: usize,
    /// How many scores are fitted apart. Those of softmax count as one.
    pub outputs: usize,
    /// The passes made for this score.
    pub passes: usize,
    /// The objective. The incremental method gives the mean loss met during the pass.
    pub objective: f64,
    /// The value of the penalty, along a path or in cross-validation.
    pub candidate: Option<f64>,
    /// There, the number of fits that have ended, of all values, folds and scores. Otherwise 0.
    pub fits: usize,
    /// How many such fits are expected. A search may raise that as it goes, or end before it.
    pub planned_fits: usize,
}

impl Progress {
    pub(crate) fn new(output: usize, outputs: usize, passes: usize, objective: f64) -> Self {
        Self { output, outputs, passes, objective, candidate: None, fits: 0, planned_fits: 0 }
    }
}

/// How [`Options::auto`](crate::Options::auto) chose a penalty.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct CrossValidation {
    /// The penalty that was chosen.
    pub penalty: Penalty,
    /// The number of folds.
    pub folds: usize,
    /// The values that were tried, largest first.
    pub candidates: Vec<Candidate>,
    /// The place of the one that the [`Rule`](crate::Rule) chose.
    pub best: usize,
    /// Whether the first candidate is the least value at which the model stops changing. Under a
    /// norm that leaves no penalized weight.
    pub starts_at_threshold: bool,
    /// Whether the search ended because smaller values had ceased to lower the held-out loss. If not,
    /// and the last candidate is the best, a better one may lie beyond it.
    pub has_levelled: bool,
    /// The first place with the least held-out loss.
    pub least: usize,
    /// The first place whose loss is within one standard error of that.
    pub one_standard_error: usize,
    /// For each candidate, each fold's mean held-out loss.
    pub fold_losses: Vec<Vec<f64>>,
}

impl CrossValidation {
    /// The chosen candidate.
    pub fn chosen(&self) -> Candidate {
        self.candidates[self.best]
    }
}

/// How well one value of a penalty predicts rows that were held out.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Candidate {
    /// The value of the [`Penalty`].
    pub value: f64,
    /// The mean loss of the held-out rows, without the penalty. It is +∞ if that overflows.
    pub loss: f64,
    /// The standard error of that mean, from the spread of the folds' own means. One fold gives 0.
    pub standard_error: f64,
    /// The worst status of the folds' fits.
    pub status: Status,
    /// The number of nonzero weights in the fit to all rows.
    pub nonzeros: usize,
}

/// A column with a value that has the rows of one outcome on one side, and the others on the other.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Separator {
    pub(crate) column: usize,
    /// Whether that value may be 0, so that the weight runs away without the intercept.
    pub(crate) is_at_zero: bool,
}

impl Fit {
    /// The columns that separate the outcomes by themselves and have no penalty, ascending. No
    /// finite weight is best for such a column, so its size means nothing; an L2 penalty mends that.
    ///
    /// Only [`fit`](crate::fit) by the full-batch method looks for them.
    pub fn separating_columns(&self) -> Vec<usize> {
        let mut columns: Vec<_> = self.separators.iter().flatten().map(|own| own.column).collect();
        columns.sort_unstable();
        columns.dedup();
        columns
    }

    pub(crate) fn new(model: LinearModel, reports: Vec<Report>) -> Self {
        let (report, mut work) = (Report::of_all(model.loss(), &reports), Work::default());
        work.passes = report.passes;
        Self {
            model,
            report,
            reports,
            cross_validation: None,
            is_stalled: false,
            work,
            separators: Vec::new(),
        }
    }
}

impl Report {
    /// The account of a whole fit, from those of its scores.
    pub(crate) fn of_all(loss: Loss, reports: &[Self]) -> Self {
        let count = if loss.is_classification() { reports.len() as f64 } else { 1.0 };
        Self {
            objective: reports.iter().map(|report| report.objective / count).sum(),
            passes: reports.iter().map(|report| report.passes).max().unwrap_or(0),
            status: reports.iter().map(|report| report.status).fold(Status::Converged, Ord::max),
            gap: reports.iter().map(|report| Some(report.gap? / count)).sum(),
        }
    }
}
