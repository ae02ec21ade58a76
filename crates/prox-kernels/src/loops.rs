//! The two loops behind every kernel: one that only reads, and one that also writes.
//!
//! Both pad the last register with zeros, so a term must vanish where its inputs do.

// Plain indices unroll reliably, where iterator adaptors may be left as calls without SIMD.
#![allow(clippy::needless_range_loop)]

use pulp::Simd;
use pulp::bytemuck::{cast_slice, cast_slice_mut};

use crate::Float;
use crate::compensated::two_sum;
use crate::lanes::Lanes;

/// How many registers a turn of a loop takes: a power of two. Each has its own sums, which hides
/// the latency of an addition.
pub(crate) struct Unroll<const U: usize>;

/// Slices of one length, read a register at a time.
pub(crate) struct Inputs<'a, S: Simd, T: Float, const N: usize> {
    simd: S,
    heads: [&'a [T::Register<S>]; N],
    tails: [&'a [T]; N],
}

impl<'a, S: Simd, T: Float, const N: usize> Inputs<'a, S, T, N> {
    #[inline(always)]
    pub(crate) fn new(simd: S, slices: [&'a [T]; N], length: usize) -> Self {
        let count = length / Lanes::<S, T>::WIDTH;
        let mut inputs = Self { simd, heads: [&[]; N], tails: [&[]; N] };
        for k in 0..N {
            assert!(slices[k].len() == length, "the slices differ in length");
            let (head, tail) = slices[k].split_at(count * Lanes::<S, T>::WIDTH);
            inputs.heads[k] = &cast_slice(head)[..count];
            inputs.tails[k] = tail;
        }
        inputs
    }

    #[inline(always)]
    pub(crate) fn at(&self, index: usize) -> [Lanes<S, T>; N] {
        let mut lanes = [Lanes::splat(self.simd, T::ZERO); N];
        for k in 0..N {
            lanes[k].register = self.heads[k][index];
        }
        lanes
    }

    /// `U` consecutive registers of each slice, behind one bounds check.
    #[inline(always)]
    fn block<const U: usize>(&self, block: usize) -> [[Lanes<S, T>; N]; U] {
        let mut lanes = [[Lanes::splat(self.simd, T::ZERO); N]; U];
        for k in 0..N {
            let registers = &self.heads[k].as_chunks::<U>().0[block];
            for u in 0..U {
                lanes[u][k].register = registers[u];
            }
        }
        lanes
    }

    #[inline(always)]
    pub(crate) fn tail(&self) -> [Lanes<S, T>; N] {
        let mut lanes = [Lanes::splat(self.simd, T::ZERO); N];
        for k in 0..N {
            lanes[k] = Lanes::load_tail(self.simd, self.tails[k]);
        }
        lanes
    }
}

/// The most terms that are added up in a row. Rounding errors of like terms do not cancel, so a
/// longer sum is a compensated sum of such runs.
const RUN: usize = 32;

/// `M` sums, each in `U` registers.
type Sums<S, T, const M: usize, const U: usize> = [[Lanes<S, T>; M]; U];

/// Adds up the `U` registers of each sum, pairwise.
#[inline(always)]
fn merge<S: Simd, T: Float, const M: usize, const U: usize>(
    mut sums: Sums<S, T, M, U>,
) -> [Lanes<S, T>; M] {
    for k in 0..M {
        let mut width = U;
        while width > 1 {
            width /= 2;
            for u in 0..width {
                sums[u][k] = sums[u][k] + sums[u + width][k];
            }
        }
    }
    sums[0]
}

/// Calls `turn` on each of `blocks` blocks and `finish` after them, and returns the totals.
#[inline(always)]
fn accumulate<S: Simd, T: Float, const M: usize, const U: usize>(
    simd: S,
    blocks: usize,
    mut turn: impl FnMut(usize, &mut Sums<S, T, M, U>),
    finish: impl FnOnce(&mut Sums<S, T, M, U>),
) -> [T; M] {
    let zeros = [Lanes::splat(simd, T::ZERO); M];
    let runs = if M > 0 { blocks.saturating_sub(1) / RUN } else { 0 };
    // A short loop has a copy of its own, in which no register is held for the compensation.
    if runs == 0 {
        let mut sums = [zeros; U];
        for block in 0..blocks {
            turn(block, &mut sums);
        }
        finish(&mut sums);
        return Lanes::totals(merge(sums));
    }
    let (mut high, mut low) = (zeros, zeros);
    for run in 0..runs {
        let mut sums = [zeros; U];
        for block in run * RUN..(run + 1) * RUN {
            turn(block, &mut sums);
        }
        let sums = merge(sums);
        for k in 0..M {
            let (total, lost) = two_sum(high[k], sums[k]);
            (high[k], low[k]) = (total, low[k] + lost);
        }
    }
    let mut sums = [zeros; U];
    for block in runs * RUN..blocks {
        turn(block, &mut sums);
    }
    finish(&mut sums);
    let mut sums = merge(sums);
    for k in 0..M {
        // Where the sum has overflowed, what it lost is NaN.
        sums[k] = high[k] + (sums[k] + low[k].zero_if_nan());
    }
    Lanes::totals(sums)
}

/// Forms `M` sums over `N` slices.
#[inline(always)]
pub(crate) fn fold<S: Simd, T: Float, const N: usize, const M: usize, const U: usize>(
    simd: S,
    _: Unroll<U>,
    slices: [&[T]; N],
    add: impl Fn([Lanes<S, T>; N], &mut [Lanes<S, T>; M]),
) -> [T; M] {
    let length = slices[0].len();
    let count = length / Lanes::<S, T>::WIDTH;
    let inputs = Inputs::new(simd, slices, length);
    accumulate::<S, T, M, U>(
        simd,
        count / U,
        #[inline(always)]
        |block, sums| {
            let lanes = inputs.block::<U>(block);
            for u in 0..U {
                add(lanes[u], &mut sums[u]);
            }
        },
        #[inline(always)]
        |sums| {
            for index in count / U * U..count {
                add(inputs.at(index), &mut sums[0]);
            }
            if count * Lanes::<S, T>::WIDTH < length {
                add(inputs.tail(), &mut sums[U - 1]);
            }
        },
    )
}

/// Rewrites `target` from itself and `N` slices, and forms `M` sums on the way.
#[inline(always)]
pub(crate) fn rewrite<S: Simd, T: Float, const N: usize, const M: usize, const U: usize>(
    simd: S,
    _: Unroll<U>,
    target: &mut [T],
    slices: [&[T]; N],
    new: impl Fn(Lanes<S, T>, [Lanes<S, T>; N], &mut [Lanes<S, T>; M]) -> Lanes<S, T>,
) -> [T; M] {
    let count = target.len() / Lanes::<S, T>::WIDTH;
    let inputs = Inputs::new(simd, slices, target.len());
    let (head, tail) = target.split_at_mut(count * Lanes::<S, T>::WIDTH);
    let head: &mut [T::Register<S>] = &mut cast_slice_mut(head)[..count];
    let (blocks, rest) = head.as_chunks_mut::<U>();
    accumulate::<S, T, M, U>(
        simd,
        count / U,
        #[inline(always)]
        |block, sums| {
            let (lanes, registers) = (inputs.block::<U>(block), &mut blocks[block]);
            for u in 0..U {
                registers[u] = new(Lanes::new(simd, registers[u]), lanes[u], &mut sums[u]).register;
            }
        },
        #[inline(always)]
        |sums| {
            for k in 0..rest.len() {
                let lanes = inputs.at(count / U * U + k);
                rest[k] = new(Lanes::new(simd, rest[k]), lanes, &mut sums[0]).register;
            }
            if !tail.is_empty() {
                new(Lanes::load_tail(simd, tail), inputs.tail(), &mut sums[U - 1]).store_tail(tail);
            }
        },
    )
}

/// Shorthand for [`fold`], which marks the closure for inlining.
macro_rules! sums {
    ($simd:ident, unroll $unroll:literal, $slices:expr, |$lanes:pat_param, $sums:pat_param| $body:expr) => {
        $crate::loops::fold(
            $simd,
            $crate::loops::Unroll::<$unroll>,
            $slices,
            #[inline(always)]
            |$lanes, $sums| $body,
        )
    };
}

/// Shorthand for [`rewrite`] with no sums.
macro_rules! update {
    ($simd:ident, $target:expr, $slices:expr, |$old:pat_param, $lanes:pat_param| $body:expr) => {{
        let [] = $crate::loops::rewrite(
            $simd,
            $crate::loops::Unroll::<4>,
            $target,
            $slices,
            #[inline(always)]
            |$old, $lanes, _: &mut [_; 0]| $body,
        );
    }};
}

pub(crate) use {sums, update};
