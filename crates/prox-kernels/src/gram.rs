//! The Gram matrix of a few long rows.

// Plain indices unroll reliably, where iterator adaptors may be left as calls without SIMD.
#![allow(clippy::needless_range_loop)]

use pulp::Simd;

use crate::Float;
use crate::dispatch::kernel;
use crate::loops::sums;

/// The bytes of each row that are taken at a time. Four such pieces stay in the first-level cache
/// while the others stream past.
const PANEL_BYTES: usize = 4096;

kernel! {
    /// `gram ← AAᵀ`, both triangles, where `rows` holds the `count` rows of `A`.
    pub fn gram[simd](rows: &[T], count: usize, gram: &mut [f64]) {
        assert!(gram.len() == count * count, "the Gram matrix does not fit the rows");
        let width = rows.len().checked_div(count).unwrap_or(0);
        assert!(rows.len() == count * width, "the rows differ in length");
        gram.fill(0.0);
        let panel_width = PANEL_BYTES / size_of::<T>();
        for start in (0..width).step_by(panel_width) {
            let length = panel_width.min(width - start);
            let mut panel = Panel { rows: &rows[start..], width, length, count, gram };
            for first in (0..count).step_by(4) {
                panel.add_block_row(simd, first);
            }
        }
        for i in 0..count {
            for j in 0..i {
                gram[j * count + i] = gram[i * count + j];
            }
        }
    }
}

/// A range of columns, whose products are added to the lower triangle of `gram`.
struct Panel<'a, T> {
    rows: &'a [T],
    width: usize,
    length: usize,
    count: usize,
    gram: &'a mut [f64],
}

impl<'a, T: Float> Panel<'a, T> {
    /// Row `i`. The last row stands in for any beyond it, which fills the last block of four.
    #[inline(always)]
    fn row(&self, i: usize) -> &'a [T] {
        &self.rows[i.min(self.count - 1) * self.width..][..self.length]
    }

    #[inline(always)]
    fn add(&mut self, i: usize, j: usize, product: T) {
        if i < self.count {
            self.gram[i * self.count + j] += product.widen();
        }
    }

    /// The products of four rows with themselves and with every row before them.
    #[inline(always)]
    fn add_block_row<S: Simd>(&mut self, simd: S, first: usize) {
        let own = [self.row(first), self.row(first + 1), self.row(first + 2), self.row(first + 3)];
        let products: [T; 10] = sums!(simd, unroll 1, own, |lanes, sums| {
            for i in 0..4 {
                for j in 0..i + 1 {
                    let k = i * (i + 1) / 2 + j;
                    sums[k] = lanes[i].mul_add(lanes[j], sums[k]);
                }
            }
        });
        for i in 0..4 {
            for j in 0..i + 1 {
                self.add(first + i, first + j, products[i * (i + 1) / 2 + j]);
            }
        }
        // Twelve sums, three rows and one more register fill the sixteen of AVX2.
        let mut other = 0;
        while other < first {
            other += match first - other {
                2 | 4 => self.add_tile::<S, 6, 8>(simd, first, other),
                _ => self.add_tile::<S, 7, 12>(simd, first, other),
            };
        }
    }

    /// The `M` products of four rows from `first` with `N − 4` rows from `other`; returns `N − 4`.
    #[inline(always)]
    fn add_tile<S: Simd, const N: usize, const M: usize>(
        &mut self,
        simd: S,
        first: usize,
        other: usize,
    ) -> usize {
        let mut slices = [self.row(first); N];
        for k in 1..N {
            slices[k] = self.row(if k < 4 { first + k } else { other + k - 4 });
        }
        let products: [T; M] = sums!(simd, unroll 1, slices, |lanes, sums| {
            for k in 0..M {
                sums[k] = lanes[k / (N - 4)].mul_add(lanes[4 + k % (N - 4)], sums[k]);
            }
        });
        for k in 0..M {
            self.add(first + k / (N - 4), other + k % (N - 4), products[k]);
        }
        N - 4
    }
}
