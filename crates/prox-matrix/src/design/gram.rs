//! A symmetric matrix such as `ÃᵀDÃ`, and how it is laid out.
//!
//! Columns of which no row holds two, such as the one-hot encoding of a factor with many levels,
//! meet in a diagonal block. The matrix is then an arrowhead, and only its dense core is factored.

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::traits::ComplexField;
use faer::{Accum, MatMut, MatRef, Par};
use prox_kernels::axpy;

use crate::parallel;
use crate::tuning::{BLOCKED_TIME, COPY_TIME, PANEL_COLUMNS, TILE_ROWS};

/// The place of each unknown in the Gram matrix. The `core` comes first, and ends with the intercept.
#[derive(Clone, Debug)]
pub(super) struct Ordering {
    pub(super) places: Vec<usize>,
    pub(super) core: usize,
}

impl Ordering {
    pub(super) fn dense(unknowns: usize) -> Self {
        Self { places: (0..unknowns).collect(), core: unknowns }
    }

    pub(super) fn length(&self) -> usize {
        self.core * self.core + (self.places.len() - self.core) * (self.core + 1)
    }

    /// Where the products of the unknown at `place` with the core begin.
    pub(super) fn start(&self, place: usize) -> usize {
        place * self.core + place.saturating_sub(self.core)
    }

    /// Where the product of the unknown at `place` with itself is.
    pub(super) fn diagonal(&self, place: usize) -> usize {
        self.start(place) + place.min(self.core)
    }

    pub(super) fn factor_time(&self) -> f64 {
        arrowhead_time(self.core as f64, self.places.len() as f64)
    }
}

fn arrowhead_time(core: f64, all: f64) -> f64 {
    BLOCKED_TIME * core * core * (all / 2.0 - core / 3.0) + COPY_TIME * core * all
}

/// About the nanoseconds of a dense Cholesky factorization of this order, with one solve.
pub fn factor_time(order: usize) -> f64 {
    arrowhead_time(order as f64, order as f64)
}

/// A symmetric matrix that is dense or an arrowhead.
#[derive(Clone, Debug)]
pub struct Gram {
    pub(super) ordering: Ordering,
    /// The core, column after column, of which the lower triangle counts. Then, for each other
    /// unknown, its products with the core and with itself.
    pub(super) values: Vec<f64>,
    pub(super) is_approximate: bool,
}

impl Gram {
    /// The dense matrix with these `values`, column after column. Only the lower triangle counts.
    pub fn dense(values: Vec<f64>) -> Self {
        Self { ordering: Ordering::dense(values.len().isqrt()), values, is_approximate: false }
    }

    /// The number of unknowns.
    pub fn order(&self) -> usize {
        self.ordering.places.len()
    }

    /// Whether it is subsampled or in single precision, and so only fit to precondition or to steer.
    pub fn is_approximate(&self) -> bool {
        self.is_approximate
    }

    /// Whether unknown `j` is in the dense part, where a block can be added.
    pub fn is_in_core(&self, j: usize) -> bool {
        self.ordering.places[j] < self.ordering.core
    }

    /// The product of two unknowns' columns.
    #[inline]
    pub fn entry(&self, j: usize, k: usize) -> f64 {
        let Ordering { places, core } = &self.ordering;
        match (places[j].min(places[k]), places[j].max(places[k])) {
            (low, high) if high < *core => self.values[low * core + high],
            (low, high) if low < *core => self.values[self.ordering.start(high) + low],
            (low, high) if low == high => self.values[self.ordering.diagonal(low)],
            _ => 0.0,
        }
    }

    /// The products of the first so many unknowns with each other, as a full matrix.
    pub fn leading(&self, order: usize) -> Vec<f64> {
        let (mut values, core) = (vec![0.0; order * order], self.ordering.core);
        let is_plain =
            self.ordering.places.iter().take(order).copied().eq(0..order) && order <= core;
        // Tile by tile, so that the transposed entries stay in cache.
        for (left, top) in (0..order)
            .step_by(TILE_ROWS)
            .flat_map(|j| (j..order).step_by(TILE_ROWS).map(move |k| (j, k)))
        {
            for j in left..order.min(left + TILE_ROWS) {
                for k in top.max(j)..order.min(top + TILE_ROWS) {
                    let entry = if is_plain { self.values[j * core + k] } else { self.entry(j, k) };
                    (values[j * order + k], values[k * order + j]) = (entry, entry);
                }
            }
        }
        values
    }

    /// `factor·(self − part)`, where both are Gram matrices of one design.
    #[must_use]
    pub fn without(&self, mut part: Self, factor: f64) -> Self {
        axpy(-1.0, &self.values, &mut part.values);
        prox_kernels::scale(-factor, &mut part.values);
        Self { is_approximate: self.is_approximate || part.is_approximate, ..part }
    }
}

/// Adds `factor·BᵀB` to the lower triangle of a matrix that is stored column after column.
pub(super) fn add_gram<T: ComplexField + Copy>(values: &mut [T], block: MatRef<'_, T>, factor: T) {
    add_products(values, [block, block], factor);
}

/// The same for a symmetric `BᵀC`. Each panel of columns is a task, so that no thread needs a matrix of its own.
pub(super) fn add_products<T: ComplexField + Copy>(
    values: &mut [T],
    [block, other]: [MatRef<'_, T>; 2],
    factor: T,
) {
    let order = block.ncols();
    let width = order.div_ceil((order / PANEL_COLUMNS).max(1)).max(1);
    let update = |(k, panel): (usize, &mut [T])| {
        let (first, width) = (k * width, panel.len() / order);
        let (own, later) = block.subcols(first, order - first).split_at_col(width);
        let right = other.subcols(first, width);
        let panel = MatMut::from_column_major_slice_mut(panel, order, width);
        let (square, below) = panel.subrows_mut(first, order - first).split_at_row_mut(width);
        let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
        triangular::matmul(
            square,
            lower,
            Accum::Add,
            own.transpose(),
            full,
            right,
            full,
            factor,
            Par::Seq,
        );
        matmul(below, Accum::Add, later.transpose(), right, factor, Par::Seq);
    };
    match order {
        0 => {}
        _ if width == order => update((0, values)),
        _ => _ = parallel::map(values.chunks_mut(width * order).enumerate(), update),
    }
}
