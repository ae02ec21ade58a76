//! The Gram matrix of a few long rows.

// Plain indices unroll reliably, where iterator adaptors may be left as calls without SIMD.
#![allow(clippy::needless_range_loop)]

use pulp::Simd;

use crate::Float;
use crate::dispatch::kernel;
use crate::lanes::Lanes;
use crate::loops::Inputs;
use crate::prefetch::Prefetcher;

/// The bytes of each row that are taken at a time. Four such pieces stay in the first-level cache
/// while the others stream past.
const PANEL_BYTES: usize = 4096;

/// `gram ← AAᵀ`, both triangles, where `rows` holds the `count` rows of `A`.
///
/// # Panics
/// If the lengths do not fit.
#[inline]
pub fn gram<T: Float>(rows: &[T], count: usize, gram: &mut [f64]) {
    let width = rows.len().checked_div(count).unwrap_or(0);
    products(rows, count, &rows[..width], gram, &mut []);
}

/// `gram ← AAᵀ` and `dots ← Ax`, in one pass over the `dots.len()` rows of `A`.
///
/// # Panics
/// If the lengths do not fit.
#[inline]
pub fn gram_and_dots<T: Float>(rows: &[T], x: &[T], gram: &mut [f64], dots: &mut [f64]) {
    products(rows, dots.len(), x, gram, dots);
}

kernel! {
    /// Both of the above. `dots` may be empty.
    pub(crate) fn products[simd](rows: &[T], count: usize, x: &[T], gram: &mut [f64], dots: &mut [f64]) {
        let width = x.len();
        assert!(gram.len() == count * count, "the Gram matrix does not fit the rows");
        assert!(rows.len() == count * width, "the rows differ in length");
        gram.fill(0.0);
        dots.fill(0.0);
        let panel_width = PANEL_BYTES / size_of::<T>();
        let ahead = &mut Ahead { prefetcher: Prefetcher::new(), start: 0, row: 4 };
        for start in (0..width).step_by(panel_width) {
            let length = panel_width.min(width - start);
            let mut panel = Panel { rows, start, width, length, count, gram, ahead };
            for first in (0..count).step_by(4) {
                let own = panel.add_block_row(simd, first, &x[start..][..length]);
                dots.iter_mut().skip(first).zip(own).for_each(|(dot, own)| *dot += own.widen());
            }
        }
        mirror(gram, count);
    }
}

/// Copies the lower triangle to the upper.
#[inline(always)]
fn mirror(gram: &mut [f64], count: usize) {
    for i in 1..count {
        let (above, below) = gram.split_at_mut(i * count);
        for (row, &entry) in above.chunks_exact_mut(count).zip(&below[..i]) {
            row[i] = entry;
        }
    }
}

/// The next piece of a row that has not been asked for yet.
///
/// The rows come from main memory in about the time that their products take. Asking for them
/// early lets the two overlap.
struct Ahead {
    prefetcher: Prefetcher,
    start: usize,
    row: usize,
}

/// A range of columns, whose products are added to the lower triangle of `gram`.
struct Panel<'a, T> {
    rows: &'a [T],
    start: usize,
    width: usize,
    length: usize,
    count: usize,
    gram: &'a mut [f64],
    ahead: &'a mut Ahead,
}

