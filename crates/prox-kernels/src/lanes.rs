//! One SIMD register of `f32` or `f64`, with the arithmetic that the kernels use.

// Plain indices unroll reliably, where iterator adaptors may be left as calls without SIMD.
#![allow(clippy::needless_range_loop)]

use std::ops::{Add, Div, Mul, Sub};
use std::slice;

use pulp::Simd;
use pulp::bytemuck::{Pod, cast_slice, cast_slice_mut};

/// Names pulp's operations for one float type. It is private to the crate, which seals `Float`.
#[allow(unreachable_pub, missing_docs)]
pub trait Element: Pod {
    #[doc(hidden)]
    type Register<S: Simd>: Pod;
    #[doc(hidden)]
    fn simd_splat<S: Simd>(simd: S, value: Self) -> Self::Register<S>;
    #[doc(hidden)]
    fn simd_load<S: Simd>(simd: S, values: &[Self]) -> Self::Register<S>;
    #[doc(hidden)]
    fn simd_store<S: Simd>(simd: S, values: &mut [Self], register: Self::Register<S>);
    #[doc(hidden)]
    fn simd_sum<S: Simd>(simd: S, register: Self::Register<S>) -> Self;
    #[doc(hidden)]
    fn simd_apply<S: Simd>(simd: S, op: Op, operands: [Self::Register<S>; 3]) -> Self::Register<S>;
}

/// An operation on up to three registers. It is always a constant, so its `match` folds away.
#[allow(unreachable_pub, missing_docs)]
#[derive(Clone, Copy, Debug)]
pub enum Op {
    Add,
    Sub,
    Mul,
    Div,
    MulAdd,
    Min,
    Max,
    Abs,
    KeepUnequal,
    AddSquareIfZero,
    ZeroIfNan,
}

macro_rules! impl_element {
    ($float:ty, $register:ident, $splat:ident $load:ident $store:ident $sum:ident $add:ident
     $sub:ident $mul:ident $div:ident $mul_add:ident $min:ident $max:ident $abs:ident $equal:ident
     $select:ident $mask:ident $and:ident $not:ident) => {
        impl Element for $float {
            type Register<S: Simd> = S::$register;

            #[inline(always)]
            fn simd_splat<S: Simd>(simd: S, value: Self) -> S::$register {
                simd.$splat(value)
            }

            #[inline(always)]
            fn simd_load<S: Simd>(simd: S, values: &[Self]) -> S::$register {
                simd.$load(values)
            }

            #[inline(always)]
            fn simd_store<S: Simd>(simd: S, values: &mut [Self], register: S::$register) {
                simd.$store(values, register);
            }

            #[inline(always)]
            fn simd_sum<S: Simd>(simd: S, register: S::$register) -> Self {
                simd.$sum(register)
            }

            #[inline(always)]
            fn simd_apply<S: Simd>(simd: S, op: Op, [a, b, c]: [S::$register; 3]) -> S::$register {
                let zero = simd.$splat(0.0);
                match op {
                    Op::Add => simd.$add(a, b),
                    Op::Sub => simd.$sub(a, b),
                    Op::Mul => simd.$mul(a, b),
                    Op::Div => simd.$div(a, b),
                    Op::MulAdd => simd.$mul_add(a, b, c),
                    Op::Min => simd.$min(a, b),
                    Op::Max => simd.$max(a, b),
                    Op::Abs => simd.$abs(a),
                    // Where a mask is a full register, one `and` does what a blend does in two.
                    Op::KeepUnequal if size_of::<S::$mask>() == size_of::<S::$register>() => {
                        let dropped: S::$register = pulp::bytemuck::cast(simd.$equal(b, c));
                        simd.$and(simd.$not(dropped), a)
                    }
                    Op::KeepUnequal => simd.$select(simd.$equal(b, c), zero, a),
                    Op::AddSquareIfZero if size_of::<S::$mask>() == size_of::<S::$register>() => {
                        let kept: S::$register = pulp::bytemuck::cast(simd.$equal(c, zero));
                        simd.$mul_add(simd.$and(kept, b), b, a)
                    }
                    Op::AddSquareIfZero => {
                        simd.$select(simd.$equal(c, zero), simd.$mul_add(b, b, a), a)
                    }
                    Op::ZeroIfNan => simd.$select(simd.$equal(a, a), a, zero),
                }
            }
        }
    };
}

impl_element!(f32, f32s, splat_f32s partial_load_f32s partial_store_f32s reduce_sum_f32s add_f32s
    sub_f32s mul_f32s div_f32s mul_add_e_f32s min_f32s max_f32s abs_f32s equal_f32s select_f32s m32s and_f32s not_f32s);
impl_element!(f64, f64s, splat_f64s partial_load_f64s partial_store_f64s reduce_sum_f64s add_f64s
    sub_f64s mul_f64s div_f64s mul_add_e_f64s min_f64s max_f64s abs_f64s equal_f64s select_f64s m64s and_f64s not_f64s);

/// A register together with the proof that its instructions exist.
#[derive(Clone, Copy)]
pub(crate) struct Lanes<S: Simd, T: Element> {
    simd: S,
    pub(crate) register: T::Register<S>,
}

impl<S: Simd, T: Element> Lanes<S, T> {
    pub(crate) const WIDTH: usize = size_of::<T::Register<S>>() / size_of::<T>();

