//! The one bound that generic code needs.

use std::fmt::{Debug, Display, LowerExp};
use std::iter::Sum;

use num_traits::NumAssignOps;

use crate::lanes::Element;

/// `f32` or `f64`.
///
/// It brings the methods of [`num_traits::Float`] with it. The trait is sealed.
///
/// ```
/// use prox_kernels::Float;
///
/// fn half_square<T: Float>(z: T) -> T {
///     T::of(0.5) * z * z
/// }
/// assert_eq!(half_square(3.0_f32), 4.5);
/// ```
pub trait Float:
    num_traits::Float
    + NumAssignOps
    + Sum
    + Default
    + Debug
    + Display
    + LowerExp
    + Send
    + Sync
    + Element
    + 'static
{
    /// 0.
    const ZERO: Self;
    /// 1.
    const ONE: Self;
    /// The gap between 1 and the next number.
    const EPSILON: Self;
    /// The least positive normal number.
    const MIN_POSITIVE: Self;
    /// The greatest finite number.
    const MAX: Self;
    /// +∞.
    const INFINITY: Self;

    /// The number nearest to `value`: how generic code writes a literal.
    fn of(value: f64) -> Self;

    /// The same number as an `f64`.
    fn widen(self) -> f64;
}

macro_rules! impl_float {
    ($float:ty) => {
        impl Float for $float {
            const ZERO: Self = 0.0;
            const ONE: Self = 1.0;
            const EPSILON: Self = <$float>::EPSILON;
            const MIN_POSITIVE: Self = <$float>::MIN_POSITIVE;
            const MAX: Self = <$float>::MAX;
            const INFINITY: Self = <$float>::INFINITY;

            #[inline(always)]
            fn of(value: f64) -> Self {
                value as $float
            }

            #[inline(always)]
            fn widen(self) -> f64 {
                self.into()
            }
        }
    };
}

impl_float!(f32);
impl_float!(f64);
