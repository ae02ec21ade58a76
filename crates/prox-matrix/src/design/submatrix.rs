//! Copies of some of the columns, and the matrix column by column.

use super::lines::Lines;
use super::standardization::Standardization;
use super::vectors::Design;
use crate::matrix::Row;
use crate::parallel;
use crate::tuning::TILE_ROWS;

/// Some columns of a design, gathered into a matrix of their own.
#[derive(Clone, Debug)]
pub struct Submatrix {
    rows: Lines,
    columns: Standardization,
}

impl Submatrix {
    /// The design of these columns and the intercept.
    pub fn design(&self) -> Design<'_> {
        Design::new(self.rows.as_matrix(self.columns.columns()), &self.columns)
    }
}

impl Design<'_> {
    /// These `columns`, which are in ascending order.
    pub fn gather(&self, columns: &[usize]) -> Submatrix {
        let rows = if self.matrix.is_dense() {
            self.gather_dense(columns)
        } else {
            self.gather_sparse(columns)
        };
        Submatrix { rows, columns: self.columns.select(columns) }
    }

    fn gather_dense(&self, columns: &[usize]) -> Lines {
        let (n, width) = (self.matrix.rows(), columns.len());
        let mut values = vec![0.0; n * width];
        parallel::fill(&mut values, width, self.matrix.entries(), &|first, values| {
            let (mut reader, copies) = (self.reader(), values.chunks_exact_mut(width.max(1)));
            for (i, copy) in (first..).zip(copies) {
                let pairs = copy.iter_mut().zip(columns);
                if self.columns.transform.is_empty() && !self.matrix.is_by_rows() {
                    pairs.for_each(|(to, &j)| *to = self.matrix.dense_entry(i, j));
                } else if let Row::Dense(row) = reader.row(i) {
                    pairs.for_each(|(to, &j)| *to = row[j]);
                }
            }
        });
        Lines::dense(values, n)
    }

    fn gather_sparse(&self, columns: &[usize]) -> Lines {
        // One bit for each column stays in cache, where their places would not.
        let mut members = vec![(0_u32, 0_u32); self.matrix.columns().div_ceil(32)];
        for (place, &j) in columns.iter().enumerate().rev() {
            members[j / 32] = (members[j / 32].0 | 1 << (j % 32), place as u32);
        }
        let n = self.matrix.rows();
        let length = parallel::piece_length(n, self.matrix.entries());
        let piece = |k: usize| {
            let (mut reader, mut ends, mut indices, mut values) =
                (self.reader(), vec![], vec![], vec![]);
            for i in k * length..n.min((k + 1) * length) {
                reader.row(i).for_each(|j, a| {
                    let (bits, first) = members[j / 32];
                    if bits >> (j % 32) & 1 == 1 && a != 0.0 {
                        indices.push(first + (bits & ((1 << (j % 32)) - 1)).count_ones());
                        values.push(a);
                    }
                });
                ends.push(values.len());
            }
            (ends, indices, values)
        };
        let pieces = parallel::map(0..n.div_ceil(length), piece);
        let entries = pieces.iter().map(|piece| piece.2.len()).sum();
        let (mut starts, mut indices) = (vec![0], Vec::with_capacity(entries));
        let mut values = Vec::with_capacity(entries);
        for (ends, own_indices, own_values) in pieces {
            starts.extend(ends.iter().map(|end| values.len() + end));
            indices.extend(own_indices);
            values.extend(own_values);
        }
        Lines { starts, indices: Some(indices), values }
    }

    /// Each column on the given `rows`, scaled but not centred.
    pub fn by_columns(&self, rows: impl Iterator<Item = usize> + Clone) -> Lines {
        let (d, inverses) = (self.matrix.columns(), &self.columns.inverses);
        let mut reader = self.reader();
        if self.matrix.is_dense() {
            let rows: Vec<usize> = rows.collect();
            let (mut values, mut tile) = (vec![0.0; d * rows.len()], vec![0.0; TILE_ROWS * d]);
            for (k, some) in rows.chunks(TILE_ROWS).enumerate() {
                for (&i, copy) in some.iter().zip(tile.chunks_exact_mut(d.max(1))) {
                    if let Row::Dense(row) = reader.row(i) {
                        copy.copy_from_slice(row);
                    }
                }
                for (j, column) in values.chunks_exact_mut(rows.len()).enumerate() {
                    let own = column[k * TILE_ROWS..]
                        .iter_mut()
                        .zip(tile.chunks_exact(d).take(some.len()));
                    own.for_each(|(to, row)| *to = row[j] * inverses[j]);
                }
            }
            return Lines::dense(values, d);
        }
        let mut starts = vec![0; d + 2];
        rows.clone().for_each(|i| reader.row(i).for_each(|j, _| starts[j + 2] += 1));
        (2..starts.len()).for_each(|j| starts[j] += starts[j - 1]);
        let (mut indices, mut values) = (vec![0; starts[d + 1]], vec![0.0; starts[d + 1]]);
        for (place, i) in (0..).zip(rows) {
            reader.row(i).for_each(|j, a| {
                let next = &mut starts[j + 1];
                (indices[*next], values[*next]) = (place, a * inverses[j]);
                *next += 1;
            });
        }
        starts.pop();
        Lines { starts, indices: Some(indices), values }
    }
}
