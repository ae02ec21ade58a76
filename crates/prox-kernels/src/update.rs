//! Linear updates of a vector in place.

use crate::dispatch::kernel;
use crate::lanes::Lanes;
use crate::loops::{Unroll, rewrite, update};

kernel! {
    /// `x ← x + c·a`.
    pub fn axpy[simd](c: T, a: &[T], x: &mut [T]) {
        let c = Lanes::splat(simd, c);
        update!(simd, x, [a], |x, [a]| c.mul_add(a, x))
    }
}

kernel! {
    /// `x ← factor·(x + c·a)`.
    pub fn axpy_scale[simd](c: T, a: &[T], factor: T, x: &mut [T]) {
        let (c, factor) = (Lanes::splat(simd, c), Lanes::splat(simd, factor));
        update!(simd, x, [a], |x, [a]| factor * c.mul_add(a, x))
    }
}

kernel! {
    /// [`axpy_scale`], and then `[nextᵀx, ‖next‖², nextᵀother]`, in one pass.
    pub fn axpy_scale_and_dots[simd](c: T, a: &[T], factor: T, x: &mut [T], next: &[T], other: &[T]) -> [T; 3] {
        let (c, factor) = (Lanes::splat(simd, c), Lanes::splat(simd, factor));
        rewrite(
            simd,
            Unroll::<2>,
            x,
            [a, next, other],
            #[inline(always)]
            |x, [a, next, other], [product, squared, overlap]| {
                let x = factor * c.mul_add(a, x);
                *product = next.mul_add(x, *product);
                *squared = next.mul_add(next, *squared);
                *overlap = next.mul_add(other, *overlap);
                x
            },
        )
    }
}

kernel! {
    /// `x ← c·x`.
    pub fn scale[simd](c: T, x: &mut [T]) {
        let c = Lanes::splat(simd, c);
        update!(simd, x, [], |x, []| c * x)
    }
}

kernel! {
    /// `rowⱼ ← factor·rowⱼ` where `maskⱼ ≠ 0`, and `rowⱼ ← 0` elsewhere.
    pub fn keep_nonzero[simd](mask: &[T], factor: T, row: &mut [T]) {
        let (factor, zero) = (Lanes::splat(simd, factor), Lanes::splat(simd, T::ZERO));
        update!(simd, row, [mask], |row, [mask]| (factor * row).keep_unequal(mask, zero))
    }
}
