//! Recognizing duals so large that the sum `Aᵀu` has no digits left for x.

use prox_kernels::norm;

use super::iterate::Iterate;
use crate::losses::Terms;
use crate::{Batch, Error, Float, Losses};

/// Duals are huge when `(η/m)·Σ ‖aᵢ‖·|uᵢ|` is this many times x, which leaves it three digits.
const HUGE_REACH: f64 = 1e13;

/// They are balanced at a step size that brings that factor down to this. A subgradient counts as
/// huge only if it is as many times its margin, so a merely large step size does not.
const BALANCED_REACH: f64 = 1e5;

/// The roundings by which a point that has settled may still move.
const SETTLED_ROUNDINGS: f64 = 256.0;

impl Iterate {
    /// If the subgradients at the output are huge, the fraction θ of the step size at which they
    /// are not.
    pub(super) fn balanced_theta<T: Float>(
        &self,
        terms: &Terms<'_, impl Losses<T>>,
        batch: &Batch<'_, T>,
    ) -> Option<f64> {
        // Subgradients may be too huge to measure. A step size that suits this one is still a
        // normal number, and brings them into range.
        let greatest = (T::MAX * T::EPSILON).widen();
        let capped = self.theta_for_subgradients(terms, batch, greatest)?;
        let exact = self.theta_for_subgradients(terms, batch, f64::INFINITY);
        exact.or_else(|| self.is_in_domain(terms).then_some(capped))
    }

    /// Whether the margins are in the loss's domain, so that an infinite subgradient has only
    /// overflowed.
    fn is_in_domain<T: Float>(&self, terms: &Terms<'_, impl Losses<T>>) -> bool {
        let margins = self.z.iter().map(|&z| T::of(z)).enumerate();
        let mut infinite = margins.filter(|&(i, z)| terms.losses.subgradient(i, z).is_infinite());
        infinite.all(|(i, z)| terms.losses.failure(i, z) == Error::Overflow)
    }

    /// That fraction, if no subgradient counts as more than `greatest`.
    fn theta_for_subgradients<T: Float>(
        &self,
        terms: &Terms<'_, impl Losses<T>>,
        batch: &Batch<'_, T>,
        greatest: f64,
    ) -> Option<f64> {
        // `unit` is the move of x that changes the steepest row's margin by 1.
        let (mut reach, mut steepest, mut unit) = (0.0, 0.0, None);
        for (i, (&z, &length)) in self.z.iter().zip(&self.lengths).enumerate() {
            let subgradient = terms.losses.subgradient(i, T::of(z)).abs().min(greatest);
            if subgradient > BALANCED_REACH * (1.0 + z.abs()) && length * subgradient > steepest {
                (steepest, unit) = (length * subgradient, Some(length.recip()));
            }
            reach += batch.scale() * length * subgradient;
        }
        let size = unit? + norm(&self.x) + norm(&self.output);
        // A power of two scales exactly. An infinite subgradient makes it 0.
        let theta = (BALANCED_REACH * size / reach).log2().floor().exp2();
        (reach > HUGE_REACH * size && T::of(theta) * batch.eta >= T::MIN_POSITIVE).then_some(theta)
    }

    /// Whether the output is so near the anchor that rounding covers the difference.
    pub(super) fn has_settled<T: Float>(&self) -> bool {
        let rounding = f64::EPSILON * self.reach() + T::EPSILON.widen() * norm(&self.output);
        self.anchor
            .iter()
            .zip(&self.output)
            .all(|(x, y)| (x - y).abs() <= SETTLED_ROUNDINGS * rounding)
    }
}
