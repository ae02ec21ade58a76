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
    /// For `y = soft(x + c·a, threshold)`, which it does not write: `aᵀy`, and `Σ aⱼ²` over the
    /// `yⱼ` that are 0. Meanwhile it asks for the memory of `ahead`, which is no longer than `a`.
    pub fn shrink_trial[simd](c: T, a: &[T], x: &[T], threshold: T, ahead: &[T]) -> [T; 2] {
        let (lower, upper) = (Lanes::splat(simd, -threshold), Lanes::splat(simd, threshold));
        let (c, ahead) = (Lanes::splat(simd, c), Paced::new(ahead, a.len() / Lanes::<S, T>::WIDTH));
        sums!(simd, unroll 4, [a, x], |[a, x], [height, flat]| {
            ahead.turn();
            let y = c.mul_add(a, x).excess(lower, upper);
            *height = a.mul_add(y, *height);
            *flat = flat.add_square_if_zero(a, y);
        })
    }
}

kernel! {
    /// Ends one step and tries the next, in one pass. `step` is `[c, threshold, factor]`, `trial` is
    /// the next `[c, threshold]`, and `rows` are `[a, next, later]`.
    ///
    /// It writes `y = factor·soft(x + c·a, threshold)`, and returns `aᵀy`, `‖y‖²` and `nextᵀy`;
    /// the sums of [`shrink_trial`] from `y` along `next`; and the product of `later` with that
    /// trial's point and with itself.
    pub fn shrink_and_try[simd](step: [T; 3], trial: [T; 2], rows: [&[T]; 3], x: &[T], y: &mut [T], ahead: &[T]) -> [T; 7] {
        let ([c, threshold, factor], [next_c, next_threshold]) = (step, trial);
        let [a, next, later] = rows;
        let (lower, upper) = (Lanes::splat(simd, -threshold), Lanes::splat(simd, threshold));
        let (next_lower, next_upper) = (Lanes::splat(simd, -next_threshold), Lanes::splat(simd, next_threshold));
        let (c, next_c) = (Lanes::splat(simd, c), Lanes::splat(simd, next_c));
        let (factor, ahead) = (Lanes::splat(simd, factor), Paced::new(ahead, a.len() / Lanes::<S, T>::WIDTH));
        rewrite(
            simd,
            // Seven sums hide the latency, and twice as many would not fit in sixteen registers.
            Unroll::<1>,
            y,
            [x, a, next, later],
            #[inline(always)]
            |_, [x, a, next, later], [ay, yy, product, height, flat, forecast, squared]| {
                ahead.turn();
                let y = factor * c.mul_add(a, x).excess(lower, upper);
                let trial = next_c.mul_add(next, y).excess(next_lower, next_upper);
                *ay = a.mul_add(y, *ay);
                *yy = y.mul_add(y, *yy);
                *product = next.mul_add(y, *product);
                *height = next.mul_add(trial, *height);
                *flat = flat.add_square_if_zero(next, trial);
                *forecast = later.mul_add(trial, *forecast);
                *squared = later.mul_add(later, *squared);
                y
            },
        )
    }
}
