//! A batch's losses and samples, as the solver of its dual takes them.

use std::cell::Cell;

use prox_batch::Separable;
use prox_conjugates::{Loss, Tangent};

use crate::term::Term;
use crate::{Error, Float, Sample, check};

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

pub(super) struct Terms<'a, T> {
    losses: Losses<'a, T>,
    samples: &'a [Sample<T>],
    /// The row, α and β of the last dual that was NaN.
    lost: Cell<Option<(usize, f64, f64)>>,
}

impl<'a, T: Float> Terms<'a, T> {
    pub(super) fn new(losses: Losses<'a, T>, samples: &'a [Sample<T>]) -> Self {
        Self { losses, samples, lost: Cell::new(None) }
    }

    #[inline(always)]
    pub(super) fn term(&self, i: usize) -> Term<'a, T, dyn Loss<T> + 'a> {
        Term::new(self.losses.of_row(i), self.samples[i])
    }

    /// The error of a step that ended at the margins `z`. It names a loss's method that gave NaN.
    #[cold]
    pub(super) fn explain(&self, error: prox_batch::Error, z: &[f64]) -> Error {
        let error = match error {
            prox_batch::Error::Prox => return Error::Regularizer { method: "prox" },
            prox_batch::Error::Infeasible => Error::Infeasible,
            prox_batch::Error::Underflow => Error::Underflow,
            prox_batch::Error::NotConverged => Error::NotConverged,
            _ => Error::Overflow,
        };
        let last = z.iter().enumerate().map(|(i, &z)| (i, 0.0, z));
        let mut suspects = self.lost.get().into_iter().chain(last);
        let fault =
            suspects.find_map(|(i, alpha, beta)| self.term(i).fault(T::of(alpha), T::of(beta)));
        fault.unwrap_or(error)
    }
}

impl<T: Float> Separable for Terms<'_, T> {
    #[inline]
    fn solve(&self, i: usize, alpha: f64, beta: f64) -> f64 {
        let u = self.term(i).solve(T::of(alpha), T::of(beta)).widen();
        if u.is_nan() {
            self.lost.set(Some((i, alpha, beta)));
        }
        u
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
}

impl<T: Float> prox_batch::Losses<T> for Terms<'_, T> {
    fn subgradient(&self, i: usize, z: T) -> f64 {
        self.term(i).subgradient(z)
    }

    fn dual_range(&self, i: usize) -> (T, T) {
        self.term(i).dual_range()
    }

    fn has_subgradient(&self, i: usize, u: f64, z: f64, noise: f64) -> bool {
        self.term(i).has_subgradient(u, z, noise)
    }

    fn failure(&self, i: usize, z: T) -> prox_batch::Error {
        match self.term(i).failure(z) {
            Error::Infeasible => prox_batch::Error::Infeasible,
            _ => prox_batch::Error::Overflow,
        }
    }

    fn underflows(&self, i: usize, row: f64, x: f64) -> bool {
        check::margin_in_range::<T>(row, x, self.samples[i].offset.widen()).is_err()
    }
}