impl<'a, T: Float> Panel<'a, T> {
    /// Row `i`. The last row stands in for any beyond it, which fills the last block of four.
    #[inline(always)]
    fn row(&self, i: usize) -> &'a [T] {
        &self.rows[i.min(self.count - 1) * self.width + self.start..][..self.length]
    }

    /// The next piece to ask for. It is at most a panel ahead, and else one that is here already.
    #[inline(always)]
    fn take_ahead(&mut self) -> *const T {
        let Ahead { start, row, .. } = &mut *self.ahead;
        if *row >= self.count && *start <= self.start {
            (*start, *row) = (self.start + self.length, 0);
        }
        let mut place = self.start;
        if *row < self.count && *start < self.width {
            place = *row * self.width + *start;
            *row += 1;
        }
        self.rows.as_ptr().wrapping_add(place)
    }

    /// The `M` sums that `add` forms from `N` rows.
    #[inline(always)]
    fn sums<S: Simd, const N: usize, const M: usize>(
        &mut self,
        simd: S,
        rows: [&[T]; N],
        add: impl Fn([Lanes<S, T>; N], &mut [Lanes<S, T>; M]),
    ) -> [T; M] {
        let (inputs, step) = (Inputs::new(simd, rows, self.length), Lanes::<S, T>::WIDTH);
        // With half the registers there are twice the tiles, and each has half as much to ask for.
        let (prefetcher, first) = (self.ahead.prefetcher, self.take_ahead());
        let second = if S::REGISTER_COUNT >= 32 { Some(self.take_ahead()) } else { None };
        let mut sums = [Lanes::splat(simd, T::ZERO); M];
        for index in 0..self.length / step {
            prefetcher.fetch(first.wrapping_add(index * step));
            if let Some(second) = second {
                prefetcher.fetch(second.wrapping_add(index * step));
            }
            add(inputs.at(index), &mut sums);
        }
        if !self.length.is_multiple_of(step) {
            add(inputs.tail(), &mut sums);
        }
        Lanes::totals(sums)
    }

    /// Adds to row `i` of the matrix, from column `j` on.
    #[inline(always)]
    fn add(&mut self, i: usize, j: usize, products: &[T]) {
        if i < self.count {
            let entries = &mut self.gram[i * self.count + j..][..products.len()];
            for k in 0..products.len() {
                entries[k] += products[k].widen();
            }
        }
    }

    /// Adds the products of four rows with themselves and all before them, and returns those with
    /// x.
    #[inline(always)]
    fn add_block_row<S: Simd>(&mut self, simd: S, first: usize, x: &'a [T]) -> [T; 4] {
        // Sixteen registers cannot hold the sums with x as well.
        let dots = if S::REGISTER_COUNT >= 32 {
            let [.., a, b, c, d] = self.add_diagonal::<S, 14>(simd, first, x);
            [a, b, c, d]
        } else {
            self.add_diagonal::<S, 10>(simd, first, x);
            self.sums::<S, 5, 4>(
                simd,
                self.block_with(first, x),
                #[inline(always)]
                |lanes, sums| {
                    for i in 0..4 {
                        sums[i] = lanes[i].mul_add(lanes[4], sums[i]);
                    }
                },
            )
        };
        // The widest tile's sums and rows fill the registers. No single row is left over.
        let mut other = 0;
        while other < first {
            other += match (S::REGISTER_COUNT >= 32, first - other) {
                (true, 4 | 8) => self.add_tile::<S, 8, 16>(simd, first, other),
                (true, _) => self.add_tile::<S, 10, 24>(simd, first, other),
                (false, 2 | 4) => self.add_tile::<S, 6, 8>(simd, first, other),
                (false, _) => self.add_tile::<S, 7, 12>(simd, first, other),
            };
        }
        dots
    }

    /// The four rows from `first`, and then x.
    #[inline(always)]
    fn block_with(&self, first: usize, x: &'a [T]) -> [&'a [T]; 5] {
        [self.row(first), self.row(first + 1), self.row(first + 2), self.row(first + 3), x]
    }

    /// Adds the ten products among four rows. Any further sums returned are those with x.
    #[inline(always)]
    fn add_diagonal<S: Simd, const M: usize>(
        &mut self,
        simd: S,
        first: usize,
        x: &'a [T],
    ) -> [T; M] {
        let products = self.sums::<S, 5, M>(
            simd,
            self.block_with(first, x),
            #[inline(always)]
            |lanes, sums| {
                for i in 0..4 {
                    for j in 0..i + 1 {
                        let k = i * (i + 1) / 2 + j;
                        sums[k] = lanes[i].mul_add(lanes[j], sums[k]);
                    }
                    if 10 + i < M {
                        sums[10 + i] = lanes[i].mul_add(lanes[4], sums[10 + i]);
                    }
                }
            },
        );
        for i in 0..4 {
            self.add(first + i, first, &products[i * (i + 1) / 2..][..i + 1]);
        }
        products
    }

    /// The `M` products of four rows from `first` with `N − 4` rows from `other`; returns `N − 4`.
    #[inline(always)]
    fn add_tile<S: Simd, const N: usize, const M: usize>(
        &mut self,
        simd: S,
        first: usize,
        other: usize,
    ) -> usize {
        let mut rows = [self.row(first); N];
        for k in 1..N {
            rows[k] = self.row(if k < 4 { first + k } else { other + k - 4 });
        }
        let products = self.sums::<S, N, M>(
            simd,
            rows,
            #[inline(always)]
            |lanes, sums| {
                // The inner loop's rows stay in registers, so it runs over the shorter side.
                let others = N - 4;
                for outer in 0..others.max(4) {
                    for inner in 0..others.min(4) {
                        let (i, j) = if others < 4 { (outer, inner) } else { (inner, outer) };
                        let k = i * others + j;
                        sums[k] = lanes[i].mul_add(lanes[4 + j], sums[k]);
                    }
                }
            },
        );
        for i in 0..4 {
            self.add(first + i, other, &products[i * (N - 4)..][..N - 4]);
        }
        N - 4
    }
}
