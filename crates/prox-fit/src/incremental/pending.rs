//! Stands in for the sparse optimizer, and refuses every step, until `prox-optim` has one.
#![allow(dead_code)]

#[derive(Clone, Copy, Debug)]
pub(crate) struct Sample<T>(T);
impl Sample<f64> {
    pub(crate) fn new(b: f64) -> Self {
        Self(b)
    }
    pub(crate) fn with_weight(self, _: f64) -> Self {
        self
    }
    pub(crate) fn with_class(self, _: f64) -> Self {
        self
    }
    pub(crate) fn with_count(self, _: f64) -> Self {
        self
    }
}
pub(crate) type StepError = &'static str;
const MISSING: StepError = "incremental steps are not available yet";
pub(crate) struct Step {
    pub(crate) loss: f64,
}
#[derive(Clone, Debug)]
pub(crate) struct SparseProxPoint<T, L, R>(Vec<T>, L, R);
impl<L, R> SparseProxPoint<f64, L, R> {
    pub(crate) fn with_regularizer(l: L, r: R, x: Vec<f64>) -> Result<Self, StepError> {
        Ok(Self(x, l, r))
    }
    pub(crate) fn dimension(&self) -> usize {
        self.0.len()
    }
    pub(crate) fn weights(&self) -> impl Iterator<Item = f64> {
        self.0.iter().copied()
    }
    pub(crate) fn penalty(&mut self) -> f64 {
        0.0
    }
    pub(crate) fn step_with(
        &mut self,
        _: f64,
        _: &[usize],
        _: &[f64],
        _: Sample<f64>,
    ) -> Result<Step, StepError> {
        Err(MISSING)
    }
    pub(crate) fn step_batch_with(
        &mut self,
        _: f64,
        _: &[usize],
        _: &[usize],
        _: &[f64],
        _: &[Sample<f64>],
    ) -> Result<Step, StepError> {
        Err(MISSING)
    }
}
