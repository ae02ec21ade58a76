//! A borrowed matrix in any of the common layouts, and its rows.

use std::fmt;

use prox_kernels::{axpy, dot, prefetch};

use crate::storage::{Indices, Values};
use crate::tuning::PREFETCHED_VALUES;

/// Some adjacent columns of a [`Matrix::blocks`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Block<'a> {
    /// One column of numbers.
    Numbers(&'a [f64]),
    /// A factor, which stands for its one-hot columns.
    Codes {
        /// The level of each row. A code from `levels` on has no column, so its row is all 0.
        codes: &'a [u32],
        /// The number of columns.
        levels: usize,
    },
    /// The columns of a matrix.
    Matrix(Matrix<'a>),
}

impl Block<'_> {
    /// Its rows and its entries.
    pub(crate) fn sizes(&self) -> (usize, usize) {
        match self {
            Self::Numbers(values) => (values.len(), values.len()),
            Self::Codes { codes, .. } => (codes.len(), codes.len()),
            Self::Matrix(matrix) => (matrix.rows, matrix.entries),
        }
    }

    pub(crate) fn columns(&self) -> usize {
        match self {
            Self::Numbers(_) => 1,
            Self::Codes { levels, .. } => *levels,
            Self::Matrix(matrix) => matrix.columns,
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Layout<'a> {
    ByRows(Values<'a>),
    ByColumns(Values<'a>),
    Sparse { starts: Indices<'a>, indices: Indices<'a>, values: Values<'a> },
    Blocks(&'a [Block<'a>]),
}

/// A matrix of finite `f32` or `f64` values, with one row for each sample. It borrows its data.
#[derive(Clone, Copy)]
pub struct Matrix<'a> {
    pub(crate) layout: Layout<'a>,
    pub(crate) rows: usize,
    pub(crate) columns: usize,
    pub(crate) entries: usize,
}

impl Matrix<'_> {
    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// The number of stored values, in which a factor counts once for each row.
    pub fn entries(&self) -> usize {
        self.entries
    }

    /// Whether every entry is stored.
    pub fn is_dense(&self) -> bool {
        matches!(self.layout, Layout::ByRows(_) | Layout::ByColumns(_))
    }

    /// Row `i`.
    ///
    /// # Panics
    /// If there is no such row.
    #[inline]
    pub fn row(&self, i: usize) -> Row<'_> {
        assert!(i < self.rows, "there is no row {i} among {} rows", self.rows);
        match self.layout {
            Layout::ByRows(Values::Double(values)) => {
                Row::Dense(&values[i * self.columns..][..self.columns])
            }
            Layout::Sparse {
                starts,
                indices: Indices::Narrow(indices),
                values: Values::Double(values),
            } => Row::Sparse(&indices[starts.range(i)], &values[starts.range(i)]),
            _ => Row::Stored(self, i),
        }
    }

    #[inline(always)]
    pub(crate) fn dense_entry(&self, i: usize, j: usize) -> f64 {
        match self.layout {
            Layout::ByRows(values) => values.get(i * self.columns + j),
            Layout::ByColumns(values) => values.get(j * self.rows + i),
            _ => unreachable!("the matrix is dense"),
        }
    }

    #[inline(always)]
    pub(crate) fn for_each_in_row(&self, i: usize, mut visit: impl FnMut(usize, f64)) {
        match self.layout {
            Layout::ByRows(_) | Layout::ByColumns(_) => {
                (0..self.columns).for_each(|j| visit(j, self.dense_entry(i, j)));
            }
            Layout::Sparse { starts, indices, values } => {
                starts.range(i).for_each(|k| visit(indices.get(k), values.get(k)));
            }
            Layout::Blocks(blocks) => {
                let mut first = 0;
                for block in blocks {
                    match *block {
                        Block::Numbers(values) => visit(first, values[i]),
                        Block::Codes { codes, levels } if (codes[i] as usize) < levels => {
                            visit(first + codes[i] as usize, 1.0);
                        }
                        Block::Codes { .. } => {}
                        Block::Matrix(inner) => inner.visit_row(i, &mut |j, a| visit(first + j, a)),
                    }
                    first += block.columns();
                }
            }
        }
    }

    /// The pointer ends the recursion of types through nested blocks.
    fn visit_row(&self, i: usize, visit: &mut dyn FnMut(usize, f64)) {
        self.for_each_in_row(i, visit);
    }
}

impl fmt::Debug for Matrix<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Matrix({} × {}, {} entries)", self.rows, self.columns, self.entries)
    }
}

