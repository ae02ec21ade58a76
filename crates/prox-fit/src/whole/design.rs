//! The rows as the solver sees them: shifted, scaled, and with a column of ones, without a copy.

use prox_kernels::axpy;

use crate::Rows;

/// A shorter dense row is done before a kernel has been chosen for it.
const SIMD_LENGTH: usize = 32;

/// The matrix with entries `(aᵢⱼ − shiftⱼ)·factorⱼ`, and a last column that holds its own factor.
///
/// A column with the factor 0 is out of the problem, and so is a row with the share 0.
pub(super) struct Design<'a> {
    pub(super) rows: Rows<'a>,
    pub(super) shares: &'a [f64],
    /// Empty if no column is shifted.
    pub(super) shifts: Vec<f64>,
    pub(super) factors: Vec<f64>,
}

impl Design<'_> {
    /// The number of unknowns: the weights, and then the intercept.
    pub(super) fn width(&self) -> usize {
        self.factors.len()
    }

    pub(super) fn has_intercept(&self) -> bool {
        self.factors[self.rows.columns()] != 0.0
    }

    pub(super) fn shift(&self, j: usize) -> f64 {
        self.shifts.get(j).copied().unwrap_or(0.0)
    }

    /// Visits the entries of row `i`, the last column included.
    #[inline(always)]
    pub(super) fn for_each(&self, i: usize, mut visit: impl FnMut(usize, f64)) {
        let (shifts, factors) = (self.shifts.as_slice(), self.factors.as_slice());
        if shifts.is_empty() {
            self.rows.row(i).for_each(|j, value| visit(j, value * factors[j]));
        } else {
            self.rows.row(i).for_each(|j, value| visit(j, (value - shifts[j]) * factors[j]));
        }
        visit(factors.len() - 1, factors[factors.len() - 1]);
    }

    /// `z ← Ax`.
    pub(super) fn multiply(&self, x: &[f64], z: &mut [f64]) {
        let weights = self.times_factors(x);
        for (i, z) in z.iter_mut().enumerate() {
            *z = if self.shares[i] > 0.0 { self.dot(i, &weights) } else { 0.0 };
        }
    }

    /// `Aᵀu`, where `u(i)` gives `uᵢ`.
    pub(super) fn transposed(&self, u: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut sums = vec![0.0; self.width()];
        (0..self.shares.len()).for_each(|i| self.add(i, u(i), &mut sums));
        self.times_factors(&sums)
    }

    /// `AᵀDAx` for a diagonal `D`, in one reading of the rows.
    pub(super) fn normal(&self, diagonal: &[f64], x: &[f64]) -> Vec<f64> {
        let weights = self.times_factors(x);
        let mut sums = vec![0.0; self.width()];
        for (i, &d) in diagonal.iter().enumerate().filter(|&(_, &d)| d > 0.0) {
            self.add(i, d * self.dot(i, &weights), &mut sums);
        }
        self.times_factors(&sums)
    }

    pub(super) fn times_factors(&self, x: &[f64]) -> Vec<f64> {
        let product = |(x, &factor): (&f64, &f64)| if factor == 0.0 { 0.0 } else { x * factor };
        x.iter().zip(&self.factors).map(product).collect()
    }

    /// The inner product with row `i`, shifted but not scaled.
    #[inline]
    pub(super) fn dot(&self, i: usize, weights: &[f64]) -> f64 {
        let (row, shifts) = (self.rows.row(i), self.shifts.as_slice());
        weights[weights.len() - 1]
            + match (shifts.is_empty(), row.indices) {
                (true, None) if row.values.len() >= SIMD_LENGTH => {
                    prox_kernels::dot(row.values, &weights[..row.values.len()])
                }
                (true, _) => row.sum(|j, value| value * weights[j]),
                (false, _) => row.sum(|j, value| (value - shifts[j]) * weights[j]),
            }
    }

    /// Adds `u` times row `i`, shifted but not scaled.
    #[inline]
    fn add(&self, i: usize, u: f64, sums: &mut [f64]) {
        if u == 0.0 {
            return;
        }
        let (row, shifts) = (self.rows.row(i), self.shifts.as_slice());
        match (shifts.is_empty(), row.indices) {
            (true, None) if row.values.len() >= SIMD_LENGTH => {
                axpy(u, row.values, &mut sums[..row.values.len()])
            }
            (true, _) => row.for_each(|j, value| sums[j] += u * value),
            (false, _) => row.for_each(|j, value| sums[j] += u * (value - shifts[j])),
        }
        sums[sums.len() - 1] += u;
    }
}
