//! The passes of a step with a size `ηⱼ` for each coordinate.

use crate::dispatch::kernel;
use crate::lanes::Lanes;
use crate::loops::{Unroll, rewrite, sums, update};

kernel! {
    /// `[aᵀx, Σ ηⱼaⱼ², Σ |ηⱼaⱼ|, the number of ηⱼ > 0]` in one pass.
    pub fn diagonal_sums[simd](etas: &[T], a: &[T], x: &[T]) -> [T; 4] {
        let (zero, one) = (Lanes::splat(simd, T::ZERO), Lanes::splat(simd, T::ONE));
        sums!(simd, unroll 2, [etas, a, x], |[eta, a, x], [ax, alpha, length, positive]| {
            let direction = eta * a;
            *ax = a.mul_add(x, *ax);
            *alpha = a.mul_add(direction, *alpha);
            *length = *length + direction.abs();
            *positive = *positive + one.keep_unequal(eta.max(zero), zero);
        })
    }
}

kernel! {
    /// `xⱼ ← xⱼ + c·ηⱼaⱼ`.
    pub fn diagonal_axpy[simd](c: T, etas: &[T], a: &[T], x: &mut [T]) {
        let c = Lanes::splat(simd, c);
        update!(simd, x, [etas, a], |x, [eta, a]| c.mul_add(eta * a, x))
    }
}

kernel! {
    /// Writes `yⱼ = soft(xⱼ + c·ηⱼaⱼ, ηⱼ·l1)/(1 + ηⱼ·l2)` for `net = [l1, l2]`, and returns `aᵀy`
    /// and its derivative in `c`.
    pub fn diagonal_shrink_line[simd](c: T, etas: &[T], a: &[T], x: &[T], net: [T; 2], y: &mut [T]) -> [T; 2] {
        let (l1, l2) = (Lanes::splat(simd, net[0]), Lanes::splat(simd, net[1]));
        let (zero, one) = (Lanes::splat(simd, T::ZERO), Lanes::splat(simd, T::ONE));
        let c = Lanes::splat(simd, c);
        rewrite(
            simd,
            Unroll::<2>,
            y,
            [etas, a, x],
            #[inline(always)]
            |_, [eta, a, x], [height, slope]| {
                let (direction, threshold) = (eta * a, eta * l1);
                let factor = one / eta.mul_add(l2, one);
                let v = c.mul_add(direction, x);
                let clamped = v.clamp(zero - threshold, threshold);
                let y = factor * (v - clamped);
                *height = a.mul_add(y, *height);
                *slope = a.keep_unequal(v, clamped).mul_add(factor * direction, *slope);
                y
            },
        )
    }
}
