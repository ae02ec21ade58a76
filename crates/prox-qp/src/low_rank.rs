//! The Newton system of `scale·BBᵀ + D`, in time linear in the number of rows.
//!
//! Woodbury's identity divides by `D`, which may be next to nothing here. Instead this is the
//! `LDLᵀ` factorization itself, row by row. After the rows before `k` are eliminated, the rest
//! is `BPBᵀ + D` for a small `P = SᵀS`, and `Lⱼₖ = bⱼᵀgₖ` with the gain `gₖ = Pbₖ/pivotₖ`.
//! Updating `S` and not `P` (Potter's square-root filter; Bierman, 1977) keeps `P` positive
//! semidefinite.

use prox_kernels::{add_rows, axpy, dot, norm_squared, row_dots, scale};

use crate::matrix::LowRank;

/// Removing an unknown by a correction may cancel this much of a diagonal entry of the inverse.
const MOST_CANCELLATION: f64 = 16.0;

#[derive(Clone, Debug, Default)]
pub(crate) struct LowRankFactor {
    gains: Vec<f64>,
    pivots: Vec<f64>,
    root: Vec<f64>,
    work: Vec<f64>,
    /// The unknowns removed since the factorization, each with its column of the inverse as it was
    /// then, scaled to 1 on the diagonal.
    removed: Vec<usize>,
    columns: Vec<f64>,
}

impl LowRankFactor {
    pub(crate) fn reserve(&mut self, size: usize, width: usize) {
        self.gains.resize(size * width, 0.0);
        self.pivots.resize(size, 0.0);
        self.root.resize(width * width, 0.0);
        self.work.resize(width, 0.0);
        self.columns.resize(size * width, 0.0);
        self.removed.clear();
        self.removed.reserve(width);
    }

    /// Factors the rows `free`, plus `extra`. An infinite `extra` fixes its unknown.
    pub(crate) fn factor(&mut self, matrix: &LowRank<'_>, free: &[usize], extra: &[f64]) {
        let width = matrix.width;
        self.removed.clear();
        self.root.fill(0.0);
        self.root.iter_mut().step_by(width + 1).for_each(|entry| *entry = matrix.scale.sqrt());
        for (k, &i) in free.iter().enumerate() {
            let own = matrix.ridge[i] + extra[k];
            self.pivots[k] = own;
            if own == f64::INFINITY {
                continue;
            }
            row_dots(&self.root, matrix.row(i), &mut self.work);
            let pivot = own + norm_squared(&self.work);
            self.pivots[k] = pivot;
            let gain = &mut self.gains[k * width..][..width];
            gain.fill(0.0);
            add_rows(&self.work, &self.root, gain);
            scale(pivot.recip(), gain);
            let fraction = (1.0 + (own / pivot).sqrt()).recip();
            for (j, &projection) in self.work.iter().enumerate() {
                axpy(-fraction * projection, gain, &mut self.root[j * width..][..width]);
            }
        }
    }

    pub(crate) fn pivot(&self, k: usize) -> f64 {
        self.pivots[k]
    }

    /// Fixes unknown `k`, whose `extra` is now infinite.
    ///
    /// A factorization costs as much as `width` solves, so it waits for that many removals. Until
    /// then, each is a correction of rank one to the inverse.
    pub(crate) fn remove(&mut self, matrix: &LowRank<'_>, free: &[usize], extra: &[f64], k: usize) {
        if self.removed.len() < matrix.width {
            let mut columns = std::mem::take(&mut self.columns);
            let (earlier, rest) = columns.split_at_mut(self.removed.len() * free.len());
            let column = &mut rest[..free.len()];
            column.fill(0.0);
            column[k] = 1.0;
            self.substitute(matrix, free, column);
            let uncorrected = column[k];
            correct(&self.removed, earlier, column);
            let is_sound = MOST_CANCELLATION * column[k] > uncorrected && uncorrected.is_finite();
            scale(column[k].recip(), column);
            self.columns = columns;
            if is_sound {
                return self.removed.push(k);
            }
        }
        self.factor(matrix, free, extra);
    }

    /// Solves the system. A fixed unknown gets 0.
    pub(crate) fn solve(&mut self, matrix: &LowRank<'_>, free: &[usize], v: &mut [f64]) {
        self.removed.iter().for_each(|&k| v[k] = 0.0);
        self.substitute(matrix, free, v);
        correct(&self.removed, &self.columns, v);
    }

    /// `v ← (LDLᵀ)⁻¹v`.
    fn substitute(&mut self, matrix: &LowRank<'_>, free: &[usize], v: &mut [f64]) {
        let gain = |k: usize| &self.gains[k * matrix.width..][..matrix.width];
        let live = || free.iter().enumerate().filter(|&(k, _)| self.pivots[k] < f64::INFINITY);
        self.work.fill(0.0);
        for (k, &i) in live() {
            v[k] -= dot(matrix.row(i), &self.work);
            axpy(v[k], gain(k), &mut self.work);
        }
        v.iter_mut().zip(&self.pivots).for_each(|(v, pivot)| *v /= pivot);
        self.work.fill(0.0);
        for (k, &i) in live().rev() {
            v[k] -= dot(gain(k), &self.work);
            axpy(v[k], matrix.row(i), &mut self.work);
        }
    }
}

/// Turns a solution with the `removed` unknowns free into the one with them at 0.
fn correct(removed: &[usize], columns: &[f64], v: &mut [f64]) {
    for (j, &k) in removed.iter().enumerate() {
        axpy(-v[k], &columns[j * v.len()..][..v.len()], v);
        v[k] = 0.0;
    }
}
