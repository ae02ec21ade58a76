//! Products of a row-major matrix with a vector.

use crate::dispatch::kernel;
use crate::lanes::Lanes;
use crate::loops::{sums, update};

kernel! {
    /// `products ← A·x`, where `rows` holds the `products.len()` rows of `A`.
    pub fn row_dots[simd](rows: &[T], x: &[T], products: &mut [T]) {
        assert!(rows.len() == products.len() * x.len(), "the matrix does not fit the vectors");
        let row = |i: usize| &rows[i * x.len()..][..x.len()];
        let (fours, rest) = products.as_chunks_mut::<4>();
        for (k, four) in fours.iter_mut().enumerate() {
            let slices = [x, row(4 * k), row(4 * k + 1), row(4 * k + 2), row(4 * k + 3)];
            *four = sums!(simd, unroll 2, slices, |[x, a, b, c, d], [ax, bx, cx, dx]| {
                *ax = a.mul_add(x, *ax);
                *bx = b.mul_add(x, *bx);
                *cx = c.mul_add(x, *cx);
                *dx = d.mul_add(x, *dx);
            });
        }
        for (k, product) in rest.iter_mut().enumerate() {
            let slices = [row(4 * fours.len() + k), x];
            [*product] = sums!(simd, unroll 4, slices, |[a, x], [ax]| *ax = a.mul_add(x, *ax));
        }
    }
}

kernel! {
    /// `x ← x + Aᵀc`, where `rows` holds the `c.len()` rows of `A`.
    ///
    /// A row whose coefficient is zero is not read.
    pub fn add_rows[simd](c: &[T], rows: &[T], x: &mut [T]) {
        let width = x.len();
        assert!(rows.len() == c.len() * width, "the matrix does not fit the vectors");
        let row = |i: usize| &rows[i * width..][..width];
        // Four rows at a time share one load and one store of x.
        let (mut waiting, mut count) = ([0; 4], 0);
        for (next, &coefficient) in c.iter().enumerate() {
            waiting[count] = next;
            count += usize::from(coefficient != T::ZERO);
            if count == 4 {
                let [i, j, k, l] = waiting;
                let (ci, cj) = (Lanes::splat(simd, c[i]), Lanes::splat(simd, c[j]));
                let (ck, cl) = (Lanes::splat(simd, c[k]), Lanes::splat(simd, c[l]));
                update!(simd, x, [row(i), row(j), row(k), row(l)], |x, [i, j, k, l]| {
                    ci.mul_add(i, cj.mul_add(j, ck.mul_add(k, cl.mul_add(l, x))))
                });
                count = 0;
            }
        }
        for &i in &waiting[..count] {
            let c = Lanes::splat(simd, c[i]);
            update!(simd, x, [row(i)], |x, [a]| c.mul_add(a, x));
        }
    }
}
