//! The loss of one score.

use prox_conjugates::AnyLoss;

use crate::error::TargetFault;
use crate::observations::Observations;
use crate::term::Term;

/// The loss of one score, taken alone. A class is the target `y = ±1`, against the rest.
pub trait Family: Send + Sync {
    /// The function `h` of the [`Term`] for the target `y`, which has been checked.
    fn function(&self, y: f64) -> AnyLoss<f64>;

    /// Whether that function depends on `y`.
    fn differs_by_row(&self) -> bool;

    /// The loss of the score for the target `y`.
    fn term(&self, y: f64) -> Term;

    /// The infimum of the loss over `z`: that of the saturated model, from which deviance counts.
    fn least_loss(&self, y: f64) -> f64;

    /// Refuses a finite number that cannot be a target.
    ///
    /// # Errors
    /// If it is outside the family's range.
    fn check_target(&self, y: f64) -> Result<(), TargetFault>;

    /// Which way the score can move for ever while the loss falls: ±1, or 0 for neither.
    fn recession(&self, y: f64) -> f64;

    /// A constant score that is near the best one. It need not be finite.
    fn constant(&self, rows: &Observations<'_>) -> f64;

    /// The curvature that a step from 0 meets, where targets are of the mean size `size`.
    fn typical_curvature(&self, size: f64) -> f64;
}