/// The stored values of one row, or of one column.
#[derive(Clone, Copy, Debug)]
pub enum Row<'a> {
    /// A value for each column.
    Dense(&'a [f64]),
    /// Distinct columns in any order, and their values.
    Sparse(&'a [u32], &'a [f64]),
    /// The row of this number, in a matrix that holds it in neither form.
    Stored(&'a Matrix<'a>, usize),
}

impl Row<'_> {
    /// The number of stored values.
    pub fn len(self) -> usize {
        match self {
            Self::Dense(values) | Self::Sparse(_, values) => values.len(),
            Self::Stored(..) => self.sum(|_, _| 1.0) as usize,
        }
    }

    /// Whether no value is stored.
    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    /// Asks the cache for the start of the row. The processor foresees the rest of a long one.
    #[inline]
    pub fn prefetch(self) {
        let (indices, values) = match self {
            Self::Dense(values) => (&[][..], values),
            Self::Sparse(indices, values) => (indices, values),
            Self::Stored(..) => return,
        };
        prefetch(&values[..values.len().min(PREFETCHED_VALUES)]);
        prefetch(&indices[..indices.len().min(PREFETCHED_VALUES)]);
    }

    /// Visits each column and its value.
    #[inline(always)]
    pub fn for_each(self, mut visit: impl FnMut(usize, f64)) {
        match self {
            Self::Dense(values) => values.iter().enumerate().for_each(|(j, &a)| visit(j, a)),
            Self::Sparse(indices, values) => {
                indices.iter().zip(values).for_each(|(&j, &a)| visit(j as usize, a));
            }
            Self::Stored(matrix, i) => matrix.visit_row(i, &mut visit),
        }
    }

    /// The sum of `term(column, value)`, in four chains so that the additions overlap.
    #[inline(always)]
    pub fn sum(self, term: impl Fn(usize, f64) -> f64) -> f64 {
        let mut sums = [0.0; 4];
        match self {
            Self::Dense(values) => {
                let (fours, rest) = values.as_chunks::<4>();
                for (k, four) in fours.iter().enumerate() {
                    (0..4).for_each(|l| sums[l] += term(4 * k + l, four[l]));
                }
                (4 * fours.len()..).zip(rest).for_each(|(j, &a)| sums[0] += term(j, a));
            }
            Self::Sparse(indices, values) => {
                let ((fours, rest), (values, last)) =
                    (indices.as_chunks::<4>(), values.as_chunks::<4>());
                for (four, values) in fours.iter().zip(values) {
                    (0..4).for_each(|l| sums[l] += term(four[l] as usize, values[l]));
                }
                rest.iter().zip(last).for_each(|(&j, &a)| sums[0] += term(j as usize, a));
            }
            Self::Stored(..) => {
                self.for_each(|j, a| sums = [sums[1], sums[2], sums[3], sums[0] + term(j, a)]);
            }
        }
        (sums[0] + sums[1]) + (sums[2] + sums[3])
    }

    /// The inner product, in which columns beyond `x` count as 0.
    #[inline(always)]
    pub fn dot(self, x: &[f64]) -> f64 {
        match self {
            Self::Dense(values) => {
                let length = values.len().min(x.len());
                dot(&values[..length], &x[..length])
            }
            _ => self.sum(|j, a| x.get(j).map_or(0.0, |x| a * x)),
        }
    }

    /// `x ← x + factor·row`.
    ///
    /// # Panics
    /// If `x` lacks one of the row's columns.
    #[inline(always)]
    pub fn add_to(self, factor: f64, x: &mut [f64]) {
        match self {
            Self::Dense(values) => axpy(factor, values, &mut x[..values.len()]),
            Self::Sparse(indices, values) => {
                // The indices differ, so four loads need not wait for each other's stores.
                let ((fours, rest), (values, last)) =
                    (indices.as_chunks::<4>(), values.as_chunks::<4>());
                for (&four, values) in fours.iter().zip(values) {
                    let sums: [f64; 4] =
                        std::array::from_fn(|l| x[four[l] as usize] + factor * values[l]);
                    (0..4).for_each(|l| x[four[l] as usize] = sums[l]);
                }
                rest.iter().zip(last).for_each(|(&j, a)| x[j as usize] += factor * a);
            }
            Self::Stored(..) => self.for_each(|j, a| x[j] += factor * a),
        }
    }
}
