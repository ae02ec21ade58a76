//! Slices of either float type, and of any index type.

use std::ops::Range;

use bytemuck::cast_slice;
use prox_kernels::Float;

/// A type of sparse index: `u32`, `i32`, `u64`, `i64` or `usize`. The trait is sealed.
pub trait Index: sealed::Index {}

mod sealed {
    pub trait Index: bytemuck::Pod + Ord + Sync + std::fmt::Display + TryInto<usize> {
        fn widen(self) -> i128;
    }
}

macro_rules! impl_index {
    ($($index:ty),*) => {$(
        impl Index for $index {}
        impl sealed::Index for $index {
            #[inline]
            fn widen(self) -> i128 {
                self as i128
            }
        }
    )*};
}

impl_index!(u32, i32, u64, i64, usize);

#[derive(Clone, Copy)]
pub(crate) enum Values<'a> {
    Single(&'a [f32]),
    Double(&'a [f64]),
}

/// Evaluates `$body` with `$slice` as the values in their own type.
macro_rules! with_values {
    ($values:expr, |$slice:ident| $body:expr) => {
        match $values {
            $crate::storage::Values::Single($slice) => $body,
            $crate::storage::Values::Double($slice) => $body,
        }
    };
}

pub(crate) use with_values;

impl<'a> Values<'a> {
    pub(crate) fn of<T: Float>(values: &'a [T]) -> Self {
        match size_of::<T>() {
            4 => Self::Single(cast_slice(values)),
            _ => Self::Double(cast_slice(values)),
        }
    }

    #[inline(always)]
    pub(crate) fn get(self, k: usize) -> f64 {
        with_values!(self, |values| values[k].widen())
    }

    #[inline(always)]
    pub(crate) fn widened(self, range: Range<usize>, buffer: &'a mut Vec<f64>) -> &'a [f64] {
        match self {
            Self::Double(values) => &values[range],
            Self::Single(values) => {
                buffer.resize(range.len(), 0.0);
                buffer.iter_mut().zip(&values[range]).for_each(|(to, &a)| *to = a.into());
                buffer
            }
        }
    }
}

/// Indices that are known not to be negative.
#[derive(Clone, Copy)]
pub(crate) enum Indices<'a> {
    Narrow(&'a [u32]),
    Wide(&'a [u64]),
}

impl<'a> Indices<'a> {
    pub(crate) fn of<I: Index>(indices: &'a [I]) -> Self {
        match size_of::<I>() {
            4 => Self::Narrow(cast_slice(indices)),
            _ => Self::Wide(cast_slice(indices)),
        }
    }

    #[inline(always)]
    pub(crate) fn get(self, k: usize) -> usize {
        match self {
            Self::Narrow(indices) => indices[k] as usize,
            Self::Wide(indices) => indices[k] as usize,
        }
    }

    /// The entries of row `i`, if these are the row starts.
    #[inline(always)]
    pub(crate) fn range(self, i: usize) -> Range<usize> {
        self.get(i)..self.get(i + 1)
    }

    #[inline(always)]
    pub(crate) fn narrowed(self, range: Range<usize>, buffer: &'a mut Vec<u32>) -> &'a [u32] {
        match self {
            Self::Narrow(indices) => &indices[range],
            Self::Wide(indices) => {
                buffer.clear();
                buffer.extend(indices[range].iter().map(|&index| index as u32));
                buffer
            }
        }
    }
}
