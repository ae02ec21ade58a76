//! The rows of a finite sum, and the products with them.

use std::ops::Range;

use prox_conjugates::Loss;
use prox_kernels::{Float, prefetch};
use prox_matrix::{Index, Matrix};
use prox_optim::Sample;

use crate::error::{Error, length, require};

/// The rows whose mean loss [`PointSaga`](crate::PointSaga) minimizes. They are borrowed, and
/// checked when they are used.
#[derive(Debug)]
#[must_use]
pub struct FiniteSum<'a, T, L, O = usize, I = usize> {
    pub(super) values: &'a [T],
    /// The offsets and indices of sparse rows.
    pub(super) pattern: Option<(&'a [O], &'a [I])>,
    pub(super) samples: &'a [Sample<T>],
    pub(super) losses: Option<&'a [L]>,
}

impl<'a, T: Float, L: Loss<T>> FiniteSum<'a, T, L> {
    /// One row for each sample, in row-major order.
    pub fn dense(rows: &'a [T], samples: &'a [Sample<T>]) -> Self {
        Self { values: rows, pattern: None, samples, losses: None }
    }
}

impl<'a, T: Float, L: Loss<T>, O: Index, I: Index> FiniteSum<'a, T, L, O, I> {
    /// Compressed sparse rows: row `i` has the `indices` and `values` from `offsets[i]` up to
    /// `offsets[i + 1]`, in any order.
    pub fn sparse(
        offsets: &'a [O],
        indices: &'a [I],
        values: &'a [T],
        samples: &'a [Sample<T>],
    ) -> Self {
        Self { values, pattern: Some((offsets, indices)), samples, losses: None }
    }

    /// Gives each row its own loss, in place of the optimizer's.
    pub fn with_losses(self, losses: &'a [L]) -> Self {
        Self { losses: Some(losses), ..self }
    }

    pub(super) fn len(&self) -> usize {
        self.samples.len()
    }

    /// Checks every row, for an x of this length.
    pub(super) fn check(&self, width: usize) -> Result<(), Error> {
        let rows = self.len();
        require(rows > 0, "there are no rows")?;
        length("losses", self.losses.map_or(rows, <[L]>::len), rows)?;
        if let Some((offsets, indices)) = self.pattern {
            length("offsets", offsets.len(), rows + 1)?;
            Matrix::sparse_window(offsets, indices, self.values, width)?;
        } else {
            length(
                "rows, with one as long as x for each sample,",
                self.values.len(),
                rows.saturating_mul(width),
            )?;
            Matrix::dense(self.values, rows, width)?;
        }
        let check =
            |row: usize| self.samples[row].check(row).map_err(|cause| Error::of_step(row, cause));
        (0..rows).try_for_each(check)
    }

    /// The part of the values that a row has.
    #[inline(always)]
    pub(super) fn places(&self, row: usize, width: usize) -> Range<usize> {
        match self.pattern {
            Some((offsets, _)) => widen(offsets[row])..widen(offsets[row + 1]),
            None => row * width..(row + 1) * width,
        }
    }

    /// The indices of a sparse row. A dense one has none.
    #[inline(always)]
    pub(super) fn indices(&self, row: usize) -> &'a [I] {
        self.pattern.map_or(&[], |(_, indices)| &indices[self.places(row, 0)])
    }

    /// The indices and the values of a sparse row.
    #[inline(always)]
    pub(super) fn sparse_row(&self, row: usize) -> (&'a [I], &'a [T]) {
        (self.indices(row), &self.values[self.places(row, 0)])
    }

    /// Calls `visit` with the column and the value of each entry of a row.
    #[inline(always)]
    fn for_each(&self, row: usize, width: usize, mut visit: impl FnMut(usize, f64)) {
        let values = self.values[self.places(row, width)].iter().map(|a| a.widen());
        match self.pattern {
            Some(_) => self.indices(row).iter().zip(values).for_each(|(&j, a)| visit(widen(j), a)),
            None => values.enumerate().for_each(|(j, a)| visit(j, a)),
        }
    }

    /// The margin of a row at x.
    pub(super) fn margin(&self, row: usize, x: &[T]) -> f64 {
        let (sample, mut product) = (self.samples[row], 0.0);
        self.for_each(row, x.len(), |j, a| product += a * x[j].widen());
        sample.sign().widen() * product + sample.offset().widen()
    }

    /// A row's entry in this column, with the sign of its class.
    pub(super) fn entry(&self, row: usize, column: usize, width: usize) -> f64 {
        let mut entry = 0.0;
        self.for_each(row, width, |j, a| entry += if j == column { a } else { 0.0 });
        self.samples[row].sign().widen() * entry
    }

    /// The mean over the rows of the gradients that these duals give.
    pub(super) fn mean_gradient(&self, duals: impl Iterator<Item = f64>, width: usize) -> Vec<T> {
        let mut mean = vec![0.0; width];
        for (row, dual) in duals.enumerate().filter(|&(_, dual)| dual != 0.0) {
            let factor = dual * self.samples[row].sign().widen() / self.len() as f64;
            self.for_each(row, width, |j, a| mean[j] += factor * a);
        }
        mean.into_iter().map(T::of).collect()
    }

    /// Prefetches the entries of the sparse row `soon`, and the offsets and the sample of row
    /// `later`.
    #[inline(always)]
    pub(super) fn fetch(&self, soon: usize, later: usize) {
        let Some((offsets, _)) = self.pattern else { return };
        prefetch(&offsets[later..=later + 1]);
        prefetch(&self.samples[later..=later]);
        prefetch(self.indices(soon));
        prefetch(&self.values[self.places(soon, 0)]);
    }
}

/// An index that is negative or too large becomes one that is out of any range.
#[inline(always)]
pub(super) fn widen(index: impl Index) -> usize {
    index.try_into().unwrap_or(usize::MAX)
}

/// A row's cost at the margin `z`.
#[inline(always)]
pub(super) fn cost<T: Float>(loss: &impl Loss<T>, sample: Sample<T>, z: f64) -> f64 {
    if sample.weight() == T::ZERO {
        return 0.0;
    }
    sample.weight().widen() * (loss.value(T::of(z)).widen() - sample.count().widen() * z)
}

/// The subgradient `s` of a row's cost at the margin `β − αs`, or NaN if there is none in range.
#[inline(always)]
pub(super) fn dual<T: Float>(loss: &impl Loss<T>, sample: Sample<T>, alpha: f64, beta: f64) -> f64 {
    let (weight, count) = (sample.weight(), sample.count());
    let (alpha, beta) = (weight * T::of(alpha), T::of(beta));
    if !(beta + alpha * count).is_finite() {
        f64::NAN
    } else if weight == T::ZERO {
        0.0
    } else if count == T::ZERO {
        (weight * loss.solve_dual(alpha, beta)).widen()
    } else {
        (weight * loss.solve_tilted_dual(alpha, beta, count)).widen()
    }
}
