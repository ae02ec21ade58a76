//! The passes of the gradient methods that the benchmarks compare with. They are here so that both
//! sides run on the same loops, and are no part of the crate's interface.

use crate::dispatch::kernel;
use crate::lanes::Lanes;
use crate::loops::{Unroll, rewrite};
use crate::prefetch::Paced;

kernel! {
    /// [`axpy_scale_and_dots`](crate::axpy_scale_and_dots) without `‖next‖²`.
    pub fn gradient_pass[simd](c: T, a: &[T], factor: T, x: &mut [T], next: &[T], other: &[T]) -> [T; 2] {
        let (c, factor) = (Lanes::splat(simd, c), Lanes::splat(simd, factor));
        rewrite(
            simd,
            Unroll::<2>,
            x,
            [a, next, other],
            #[inline(always)]
            |x, [a, next, other], [product, overlap]| {
                let x = factor * c.mul_add(a, x);
                *product = next.mul_add(x, *product);
                *overlap = next.mul_add(other, *overlap);
                x
            },
        )
    }
}

kernel! {
    /// `x ← soft(x + c·a, threshold)`, and then `nextᵀx`, in one pass that asks for `ahead`.
    pub fn shrinking_pass[simd](c: T, a: &[T], threshold: T, x: &mut [T], next: &[T], ahead: &[T]) -> T {
        let ahead = Paced::new(ahead, a.len() / Lanes::<S, T>::WIDTH);
        let (lower, upper) = (Lanes::splat(simd, -threshold), Lanes::splat(simd, threshold));
        let c = Lanes::splat(simd, c);
        let [product] = rewrite(
            simd,
            Unroll::<4>,
            x,
            [a, next],
            #[inline(always)]
            |x, [a, next], [product]| {
                ahead.turn();
                let x = c.mul_add(a, x).excess(lower, upper);
                *product = next.mul_add(x, *product);
                x
            },
        );
        product
    }
}

kernel! {
    /// AdaGrad's update: `Gⱼ ← Gⱼ + (s·aⱼ)²`, and `xⱼ ← xⱼ − s·aⱼ/√Gⱼ`.
    pub fn adagrad_pass[_simd](s: T, a: &[T], squares: &mut [T], x: &mut [T]) {
        for ((x, square), &a) in x.iter_mut().zip(squares).zip(a) {
            *square += (s * a) * (s * a);
            *x -= s * a / square.sqrt();
        }
    }
}

kernel! {
    /// AdaGrad's step sizes: `Gⱼ ← Gⱼ + (s·aⱼ)²`, and `ηⱼ ← 1/√Gⱼ`.
    pub fn adagrad_sizes[_simd](s: T, a: &[T], squares: &mut [T], etas: &mut [T]) {
        for ((eta, square), &a) in etas.iter_mut().zip(squares).zip(a) {
            *square += (s * a) * (s * a);
            *eta = square.sqrt().recip();
        }
    }
}
