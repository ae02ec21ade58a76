//! The conjugates of a batch's losses, as the separable part of its dual.

use std::cell::Cell;

use prox_conjugates::{Loss, Tangent};
use prox_qp::Separable;

use crate::term::Term;
use crate::{Error, Float, Sample};

/// The tangents that a step may take of each row's loss. A regular batch takes tens, and one whose
/// duals start at the end of the float range up to a quarter of these.
const MOST_TANGENTS: usize = 1_000_000;

/// The loss of each row of a batch.
#[derive(Clone, Copy)]
pub(crate) enum Losses<'a, T> {
    Shared(&'a dyn Loss<T>),
    ByRow(&'a dyn LossList<T>),
}

pub(crate) trait LossList<T: Float> {
    fn of_row(&self, i: usize) -> &dyn Loss<T>;
}

impl<T: Float, L: Loss<T>> LossList<T> for &[L] {
    fn of_row(&self, i: usize) -> &dyn Loss<T> {
        &self[i]
    }
}

impl<'a, T: Float> Losses<'a, T> {
    #[inline(always)]
    pub(crate) fn of_row(self, i: usize) -> &'a dyn Loss<T> {
        match self {
            Self::Shared(loss) => loss,
            Self::ByRow(list) => list.of_row(i),
        }
    }
}

/// What the nested loops of one step have asked of its losses.
#[derive(Default)]
pub(super) struct Tally {
    tangents: Cell<usize>,
    /// The row, α and β of the last dual that was NaN.
    lost: Cell<Option<(usize, f64, f64)>>,
}

#[derive(Clone, Copy)]
pub(super) struct Terms<'a, T> {
    pub(super) losses: Losses<'a, T>,
    pub(super) samples: &'a [Sample<T>],
    /// The rounding error of each margin, or nothing where the margins count as exact.
    pub(super) noise: &'a [f64],
    pub(super) tally: &'a Tally,
}

impl<'a, T: Float> Terms<'a, T> {
    #[inline(always)]
    pub(super) fn term(&self, i: usize) -> Term<'a, T, dyn Loss<T> + 'a> {
        Term::new(self.losses.of_row(i), self.samples[i])
    }

    /// Whether the step has used up its work. This one bound holds for all its nested loops.
    pub(super) fn is_spent(&self) -> bool {
        self.tally.tangents.get() / self.samples.len() > MOST_TANGENTS
    }

    /// The method of a loss that has spoilt a step which ended at the margins `z`, if one has.
    #[cold]
    pub(super) fn fault(&self, z: &[f64]) -> Option<Error> {
        let last = z.iter().enumerate().map(|(i, &z)| (i, 0.0, z));
        let mut suspects = self.tally.lost.get().into_iter().chain(last);
        suspects.find_map(|(i, alpha, beta)| self.term(i).fault(T::of(alpha), T::of(beta)))
    }
}

impl<T: Float> Separable for Terms<'_, T> {
    #[inline]
    fn solve(&self, i: usize, alpha: f64, beta: f64) -> f64 {
        let u = self.term(i).solve(T::of(alpha), T::of(beta)).widen();
        if u.is_nan() {
            self.tally.lost.set(Some((i, alpha, beta)));
        }
        u
    }

    #[inline(always)]
    fn tangent(&self, i: usize, u: f64, z: f64) -> Tangent<f64> {
        self.tally.tangents.set(self.tally.tangents.get() + 1);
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
