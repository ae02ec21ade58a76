//! The Cholesky factor of a Gram matrix plus other terms, which may be an arrowhead.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt;
use faer::{MatMut, MatRef, Par};
use prox_kernels::{axpy, dot};

use super::gram::{Gram, Ordering, add_gram};
use crate::tuning::{HARMLESS_SHIFT, SHIFT_GROWTH, SHIFT_ROUNDINGS};

/// A factor of a positive semidefinite matrix whose diagonal has been raised enough for rounding.
#[derive(Clone, Debug)]
pub struct Cholesky {
    ordering: Ordering,
    /// In the layout of a [`Gram`] matrix: the factor of the Schur complement of the diagonal
    /// block, and then that block's columns, each divided by the root of its diagonal entry.
    pub(super) values: Vec<f64>,
    is_exact: bool,
}

impl Cholesky {
    /// Factors `gram + diagonal + blocks`, where a block is some unknowns [in the
    /// core](Gram::is_in_core) and its rows. It is `None` if an entry is not finite.
    pub fn new(gram: &Gram, diagonal: &[f64], blocks: &[(&[usize], Vec<f64>)]) -> Option<Self> {
        let ordering = &gram.ordering;
        let (core, places) = (ordering.core, &ordering.places);
        let mut shift = SHIFT_ROUNDINGS * f64::EPSILON * (places.len().max(1) as f64).sqrt();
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
            let mut shifts = Vec::with_capacity(places.len());
            for (&place, added) in places.iter().zip(diagonal) {
                let entry = &mut values[ordering.diagonal(place)];
                shifts.push(shift * entry.abs());
                *entry = (entry.max(0.0) + added + shift * entry.abs()).max(f64::MIN_POSITIVE);
            }
            if factor(ordering, &mut values) {
                // A shift does no harm if it is small beside the added diagonal, or tiny beside the pivot.
                let is_harmless = |j: usize| {
                    let pivot = values[ordering.diagonal(places[j])].powi(2);
                    shifts[j] <= HARMLESS_SHIFT[0] * diagonal[j]
                        || shifts[j] <= HARMLESS_SHIFT[1] * pivot
                };
                let is_exact = !gram.is_approximate && (0..places.len()).all(is_harmless);
                return Some(Self { ordering: ordering.clone(), values, is_exact });
            }
            shift *= SHIFT_GROWTH;
        }
        None
    }

    /// Whether this is the matrix itself, to the accuracy that a Newton step needs.
    pub fn is_exact(&self) -> bool {
        self.is_exact
    }

    /// About the nanoseconds of a solve.
    pub fn solve_time(&self) -> f64 {
        crate::tuning::DENSE_ENTRY_TIME * self.values.len() as f64
    }

    /// The solution for this right-hand side.
    pub fn solve(&self, right: &[f64]) -> Vec<f64> {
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
        let border = MatRef::from_row_major_slice(border, others, core + 1);
        add_gram(head, border.subcols(0, core), -1.0);
    }
    factor_dense(head, core)
}

/// Solves a dense symmetric system in place, for as many right-hand sides as `right` holds in turn.
/// Says whether the matrix was positive semidefinite with a positive diagonal.
pub fn solve_symmetric(matrix: &mut [f64], right: &mut [f64]) -> bool {
    let order = matrix.len().isqrt();
    let shift = SHIFT_GROWTH * SHIFT_ROUNDINGS * f64::EPSILON;
    matrix.iter_mut().step_by(order + 1).for_each(|entry| *entry *= 1.0 + shift);
    let is_factored = factor_dense(matrix, order);
    if is_factored {
        right.chunks_exact_mut(order.max(1)).for_each(|right| substitute(matrix, right));
    }
    is_factored
}

fn substitute(factor: &[f64], right: &mut [f64]) {
    let order = right.len();
    if let [only] = right {
        return *only /= factor[0] * factor[0];
    }
    llt::solve::solve_in_place(
        MatRef::from_column_major_slice(factor, order, order),
        MatMut::from_column_major_slice_mut(right, order, 1),
        Par::Seq,
        MemStack::new(&mut []),
    );
}

fn factor_dense(values: &mut [f64], order: usize) -> bool {
    let params = Default::default();
    let scratch = llt::factor::cholesky_in_place_scratch::<f64>(order, Par::Seq, params);
    let mut memory = MemBuffer::new(scratch);
    let matrix = MatMut::from_column_major_slice_mut(values, order, order);
    let stack = MemStack::new(&mut memory);
    llt::factor::cholesky_in_place(matrix, Default::default(), Par::Seq, stack, params).is_ok()
}
