//! The problem as it looks from the constant model, which sets the scales of every method.

use prox_datafits::{Rounded, Shape, Smoothness};

use crate::tuning::{FARTHEST_ROW, SUM_ROUNDINGS};

/// The sums over the rows from which a [`Summary`] is made. They add up over partitions.
#[derive(Clone, Copy, Debug, Default)]
pub struct Totals {
    pub count: f64,
    pub mass: f64,
    pub floor: f64,
    pub loss: Rounded,
    /// `Σ |∂f/∂z|`, `Σ ∂²f/∂z²` and `Σ w·|z|`.
    pub gradient: f64,
    pub curvature: f64,
    pub scores: f64,
    /// The mass times a typical row's loss above its infimum, and times the distance that it has to go.
    pub typical_loss: f64,
    pub typical_distance: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Summary {
    /// What the datafit states, except that one that is infinite at the start counts as kinked.
    pub shape: Shape,
    pub outputs: usize,
    /// Whether the datafit is a sum over the rows, with a conjugate.
    pub is_separable: bool,
    /// The number of rows of positive weight, and the sum of their weights.
    pub count: f64,
    pub mass: f64,
    /// A lower bound on the loss, which may be −∞.
    pub floor: f64,
    /// The loss of the constant model.
    pub loss: Rounded,
    /// Its excess over the floor if all rows were like a typical one, or +∞ if that is unknown.
    pub typical_loss: f64,
    /// The typical distance that a score has to go.
    pub distance: f64,
    /// The typical curvature of the loss in a standardized unknown.
    pub curvature: f64,
}

/// The first of these that can serve as a scale.
fn first_usable(sizes: &[f64]) -> Option<f64> {
    sizes.iter().copied().find(|size| size.is_normal() && *size > 0.0)
}

impl Summary {
    pub fn new(totals: Totals, mut shape: Shape, outputs: usize, is_separable: bool) -> Self {
        let Totals { count, mass, floor, loss, gradient, .. } = totals;
        if !(loss.value.is_finite() && gradient.is_finite()) {
            (shape.smoothness, shape.is_quadratic) = (Smoothness::Kinked, false);
        }
        let excess = loss.value - floor;
        let mean_distance = [excess / gradient, gradient / totals.curvature, totals.scores / mass];
        let mean_distance = first_usable(&mean_distance).unwrap_or(1.0);
        let farthest = first_usable(&[FARTHEST_ROW * totals.typical_distance / mass]);
        let distance = mean_distance.min(farthest.unwrap_or(f64::INFINITY));
        let curvature = match shape.smoothness {
            Smoothness::Twice => totals.curvature.max(gradient / mean_distance),
            _ => gradient / distance,
        };
        let curvature = first_usable(&[curvature / outputs as f64]).unwrap_or(mass);
        let typical_loss =
            first_usable(&[totals.typical_loss.min(excess), excess]).unwrap_or(f64::INFINITY);
        Self {
            shape,
            outputs,
            is_separable,
            count,
            mass,
            floor,
            loss,
            typical_loss,
            distance,
            curvature,
        }
    }

    /// Whether Newton's method needs no smoothing.
    pub fn is_smooth(&self) -> bool {
        self.shape.smoothness == Smoothness::Twice
    }

    /// The smoothing `σ` that spreads a kink over about the distance that a score has to go.
    pub fn first_sigma(&self) -> f64 {
        if self.is_smooth() { 0.0 } else { self.mass / self.curvature }
    }

    /// The relative rounding error of a sum over the rows, whose errors add like a random walk.
    pub fn error(&self) -> f64 {
        let [of_a_term, of_a_sum] = SUM_ROUNDINGS;
        of_a_term * (self.shape.epsilon + (of_a_sum + self.count.sqrt()) * f64::EPSILON)
    }
}
