//! The Cholesky factor of the Newton system, which may be an arrowhead.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt;
use faer::{MatMut, MatRef, Par};
use prox_kernels::{axpy, dot};

use crate::data::{Gram, Ordering, add_gram};
use crate::error::{Error, Result};

pub(crate) struct Cholesky {
    ordering: Ordering,
    /// In the layout of a [`Gram`] matrix: the factor of the Schur complement of the diagonal
    /// block, and then that block's columns, each divided by the root of its diagonal entry.
    values: Vec<f64>,
    /// Whether this is the system itself, to the accuracy that a Newton step needs.
    pub(crate) is_exact: bool,
}

impl Cholesky {
    /// Factors `gram + diagonal + blocks`, with a shift of the diagonal if rounding needs one.
    pub(super) fn new(
        gram: &Gram,
        diagonal: &[f64],
        blocks: &[(&[usize], Vec<f64>)],
    ) -> Result<Self> {
        let ordering = &gram.ordering;
        let (core, places) = (ordering.core, &ordering.places);
        let rounding = 8.0 * f64::EPSILON * (places.len() as f64).sqrt();
        let mut shift = rounding;
        while shift < 1.0 / f64::EPSILON {
            let mut values = gram.values.clone();
            for (members, rows) in blocks {
                let size = members.len();
                for (a, &j) in members.iter().enumerate() {
                    for (b, &k) in members.iter().enumerate().skip(a) {
                        let (low, high) = (places[j].min(places[k]), places[j].max(places[k]));
                        values[low * core + high] +=
                            0.5 * (rows[a * size + b] + rows[b * size + a]);
                    }
                }
            }
            let mut shifts = Vec::new();
            for (&place, added) in places.iter().zip(diagonal) {
                let entry = &mut values[ordering.diagonal(place)];
                let shifted = shift * entry.abs();
                shifts.push(shifted);
                *entry = entry.max(0.0) + added + shifted;
            }
            if factor(ordering, &mut values) {
                // The shift is harmless beside what was added anyway, or far below the pivot.
                let harmless = |j: usize| {
                    shifts[j] <= 0.1 * diagonal[j]
                        || shifts[j] <= 1e-6 * values[ordering.diagonal(places[j])].powi(2)
                };
                let is_exact = !gram.is_rough && (0..places.len()).all(harmless);
                return Ok(Self { ordering: ordering.clone(), values, is_exact });
            }
            shift *= 1e3;
        }
        Err(Error::Overflow)
    }

    /// About the nanoseconds of a solve.
    pub(crate) fn cost(&self) -> f64 {
        0.5 * self.values.len() as f64
    }

    pub(crate) fn solve(&self, right: &[f64]) -> Vec<f64> {
        let (core, places) = (self.ordering.core, &self.ordering.places);
        let mut ordered = vec![0.0; right.len()];
        places.iter().zip(right).for_each(|(&place, &b)| ordered[place] = b);
        let (head, tail) = ordered.split_at_mut(core);
        let (factor, border) = self.values.split_at(core * core);
        for (column, b) in border.chunks_exact(core + 1).zip(tail.iter_mut()) {
            *b /= column[core];
            axpy(-*b, &column[..core], head);
        }
        substitute(factor, head);
        for (column, b) in border.chunks_exact(core + 1).zip(tail) {
            *b = (*b - dot(&column[..core], head)) / column[core];
        }
        places.iter().map(|&place| ordered[place]).collect()
    }
}

/// Factors in place, and says whether the matrix was positive definite.
fn factor(ordering: &Ordering, values: &mut [f64]) -> bool {
    let (core, others) = (ordering.core, ordering.places.len() - ordering.core);
    let (head, border) = values.split_at_mut(core * core);
    for column in border.chunks_exact_mut(core + 1) {
        prox_kernels::scale(column[core].sqrt().recip(), column);
    }
    if others > 0 {
        add_gram(
            head,
            MatRef::from_row_major_slice(border, others, core + 1).subcols(0, core),
            -1.0,
        );
    }
    factor_dense(head, core)
}

/// About the nanoseconds that [`solve_dense`] takes, with the gathering of its matrix.
pub(crate) fn dense_cost(order: usize) -> f64 {
    Ordering::dense(order).factor_cost()
}

/// Solves a symmetric system in place, and says whether it was positive semidefinite.
pub(crate) fn solve_dense(matrix: &mut [f64], right: &mut [f64]) -> bool {
    let order = right.len();
    matrix.iter_mut().step_by(order + 1).for_each(|entry| *entry *= 1.0 + 1e4 * f64::EPSILON);
    factor_dense(matrix, order) && {
        substitute(matrix, right);
        true
    }
}

pub(super) fn substitute(factor: &[f64], right: &mut [f64]) {
    let order = right.len();
    llt::solve::solve_in_place(
        MatRef::from_column_major_slice(factor, order, order),
        MatMut::from_column_major_slice_mut(right, order, 1),
        Par::Seq,
        MemStack::new(&mut []),
    );
}

pub(super) fn factor_dense(head: &mut [f64], core: usize) -> bool {
    let params = Default::default();
    let scratch = llt::factor::cholesky_in_place_scratch::<f64>(core, Par::Seq, params);
    let mut memory = MemBuffer::new(scratch);
    let matrix = MatMut::from_column_major_slice_mut(head, core, core);
    let stack = MemStack::new(&mut memory);
    llt::factor::cholesky_in_place(matrix, Default::default(), Par::Seq, stack, params).is_ok()
}
