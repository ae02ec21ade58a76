//! The conjugates of a batch's losses, as the separable part of its dual.

use prox_conjugates::{Loss, Tangent};
use prox_qp::Separable;

use crate::term::Term;
use crate::{Float, Sample};

pub(super) struct Terms<'a, T, L: ?Sized> {
    pub(super) loss: &'a L,
    pub(super) samples: &'a [Sample<T>],
    /// The rounding error of each margin, or nothing where the margins count as exact.
    pub(super) noise: &'a [f64],
}

impl<'a, T: Float, L: Loss<T> + ?Sized> Terms<'a, T, L> {
    #[inline]
    pub(super) fn term(&self, i: usize) -> Term<'a, T, L> {
        Term { loss: self.loss, sample: self.samples[i] }
    }
}

impl<T: Float, L: Loss<T> + ?Sized> Separable for Terms<'_, T, L> {
    #[inline]
    fn solve(&self, i: usize, alpha: f64, beta: f64) -> f64 {
        self.term(i).solve(T::of(alpha), T::of(beta)).widen()
    }

    #[inline(always)]
    fn tangent(&self, i: usize, u: f64, z: f64) -> Tangent<f64> {
        self.term(i).tangent(u, z)
    }

    #[inline]
    fn precision(&self) -> f64 {
        T::EPSILON.widen()
    }

    #[inline]
    fn size(&self, i: usize, u: f64) -> f64 {
        u.abs() + (self.samples[i].weight * self.samples[i].count).widen()
    }

    #[inline]
    fn noise(&self, i: usize) -> f64 {
        // Aiming below the noise lets the margins be within it once they are formed anew.
        self.noise.get(i).map_or(0.0, |noise| 0.25 * noise)
    }
}
