//! Why a step was not taken.

/// Why a step was not taken. After any error, x is as it was.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A product of a row with x is not finite.
    #[error("Ax is not finite")]
    NotFinite,
    /// No point has both finite costs and a finite penalty.
    #[error("the domains of the losses and the regularizer do not meet")]
    Infeasible,
    /// A number is too large for the float type.
    #[error("the step overflows")]
    Overflow,
    /// The step depends on a number that is too small for the float type.
    #[error("the step underflows")]
    Underflow,
    /// The bound on iterations was reached.
    #[error("the step did not converge")]
    NotConverged,
    /// The regularizer's prox turned a finite point into NaN.
    #[error("the prox gave NaN")]
    Prox,
}
