//! Fits whose weights are stored without their zeros.

use prox_solve::Work;

use crate::error::Error;
use crate::linear::{Coefficients, LinearModel};
use crate::loss::Loss;
use crate::report::{Fit, Report};

/// [`Coefficients`] that store only their nonzero weights.
#[derive(Clone, Debug, PartialEq)]
pub struct SparseCoefficients {
    dimension: usize,
    columns: Vec<u32>,
    weights: Vec<f64>,
    intercept: f64,
}

impl SparseCoefficients {
    pub(crate) fn new(dense: &[f64], intercept: f64) -> Self {
        let entries = dense.iter().enumerate().filter(|&(_, &weight)| weight != 0.0);
        let (columns, weights) = entries.map(|(j, &weight)| (j as u32, weight)).unzip();
        Self { dimension: dense.len(), columns, weights, intercept }
    }

    /// The number of columns, with or without a weight.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// The columns that have a weight, ascending.
    pub fn columns(&self) -> &[u32] {
        &self.columns
    }

    /// The weight of each of those columns.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// The intercept.
    pub fn intercept(&self) -> f64 {
        self.intercept
    }

    /// The same score, with a weight for every column.
    pub fn to_dense(&self) -> Coefficients {
        let mut dense = vec![0.0; self.dimension];
        self.columns.iter().zip(&self.weights).for_each(|(&j, &weight)| dense[j as usize] = weight);
        Coefficients::new(dense, self.intercept)
    }
}

/// A [`Fit`] whose model stores only its nonzero weights.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SparseFit {
    /// Each of the model's scores.
    pub outputs: Vec<SparseCoefficients>,
    /// As [`Fit::report`].
    pub report: Report,
    /// As [`Fit::is_stalled`].
    pub is_stalled: bool,
    /// As [`Fit::work`].
    pub work: Work,
    pub(crate) reports: Vec<Report>,
    /// For each score of a solve, the largest gap of its report that meets the tolerance.
    pub(crate) allowed_gaps: Vec<f64>,
    pub(crate) loss: Loss,
}

impl SparseFit {
    pub(crate) fn of(Fit { model, report, reports, is_stalled, work, .. }: Fit) -> Self {
        let sparse = |own: &Coefficients| SparseCoefficients::new(own.weights(), own.intercept());
        let outputs = model.outputs().iter().map(sparse).collect();
        Self {
            outputs,
            report,
            is_stalled,
            work,
            reports,
            allowed_gaps: Vec::new(),
            loss: model.loss(),
        }
    }
}

impl SparseFit {
    /// The fits of a whole model, from the path of each of its groups of scores.
    pub(crate) fn join_paths(paths: Vec<Vec<Self>>) -> Vec<Self> {
        let join = |mut path: Vec<Self>, group: Vec<Self>| {
            path.iter_mut().zip(group).for_each(|(whole, part)| whole.extend(part));
            path
        };
        let mut path = paths.into_iter().reduce(join).unwrap_or_default();
        path.iter_mut().for_each(|fit| fit.report = Report::of_all(fit.loss, &fit.reports));
        path
    }

    fn extend(&mut self, part: Self) {
        self.outputs.extend(part.outputs);
        self.reports.extend(part.reports);
        self.allowed_gaps.extend(part.allowed_gaps);
        self.is_stalled |= part.is_stalled;
        let Work { mut methods, passes, hessians, .. } = part.work;
        methods.retain(|method| !self.work.methods.contains(method));
        self.work.methods.extend(methods);
        self.work.passes += passes;
        self.work.hessians += hessians;
    }

    pub(crate) fn nonzeros(&self) -> usize {
        self.outputs.iter().map(|output| output.weights.len()).sum()
    }

    /// The same fit, with a model that can predict.
    ///
    /// # Errors
    /// If `outputs` has been changed, and no longer suits the loss.
    pub fn to_dense(&self) -> Result<Fit, Error> {
        let outputs = self.outputs.iter().map(SparseCoefficients::to_dense).collect();
        let fit = Fit::new(LinearModel::fitted(self.loss, outputs)?, self.reports.clone());
        Ok(Fit { is_stalled: self.is_stalled, work: self.work.clone(), ..fit })
    }
}
