//! Sums over vectors.

use crate::Float;
use crate::dispatch::kernel;
use crate::loops::sums;

kernel! {
    /// `aᵀx`.
    pub fn dot[simd](a: &[T], x: &[T]) -> T {
        let [sum] = sums!(simd, unroll 4, [a, x], |[a, x], [sum]| *sum = a.mul_add(x, *sum));
        sum
    }
}

kernel! {
    /// `Σ |aⱼxⱼ|`, the size against which `aᵀx` is rounded.
    pub fn abs_dot[simd](a: &[T], x: &[T]) -> T {
        let [sum] = sums!(simd, unroll 4, [a, x], |[a, x], [sum]| *sum = *sum + (a * x).abs());
        sum
    }
}

kernel! {
    /// `‖x‖²`, which may overflow or underflow where [`norm`] does not.
    pub fn norm_squared[simd](x: &[T]) -> T {
        let [sum] = sums!(simd, unroll 4, [x], |[x], [sum]| *sum = x.mul_add(x, *sum));
        sum
    }
}

kernel! {
    /// `‖x‖₁`.
    pub fn abs_sum[simd](x: &[T]) -> T {
        let [sum] = sums!(simd, unroll 4, [x], |[x], [sum]| *sum = *sum + x.abs());
        sum
    }
}

kernel! {
    /// `[aᵀx, ‖a‖²]` in one pass.
    pub fn dot_and_square[simd](a: &[T], x: &[T]) -> [T; 2] {
        sums!(simd, unroll 4, [a, x], |[a, x], [ax, aa]| {
            *ax = a.mul_add(x, *ax);
            *aa = a.mul_add(a, *aa);
        })
    }
}

kernel! {
    /// `[aᵀx, ‖a‖², ‖x‖²]` in one pass.
    pub fn dot_and_squares[simd](a: &[T], x: &[T]) -> [T; 3] {
        sums!(simd, unroll 4, [a, x], |[a, x], [ax, aa, xx]| {
            *ax = a.mul_add(x, *ax);
            *aa = a.mul_add(a, *aa);
            *xx = x.mul_add(x, *xx);
        })
    }
}

/// `‖x‖₂`, free of overflow and underflow on the way. It is NaN if any element is.
#[inline]
pub fn norm<T: Float>(x: &[T]) -> T {
    let squared = norm_squared(x);
    // Above this, squares that underflowed are lost in the rounding of the sum.
    let trusted = T::MIN_POSITIVE / T::EPSILON;
    if squared.is_nan() || (trusted..=T::MAX).contains(&squared) {
        return squared.sqrt();
    }
    let largest = x.iter().fold(T::ZERO, |largest, x| largest.max(x.abs()));
    if largest == T::ZERO || largest == T::INFINITY {
        return largest;
    }
    let scaled: f64 = x.iter().map(|&x| (x / largest).widen().powi(2)).sum();
    largest * T::of(scaled.sqrt())
}
