//! Fits whose weights are stored without their zeros.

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
    pub(crate) reports: Vec<Report>,
    pub(crate) loss: Loss,
}

impl From<Fit> for SparseFit {
    fn from(Fit { model, report, reports, is_stalled, .. }: Fit) -> Self {
        let sparse = |own: &Coefficients| SparseCoefficients::new(own.weights(), own.intercept());
        let outputs = model.outputs().iter().map(sparse).collect();
        Self { outputs, report, is_stalled, reports, loss: model.loss() }
    }
}

impl SparseFit {
    /// The fits of a whole model, from the path of each of its groups of scores.
    pub(crate) fn join_paths(loss: Loss, paths: Vec<Vec<Self>>) -> Vec<Self> {
        let count = paths.first().map_or(0, Vec::len);
        let mut paths: Vec<_> = paths.into_iter().map(Vec::into_iter).collect();
        let join = |_| {
            let (mut outputs, mut reports, mut is_stalled) = (Vec::new(), Vec::new(), false);
            for part in paths.iter_mut().filter_map(Iterator::next) {
                outputs.extend(part.outputs);
                reports.extend(part.reports);
                is_stalled |= part.is_stalled;
            }
            Self { outputs, report: Report::of_all(loss, &reports), is_stalled, reports, loss }
        };
        (0..count).map(join).collect()
    }

    /// The same fit, with a model that can predict.
    ///
    /// # Errors
    /// If `outputs` has been changed, and no longer suits the loss.
    pub fn to_dense(&self) -> Result<Fit, Error> {
        let outputs = self.outputs.iter().map(SparseCoefficients::to_dense).collect();
        let fit = Fit::new(LinearModel::fitted(self.loss, outputs)?, self.reports.clone());
        Ok(Fit { is_stalled: self.is_stalled, ..fit })
    }
}
