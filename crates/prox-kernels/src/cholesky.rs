//! The Cholesky factor of a matrix so small that a general routine would mostly wait for its roots.

// Plain indices unroll reliably, where iterator adaptors may be left as calls without SIMD.
#![allow(clippy::needless_range_loop)]

use pulp::bytemuck::cast_slice_mut;
use pulp::{Simd, WithSimd};

use crate::dispatch::dispatch;
use crate::lanes::Lanes;

/// The columns that are factored together.
const BLOCK: usize = 4;

/// The most `f64` values in a register.
const WIDEST: usize = 8;

/// Replaces a matrix by its factor `L`, and says whether every pivot was positive.
///
/// The matrix is column-major, and its `order` is a multiple of 8: pad it with the identity. Only
/// the lower triangle is read, and the rest may be overwritten. Beyond an order of about 100, a
/// routine that blocks for the cache is faster.
///
/// # Panics
/// If `order` is no multiple of 8, or does not fit the matrix.
pub fn small_cholesky(matrix: &mut [f64], order: usize) -> bool {
    assert!(
        order.is_multiple_of(WIDEST) && matrix.len() == order * order,
        "the order does not fit"
    );
    dispatch(Factoring { matrix, order })
}

struct Factoring<'a> {
    matrix: &'a mut [f64],
    order: usize,
}

impl WithSimd for Factoring<'_> {
    type Output = bool;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> bool {
        let Self { matrix, order } = self;
        let width = Lanes::<S, f64>::WIDTH;
        let height = order / width;
        for first in (0..order).step_by(BLOCK) {
            let (earlier, block) = matrix[..(first + BLOCK) * order].split_at_mut(first * order);
            for r in first / width..height {
                let registers: &mut [S::f64s] = cast_slice_mut(block);
                let mut sums = [Lanes::<S, f64>::splat(simd, 0.0); BLOCK];
                for column in earlier.chunks_exact(order) {
                    let own = Lanes::<S, f64>::load(simd, &column[r * width..]);
                    let factors = &column[first..][..BLOCK];
                    for c in 0..BLOCK {
                        sums[c] = own.mul_add(Lanes::splat(simd, factors[c]), sums[c]);
                    }
                }
                for c in 0..BLOCK {
                    let register = &mut registers[c * height + r];
                    *register = simd.sub_f64s(*register, sums[c].register);
                }
            }

            let Some((multipliers, scales)) = factor_square(&block[first..], order) else {
                return false;
            };
            let registers: &mut [S::f64s] = cast_slice_mut(block);
            for r in first / width..height {
                let mut own = [Lanes::<S, f64>::splat(simd, 0.0); BLOCK];
                for c in 0..BLOCK {
                    own[c].register = registers[c * height + r];
                    for k in 0..c {
                        own[c] = Lanes::splat(simd, -multipliers[c][k]).mul_add(own[k], own[c]);
                    }
                    registers[c * height + r] = (own[c] * Lanes::splat(simd, scales[c])).register;
                }
            }
            // The registers have rounded the pivots differently, which matters if they are tiny.
            for c in 0..BLOCK {
                block[c * order + first + c] = multipliers[c][c];
            }
        }
        true
    }
}

/// Eliminates in a block's square on the diagonal, with no root on the way from pivot to pivot.
///
/// Returns the multipliers, with the pivots' roots on their diagonal, and one over each root.
#[inline(always)]
fn factor_square(columns: &[f64], stride: usize) -> Option<([[f64; BLOCK]; BLOCK], [f64; BLOCK])> {
    let (mut square, mut scales) = ([[0.0; BLOCK]; BLOCK], [0.0; BLOCK]);
    for c in 0..BLOCK {
        let column = &columns[c * stride..][..BLOCK];
        for i in c..BLOCK {
            square[i][c] = column[i];
        }
    }
    for k in 0..BLOCK {
        let pivot = square[k][k];
        if !(pivot > 0.0 && pivot < f64::INFINITY) {
            return None;
        }
        for i in (k + 1..BLOCK).rev() {
            let multiplier = square[i][k] / pivot;
            for c in k + 1..i + 1 {
                square[i][c] -= multiplier * square[c][k];
            }
            square[i][k] = multiplier;
        }
        square[k][k] = pivot.sqrt();
        scales[k] = square[k][k].recip();
    }
    Some((square, scales))
}
