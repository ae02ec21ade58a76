//! `Ax` and `Aᵀc` on a range of rows, in the order in which each layout is stored.

use std::ops::Range;

use prox_kernels::{Float, vectorized};

use crate::error::{Result, check_length};
use crate::matrix::{Block, Layout, Matrix};
use crate::parallel;
use crate::reader::Reader;
use crate::storage::{Indices, with_values};

/// The independent sums of an inner product, which fill the widest vector register.
const LANES: usize = 8;

#[inline(always)]
fn dot<T: Float>(line: &[T], x: &[f64]) -> f64 {
    let ((chunks, rest), (x, last)) = (line.as_chunks::<LANES>(), x.as_chunks::<LANES>());
    let mut sums = [0.0; LANES];
    for (chunk, x) in chunks.iter().zip(x) {
        (0..LANES).for_each(|l| sums[l] += chunk[l].widen() * x[l]);
    }
    let tail: f64 = rest.iter().zip(last).map(|(a, x)| a.widen() * x).sum();
    let halves: [f64; 4] = std::array::from_fn(|l| sums[l] + sums[l + 4]);
    (halves[0] + halves[2]) + (halves[1] + halves[3]) + tail
}

#[inline(always)]
fn add<T: Float>(factor: f64, line: &[T], sums: &mut [f64]) {
    sums.iter_mut().zip(line).for_each(|(sum, a)| *sum += factor * a.widen());
}

/// Two sums take turns, so that the additions overlap and a short row still has only one loop to leave.
#[inline(always)]
fn sparse_dot<T: Float>(indices: &[u32], values: &[T], x: &[f64]) -> f64 {
    let add = |[first, second]: [f64; 2], (&j, a): (&u32, &T)| {
        [second, first + a.widen() * x[j as usize]]
    };
    let [first, second] = indices.iter().zip(values).fold([0.0; 2], add);
    first + second
}

/// The part `within` of the lines of a dense matrix, which are rows or columns of this `length`.
struct DenseLines<'a, T> {
    values: &'a [T],
    length: usize,
    within: Range<usize>,
}

impl<T: Float> DenseLines<'_, T> {
    #[inline(always)]
    fn line(&self, k: usize) -> &[T] {
        &self.values[k * self.length..][self.within.clone()]
    }

    /// Adds to each of `sums` the product of `x` with a line, from line `first` on.
    fn dots(&self, first: usize, x: &[f64], sums: &mut [f64]) {
        vectorized(
            #[inline(always)]
            || {
                for (k, sum) in (first..).zip(sums) {
                    *sum += dot(self.line(k), x);
                }
            },
        );
    }

    /// Adds to `sums` each line times its factor, from line `first` on.
    fn combine(&self, first: usize, factors: &[f64], sums: &mut [f64]) {
        vectorized(
            #[inline(always)]
            || {
                // Four lines at a time share one load and one store of each sum.
                let (mut waiting, mut count) = ([(0, 0.0); 4], 0);
                for (k, &factor) in (first..).zip(factors) {
                    waiting[count] = (k, factor);
                    count += usize::from(factor != 0.0);
                    if count == 4 {
                        let [(i, p), (j, q), (k, r), (l, s)] = waiting;
                        let lines = self
                            .line(i)
                            .iter()
                            .zip(self.line(j))
                            .zip(self.line(k).iter().zip(self.line(l)));
                        for (sum, ((a, b), (c, d))) in sums.iter_mut().zip(lines) {
                            *sum +=
                                (p * a.widen() + q * b.widen()) + (r * c.widen() + s * d.widen());
                        }
                        count = 0;
                    }
                }
                for &(k, factor) in &waiting[..count] {
                    add(factor, self.line(k), sums);
                }
            },
        );
    }
}

