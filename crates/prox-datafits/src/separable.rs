//! Datafits that are a sum over the rows.

use std::fmt;
use std::ops::Add;

use crate::error::Result;
use crate::tuning::VALUE_ROUNDINGS;

/// A number, and a bound on its rounding error.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Rounded {
    /// The number.
    pub value: f64,
    /// The bound.
    pub error: f64,
}

impl Rounded {
    /// A sum of terms whose absolute values add up to `size`, computed with this precision.
    pub fn sum(value: f64, size: f64, epsilon: f64) -> Self {
        Self { value, error: VALUE_ROUNDINGS * (epsilon + f64::EPSILON) * size }
    }
}

impl Add for Rounded {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { value: self.value + other.value, error: self.error + other.error }
    }
}

/// What [`Separable::measure`] is asked about some rows.
#[derive(Clone, Copy, Debug)]
pub struct Measure<'a> {
    /// Their scores `z`.
    pub scores: &'a [f64],
    /// A dual point `u`, such as the gradient here or nearby. It includes the rows' weights.
    pub duals: &'a [f64],
    /// Whether the Fenchel–Young gap is wanted, besides the loss.
    pub wants_gap: bool,
    /// A score `z` is rounded at `|z|` plus this.
    pub unit: f64,
}

/// How a loss behaves far along a ray.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Asymptote {
    /// Its directional derivative in the limit.
    pub derivative: f64,
    /// The sum of the absolute values of the rows' derivatives.
    pub size: f64,
    /// The number of rows whose loss falls for ever towards an infimum that it does not attain.
    pub falling: f64,
    /// The number of rows that clearly near such an infimum in some score.
    pub clearly_falling: f64,
}

/// A datafit `Σ wᵢ·gᵢ(zᵢ)`, with the [weights](crate::Datafit::weights) `w` and a known conjugate.
///
/// Each method is given the `k` numbers of each of some adjacent rows, from row `first` on. A row of
/// weight 0 may have any scores, and has the gradient and the curvature 0.
pub trait Separable {
    /// The gradient of `Σ wᵢ·M_σ gᵢ`, where `M_σ` is the Moreau envelope, which for `σ = 0` is the
    /// loss itself. The `curvature` is the numbers of a [diagonal](crate::Curvature::Diagonal), or of a
    /// [covariance](crate::Curvature::Covariance) if the datafit is [shift-invariant](crate::Shape).
    /// If the datafit is [twice](crate::Smoothness::Twice) differentiable and finite at the start,
    /// that is asked for only with `σ = 0`.
    ///
    /// # Errors
    /// If the loss returns NaN.
    fn derivatives(
        &self,
        first: usize,
        sigma: f64,
        scores: &[f64],
        gradient: &mut [f64],
        curvature: Option<&mut [f64]>,
    ) -> Result<()>;

    /// The loss `f(z)` of these rows, and their Fenchel–Young gap `f(z) + f*(u) − uᵀz`, or else 0.
    ///
    /// # Errors
    /// If the loss returns NaN.
    fn measure(&self, first: usize, at: Measure<'_>) -> Result<[Rounded; 2]>;

    /// Follows all rows along these `rates`. One below `still` counts as 0, and one above `clear` is
    /// surely not.
    fn asymptote(&self, rates: &[f64], still: f64, clear: f64) -> Asymptote;
}

/// A [`Separable`] datafit, and whether threads may share it.
#[derive(Clone, Copy)]
pub enum ByRows<'a> {
    /// It is evaluated on the calling thread.
    Serial(&'a dyn Separable),
    /// It is evaluated on all threads.
    Parallel(&'a (dyn Separable + Sync)),
}

impl<'a> ByRows<'a> {
    /// The datafit.
    pub fn get(self) -> &'a dyn Separable {
        match self {
            Self::Serial(rows) => rows,
            Self::Parallel(rows) => rows,
        }
    }
}

impl fmt::Debug for ByRows<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if matches!(self, Self::Serial(_)) { "Serial" } else { "Parallel" })
    }
}

/// The value of a separable datafit, or NaN if it fails.
pub(crate) fn value(rows: &dyn Separable, scores: &[f64]) -> f64 {
    let at = Measure { scores, duals: &vec![0.0; scores.len()], wants_gap: false, unit: 0.0 };
    rows.measure(0, at).map_or(f64::NAN, |[loss, _]| loss.value)
}

/// Its gradient and the numbers of its curvature, or NaN if it fails.
pub(crate) fn derivatives(rows: &dyn Separable, scores: &[f64], gradient: &mut [f64]) -> Vec<f64> {
    let mut curvature = vec![0.0; scores.len()];
    if rows.derivatives(0, 0.0, scores, gradient, Some(&mut curvature)).is_err() {
        gradient.fill(f64::NAN);
        curvature.fill(f64::NAN);
    }
    curvature
}
