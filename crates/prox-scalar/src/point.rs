//! One evaluation of a function.

use num_traits::Float;

use crate::error::{Error, widen};

/// An argument and the function's value there, which is never NaN.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Point<T> {
    pub(crate) x: T,
    pub(crate) value: T,
}

impl<T: Float> Point<T> {
    pub(crate) fn on(f: &mut impl FnMut(T) -> T, x: T) -> Result<Self, Error> {
        let value = f(x);
        if value.is_nan() { Err(Error::NotANumber { at: widen(x) }) } else { Ok(Self { x, value }) }
    }

    pub(crate) fn is_root(self) -> bool {
        self.value == T::zero()
    }

    /// Compares signs, because a product of the values could underflow.
    pub(crate) fn same_side(self, other: Self) -> bool {
        (self.value < T::zero()) == (other.value < T::zero())
    }
}
