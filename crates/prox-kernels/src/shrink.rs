//! Soft thresholding, `soft(v, t) = sign(v)·max(|v| − t, 0)`, alone and fused into a step.

use crate::dispatch::kernel;
use crate::lanes::Lanes;
use crate::loops::{Unroll, rewrite, sums, update};
use crate::prefetch::Paced;

kernel! {
    /// `x ← factor·soft(x, threshold)`.
    pub fn shrink[simd](threshold: T, factor: T, x: &mut [T]) {
        let (lower, upper) = (Lanes::splat(simd, -threshold), Lanes::splat(simd, threshold));
        let factor = Lanes::splat(simd, factor);
        update!(simd, x, [], |x, []| factor * x.excess(lower, upper))
    }
}

kernel! {
    /// `x ← factor·soft(x + c·a, threshold)`.
    pub fn axpy_shrink[simd](c: T, a: &[T], threshold: T, factor: T, x: &mut [T]) {
        let (lower, upper) = (Lanes::splat(simd, -threshold), Lanes::splat(simd, threshold));
        let (c, factor) = (Lanes::splat(simd, c), Lanes::splat(simd, factor));
        update!(simd, x, [a], |x, [a]| factor * c.mul_add(a, x).excess(lower, upper))
    }
}

kernel! {
    /// Writes `y = soft(x + c·a, threshold)`, and returns `aᵀy` and its derivative in `c`, which
    /// is `Σ aⱼ²` over the nonzero `yⱼ`.
    pub fn shrink_line[simd](c: T, a: &[T], x: &[T], threshold: T, y: &mut [T]) -> [T; 2] {
        let (lower, upper) = (Lanes::splat(simd, -threshold), Lanes::splat(simd, threshold));
        let c = Lanes::splat(simd, c);
        rewrite(
            simd,
            Unroll::<2>,
            y,
            [a, x],
            #[inline(always)]
            |_, [a, x], [height, slope]| {
                let v = c.mul_add(a, x);
                let clamped = v.clamp(lower, upper);
                *height = a.mul_add(v - clamped, *height);
                *slope = a.keep_unequal(v, clamped).mul_add(a, *slope);
                v - clamped
            },
        )
    }
}

kernel! {
    /// [`shrink_line`] without the derivative. The two agree to the last bit.
    pub fn shrink_dot[simd](c: T, a: &[T], x: &[T], threshold: T, y: &mut [T]) -> T {
        let (lower, upper) = (Lanes::splat(simd, -threshold), Lanes::splat(simd, threshold));
        let c = Lanes::splat(simd, c);
        let [height] = rewrite(
            simd,
            Unroll::<2>,
            y,
            [a, x],
            #[inline(always)]
            |_, [a, x], [height]| {
                let y = c.mul_add(a, x).excess(lower, upper);
                *height = a.mul_add(y, *height);
                y
            },
        );
        height
    }
}

kernel! {
    /// Copies `x`, and returns `[aᵀx, ‖a‖², ‖x‖², ‖x‖₁]`: all that an elastic-net step needs to
    /// begin.
    pub fn shrink_sums[simd](a: &[T], x: &[T], copy: &mut [T]) -> [T; 4] {
        rewrite(
            simd,
            Unroll::<2>,
            copy,
            [a, x],
            #[inline(always)]
            |_, [a, x], [ax, aa, xx, size]| {
                *ax = a.mul_add(x, *ax);
                *aa = a.mul_add(a, *aa);
                *xx = x.mul_add(x, *xx);
                *size = *size + x.abs();
                x
            },
        )
    }
}

kernel! {
    /// The sums of [`shrink_line`], with nothing written. Meanwhile it asks for the memory of
    /// `ahead`, which is no longer than `a`.
    pub fn shrink_trial[simd](c: T, a: &[T], x: &[T], threshold: T, ahead: &[T]) -> [T; 2] {
        let (lower, upper) = (Lanes::splat(simd, -threshold), Lanes::splat(simd, threshold));
        let (c, ahead) = (Lanes::splat(simd, c), Paced::new(ahead, a.len() / Lanes::<S, T>::WIDTH));
        sums!(simd, unroll 4, [a, x], |[a, x], [height, slope]| {
            ahead.turn();
            let v = c.mul_add(a, x);
            let clamped = v.clamp(lower, upper);
            *height = a.mul_add(v - clamped, *height);
            *slope = a.keep_unequal(v, clamped).mul_add(a, *slope);
        })
    }
}

kernel! {
    /// Writes `y = factor·soft(x + c·a, threshold)` for `prox = [threshold, factor]`, and returns
    /// the sums of [`shrink_trial`], which lack the factor, and then `nextᵀy`, `‖next‖²` and `‖y‖²`.
    pub fn shrink_line_and_sums[simd](c: T, a: &[T], x: &[T], prox: [T; 2], y: &mut [T], next: &[T], ahead: &[T]) -> [T; 5] {
        let (lower, upper) = (Lanes::splat(simd, -prox[0]), Lanes::splat(simd, prox[0]));
        let (c, factor) = (Lanes::splat(simd, c), Lanes::splat(simd, prox[1]));
        let ahead = Paced::new(ahead, a.len() / Lanes::<S, T>::WIDTH);
        rewrite(
            simd,
            Unroll::<2>,
            y,
            [a, x, next],
            #[inline(always)]
            |_, [a, x, next], [height, slope, product, squared, yy]| {
                ahead.turn();
                let v = c.mul_add(a, x);
                let clamped = v.clamp(lower, upper);
                let y = factor * (v - clamped);
                *height = a.mul_add(v - clamped, *height);
                *slope = a.keep_unequal(v, clamped).mul_add(a, *slope);
                *product = next.mul_add(y, *product);
                *squared = next.mul_add(next, *squared);
                *yy = y.mul_add(y, *yy);
                y
            },
        )
    }
}