    #[inline(always)]
    pub(crate) fn new(simd: S, register: T::Register<S>) -> Self {
        Self { simd, register }
    }

    #[inline(always)]
    pub(crate) fn splat(simd: S, value: T) -> Self {
        Self::new(simd, T::simd_splat(simd, value))
    }

    /// Loads the first values.
    #[inline(always)]
    pub(crate) fn load(simd: S, values: &[T]) -> Self {
        Self::new(simd, cast_slice(&values[..Self::WIDTH])[0])
    }

    /// Loads fewer values than fill a register, and pads them with zeros.
    #[inline(always)]
    pub(crate) fn load_tail(simd: S, values: &[T]) -> Self {
        Self::new(simd, T::simd_load(simd, values))
    }

    #[inline(always)]
    pub(crate) fn store_tail(self, values: &mut [T]) {
        T::simd_store(self.simd, values, self.register);
    }

    /// The sum of each register's lanes.
    #[inline(always)]
    pub(crate) fn totals<const M: usize>(mut registers: [Self; M]) -> [T; M] {
        let mut totals = [T::zeroed(); M];
        if M < 4 {
            for k in 0..M {
                totals[k] = T::simd_sum(registers[k].simd, registers[k].register);
            }
            return totals;
        }
        // Registers are folded into each other, which takes a third of the instructions.
        Self::fold_pairs::<M, 1>(&mut registers);
        Self::fold_pairs::<M, 2>(&mut registers);
        Self::fold_pairs::<M, 4>(&mut registers);
        Self::fold_pairs::<M, 8>(&mut registers);
        for k in 0..M {
            totals[k] = registers[k / Self::WIDTH].lanes()[k % Self::WIDTH];
        }
        totals
    }

    /// Before it, lane `l` of register `r` is a part of sum `r·H + l % H`. After it, so it is for
    /// `2H`.
    #[inline(always)]
    fn fold_pairs<const M: usize, const H: usize>(registers: &mut [Self; M]) {
        const { assert!(Self::WIDTH <= 16 && M <= 24) };
        let count = if H < Self::WIDTH { M.div_ceil(H) } else { 0 };
        // Left as a loop, this would keep the registers in memory.
        macro_rules! unrolled {
            ($($r:literal)*) => {$(
                if 2 * $r < count {
                    let second = if 2 * $r + 1 < count { 2 * $r + 1 } else { 2 * $r };
                    registers[$r % M] = registers[2 * $r % M].fold_with::<H>(registers[second % M]);
                }
            )*};
        }
        unrolled!(0 1 2 3 4 5 6 7 8 9 10 11);
    }

    /// Adds lanes that are `H` apart: those of `self` into the lower, and of `other` into the
    /// upper.
    #[inline(always)]
    fn fold_with<const H: usize>(self, other: Self) -> Self {
        let (mut low, mut high) = (self, other);
        for l in 0..Self::WIDTH {
            if l & H != 0 {
                low.lanes_mut()[l] = other.lanes()[l - H];
                high.lanes_mut()[l - H] = self.lanes()[l];
            }
        }
        low + high
    }

    #[inline(always)]
    fn lanes(&self) -> &[T] {
        cast_slice(slice::from_ref(&self.register))
    }

    #[inline(always)]
    fn lanes_mut(&mut self) -> &mut [T] {
        cast_slice_mut(slice::from_mut(&mut self.register))
    }

    #[inline(always)]
    pub(crate) fn zero_if_nan(self) -> Self {
        self.apply(Op::ZeroIfNan, self, self)
    }

    #[inline(always)]
    fn apply(self, op: Op, b: Self, c: Self) -> Self {
        Self::new(self.simd, T::simd_apply(self.simd, op, [self.register, b.register, c.register]))
    }

    /// `self·b + c`, fused where the processor can.
    #[inline(always)]
    pub(crate) fn mul_add(self, b: Self, c: Self) -> Self {
        self.apply(Op::MulAdd, b, c)
    }

    #[inline(always)]
    pub(crate) fn abs(self) -> Self {
        self.apply(Op::Abs, self, self)
    }

    /// `self` where `b` and `c` differ, and zero elsewhere.
    #[inline(always)]
    pub(crate) fn keep_unequal(self, b: Self, c: Self) -> Self {
        self.apply(Op::KeepUnequal, b, c)
    }

    /// `self + b²` where `c` is 0, and `self` elsewhere. With masks that is one instruction.
    #[inline(always)]
    pub(crate) fn add_square_if_zero(self, b: Self, c: Self) -> Self {
        self.apply(Op::AddSquareIfZero, b, c)
    }

    #[inline(always)]
    pub(crate) fn max(self, other: Self) -> Self {
        self.apply(Op::Max, other, other)
    }

    #[inline(always)]
    pub(crate) fn clamp(self, lower: Self, upper: Self) -> Self {
        self.max(lower).apply(Op::Min, upper, upper)
    }

    /// What lies beyond `[lower, upper]`. A NaN stays one.
    #[inline(always)]
    pub(crate) fn excess(self, lower: Self, upper: Self) -> Self {
        self - self.clamp(lower, upper)
    }
}

macro_rules! impl_operator {
    ($name:ident, $method:ident) => {
        impl<S: Simd, T: Element> $name for Lanes<S, T> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.apply(Op::$name, other, other)
            }
        }
    };
}

impl_operator!(Add, add);
impl_operator!(Sub, sub);
impl_operator!(Mul, mul);
impl_operator!(Div, div);
