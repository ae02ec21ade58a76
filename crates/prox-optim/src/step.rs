//! What a step reports.

/// What a step on one row reports.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Step<T> {
    /// The loss `h(aᵀx + b)` before the step. It may be infinite.
    pub loss: T,
    /// The penalty `r(x)` before the step. It may be infinite.
    pub penalty: T,
    /// The subgradient `s` of the loss after the step, for which `x⁺ = prox_ηr(x − ηsa)`. With a
    /// [class](crate::Sample::with_class) `y`, read `−y·a` for `a`.
    pub dual: T,
}

/// What a step on a batch reports.
///
/// Each row's part is in [`batch_losses`](crate::ProxPoint::batch_losses) and
/// [`batch_duals`](crate::ProxPoint::batch_duals).
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct BatchStep<T> {
    /// The mean of the rows' losses before the step. It may be infinite.
    pub loss: T,
    /// The penalty `r(x)` before the step. It may be infinite.
    pub penalty: T,
}

/// What a softmax step reports. The duals are in
/// [`SoftmaxProxPoint::duals`](crate::SoftmaxProxPoint::duals).
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SoftmaxStep<T> {
    /// The loss before the step, times the row's weight.
    pub loss: T,
    /// The penalty `Σ r(W_c)` before the step.
    pub penalty: T,
}