impl Matrix<'_> {
    /// `Ax`: the product of each row with `x`.
    ///
    /// # Errors
    /// If `x` has not one entry for each column.
    pub fn times(&self, x: &[f64]) -> Result<Vec<f64>> {
        check_length("weights", self.columns, x.len())?;
        let mut products = parallel::zeros(self.rows);
        parallel::fill(&mut products, 1, self.entries, &|first, own| self.add_times(first, x, own));
        Ok(products)
    }

    /// Adds `Ax` to `products`, which are those of the rows from `first` on.
    pub(crate) fn add_times(&self, first: usize, x: &[f64], products: &mut [f64]) {
        let (rows, d) = (first..first + products.len(), self.columns);
        match self.layout {
            Layout::ByRows(values) => with_values!(values, |values| {
                DenseLines { values, length: d, within: 0..d }.dots(first, x, products);
            }),
            Layout::ByColumns(values) => with_values!(values, |values| {
                DenseLines { values, length: self.rows, within: rows }.combine(0, x, products);
            }),
            Layout::Sparse { starts, indices: Indices::Narrow(indices), values } => {
                with_values!(values, |values| {
                    for (i, product) in rows.zip(products) {
                        *product +=
                            sparse_dot(&indices[starts.range(i)], &values[starts.range(i)], x);
                    }
                })
            }
            Layout::Sparse { .. } => {
                let mut reader = Reader::new(*self, &[]);
                rows.zip(products).for_each(|(i, product)| *product += reader.row(i).dot(x));
            }
            Layout::Blocks(blocks) => {
                let mut rest = x;
                for block in blocks {
                    let x = rest.split_off(..block.columns()).unwrap_or_default();
                    match block {
                        _ if x.iter().all(|&x| x == 0.0) => {}
                        Block::Numbers(values) => add(x[0], &values[rows.clone()], products),
                        Block::Codes { codes, .. } => {
                            for (product, &code) in products.iter_mut().zip(&codes[first..]) {
                                *product += x.get(code as usize).unwrap_or(&0.0);
                            }
                        }
                        Block::Matrix(matrix) => matrix.add_times(first, x, products),
                    }
                }
            }
        }
    }

    /// Adds `Aᵀc` to `sums`, where `c` belongs to the rows from `first` on.
    pub(crate) fn add_transposed_times(&self, first: usize, c: &[f64], sums: &mut [f64]) {
        let (rows, d) = (first..first + c.len(), self.columns);
        match self.layout {
            Layout::ByRows(values) => with_values!(values, |values| {
                DenseLines { values, length: d, within: 0..d }.combine(first, c, sums);
            }),
            Layout::ByColumns(values) => with_values!(values, |values| {
                DenseLines { values, length: self.rows, within: rows }.dots(0, c, sums);
            }),
            Layout::Sparse { starts, indices: Indices::Narrow(indices), values } => {
                with_values!(values, |values| {
                    for (i, &c) in rows.zip(c).filter(|(_, c)| **c != 0.0) {
                        let entries = indices[starts.range(i)].iter().zip(&values[starts.range(i)]);
                        entries.for_each(|(&j, a)| sums[j as usize] += c * a.widen());
                    }
                })
            }
            Layout::Sparse { .. } => {
                let mut reader = Reader::new(*self, &[]);
                for (i, &c) in rows.zip(c).filter(|(_, c)| **c != 0.0) {
                    reader.row(i).add_to(c, sums);
                }
            }
            Layout::Blocks(blocks) => {
                let mut rest = sums;
                for block in blocks {
                    let sums = rest.split_off_mut(..block.columns()).unwrap_or_default();
                    match block {
                        Block::Numbers(values) => sums[0] += dot(&values[rows.clone()], c),
                        Block::Codes { codes, .. } => {
                            for (c, &code) in c.iter().zip(&codes[first..]) {
                                sums.get_mut(code as usize).into_iter().for_each(|sum| *sum += c);
                            }
                        }
                        Block::Matrix(matrix) => matrix.add_transposed_times(first, c, sums),
                    }
                }
            }
        }
    }

    /// Whether a row is read about as fast as its share of a whole pass.
    pub(crate) fn is_by_rows(&self) -> bool {
        matches!(self.layout, Layout::ByRows(_) | Layout::Sparse { .. })
    }
}
