//! Rows in the form that the solver computes with.

use super::row::{Buffer, Row};
pub(crate) use crate::matrix::Matrix;

impl Matrix<'_> {
    pub(crate) fn entries(&self) -> usize {
        self.0.entries()
    }

    pub(crate) fn prefetch(&self, row: usize) {
        self.0.row(row).prefetch();
    }

    pub(crate) fn is_sparse(&self) -> bool {
        !self.0.is_dense()
    }

    #[inline(always)]
    pub(crate) fn row<'b>(&'b self, i: usize, buffer: &'b mut Buffer) -> Row<'b> {
        match self.0.row(i) {
            prox_matrix::Row::Dense(values) => Row::Dense(values),
            prox_matrix::Row::Sparse(indices, values) => Row::Sparse(indices, values),
            row => {
                buffer.indices.clear();
                buffer.values.clear();
                row.for_each(|j, a| {
                    buffer.indices.push(j as u32);
                    buffer.values.push(a);
                });
                let Buffer { indices, values } = buffer;
                if self.is_sparse() { Row::Sparse(indices, values) } else { Row::Dense(values) }
            }
        }
    }
}
