//! What a step asks of each row's cost.

use std::cell::Cell;

use prox_qp::{Separable, Tangent};

use crate::{Error, Float};

/// The tangents that a step may take of each row's loss. A regular batch takes tens, and one whose
/// duals start at the end of the float range up to a quarter of these.
const MOST_TANGENTS: usize = 1_000_000;

/// A closed convex cost `gᵢ` of each row's margin. The [`Separable`] terms are their conjugates,
/// and their precision is that of `T`.
pub trait Losses<T>: Separable {
    /// A subgradient of `gᵢ`, which is −∞ left of its domain and +∞ right of it.
    fn subgradient(&self, i: usize, z: T) -> f64;

    /// The least and the greatest subgradient of `gᵢ`.
    fn dual_range(&self, i: usize) -> (T, T);

    /// Whether `u` is, to rounding, a subgradient at some margin within `noise` of `z`.
    fn has_subgradient(&self, i: usize, u: f64, z: f64, noise: f64) -> bool;

    /// Why `gᵢ` has no finite subgradient at `z`: [`Error::Infeasible`] or [`Error::Overflow`].
    fn failure(&self, i: usize, z: T) -> Error;

    /// Whether the margin is lost to underflow, for a row and an x of these Euclidean lengths.
    fn underflows(&self, i: usize, row: f64, x: f64) -> bool {
        let _ = (i, row, x);
        false
    }
}

/// The separable part of the dual, with a count of the work that is done on it.
pub(crate) struct Terms<'a, C> {
    pub(crate) losses: &'a C,
    /// The rounding error of each margin, or nothing where the margins count as exact.
    pub(crate) noise: &'a [f64],
    pub(crate) tangents: &'a Cell<usize>,
}

impl<C> Terms<'_, C> {
    /// Whether a step on so many rows has used up its work. This one bound holds for all its nested
    /// loops.
    pub(crate) fn is_spent(&self, rows: usize) -> bool {
        self.tangents.get() / rows > MOST_TANGENTS
    }

    /// Whether cost `i` has a finite subgradient at some margin within `noise` of `z`.
    pub(crate) fn is_reachable<T: Float>(&self, i: usize, z: f64, noise: f64) -> bool
    where
        C: Losses<T>,
    {
        self.losses.subgradient(i, T::of(z - noise)) < f64::INFINITY
            && self.losses.subgradient(i, T::of(z + noise)) > -f64::INFINITY
    }
}

impl<C: Separable> Separable for Terms<'_, C> {
    #[inline]
    fn solve(&self, i: usize, alpha: f64, beta: f64) -> f64 {
        self.losses.solve(i, alpha, beta)
    }

    #[inline(always)]
    fn tangent(&self, i: usize, u: f64, z: f64) -> Tangent<f64> {
        self.tangents.set(self.tangents.get() + 1);
        self.losses.tangent(i, u, z)
    }

    #[inline]
    fn precision(&self) -> f64 {
        self.losses.precision()
    }

    #[inline]
    fn size(&self, i: usize, u: f64) -> f64 {
        self.losses.size(i, u)
    }

    #[inline]
    fn noise(&self, i: usize) -> f64 {
        // A target below the noise lets the margins be within it once they are formed anew.
        self.noise.get(i).map_or(0.0, |noise| 0.25 * noise)
    }
}
