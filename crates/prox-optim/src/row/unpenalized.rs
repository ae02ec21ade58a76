//! The coordinates outside the range of a shrinkage, such as an intercept.

use std::ops::Range;

use crate::Float;

/// The parts of `values` before, in and after `range`.
#[inline(always)]
pub(super) fn split<'a, T>(values: &'a [T], range: &Range<usize>) -> [&'a [T]; 3] {
    [&values[..range.start], &values[range.clone()], &values[range.end..]]
}

/// `[aᵀx, ‖a‖²]` over the coordinates outside `range`.
#[inline(always)]
pub(crate) fn sums_outside<T: Float>(a: &[T], x: &[T], range: &Range<usize>) -> [T; 2] {
    if range.len() == x.len() {
        return [T::ZERO; 2];
    }
    let ([a_before, _, a_after], [x_before, _, x_after]) = (split(a, range), split(x, range));
    let before = prox_kernels::dot_and_square(a_before, x_before);
    let after = prox_kernels::dot_and_square(a_after, x_after);
    [before[0] + after[0], before[1] + after[1]]
}

/// `x ← x + c·a` on the coordinates outside `range`.
#[inline(always)]
pub(crate) fn axpy_outside<T: Float>(c: T, a: &[T], x: &mut [T], range: &Range<usize>) {
    if range.len() < x.len() {
        prox_kernels::axpy(c, &a[..range.start], &mut x[..range.start]);
        prox_kernels::axpy(c, &a[range.end..], &mut x[range.end..]);
    }
}
