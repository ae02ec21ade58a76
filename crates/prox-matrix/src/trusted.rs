//! Constructors that read no entry, for arrays that a checking constructor has accepted before.
//!
//! They serve a caller that cannot keep the borrow, as a cluster's worker cannot between rounds.
//! With any other arrays a later call may panic or give NaN.

use prox_kernels::Float;

use crate::matrix::{Block, Layout, Matrix};
use crate::storage::{Index, Indices, Values};

#[doc(hidden)]
impl<'a> Matrix<'a> {
    pub fn trusted_dense<T: Float>(values: &'a [T], rows: usize, columns: usize) -> Self {
        Self { layout: Layout::ByRows(Values::of(values)), rows, columns, entries: values.len() }
    }

    pub fn trusted_sparse<T: Float, S: Index, I: Index>(
        row_starts: &'a [S],
        indices: &'a [I],
        values: &'a [T],
        columns: usize,
    ) -> Self {
        let (rows, entries) = (row_starts.len().saturating_sub(1), values.len());
        let (starts, indices) = (Indices::of(row_starts), Indices::of(indices));
        let layout = Layout::Sparse { starts, indices, values: Values::of(values) };
        Self { layout, rows, columns, entries }
    }

    pub fn trusted_blocks(blocks: &'a [Block<'a>]) -> Self {
        let rows = blocks.first().map_or(0, |block| block.sizes().0);
        let columns = blocks.iter().map(Block::columns).fold(0, usize::saturating_add);
        let entries = blocks.iter().map(|block| block.sizes().1).sum();
        Self { layout: Layout::Blocks(blocks), rows, columns, entries }
    }
}
