//! Sums whose error does not grow with the number of terms (Ogita, Rump and Oishi, 2005).

use std::ops::{Add, Sub};

use crate::Float;

/// Knuth's error-free addition, of floats or of SIMD registers: the rounded sum, and what it lost.
#[inline(always)]
pub(crate) fn two_sum<A: Copy + Add<Output = A> + Sub<Output = A>>(a: A, b: A) -> (A, A) {
    let sum = a + b;
    let added = sum - a;
    (sum, (a - (sum - added)) + (b - added))
}

/// A running sum in `f64`, and apart from it all that rounding took away.
///
/// Its total is good to one rounding, unless the terms cancel almost entirely.
///
/// ```
/// use prox_kernels::CompensatedSum;
///
/// let sum: CompensatedSum = [1e16, 1.0, -1e16].into_iter().collect();
/// assert_eq!(sum.plus(0.5).rounded::<f64>(), 1.5);
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct CompensatedSum {
    high: f64,
    low: f64,
}

impl CompensatedSum {
    /// The sum of one term.
    #[inline]
    pub const fn new(term: f64) -> Self {
        // Adding −0 changes no number, so the compiler can leave it out.
        Self { high: term, low: -0.0 }
    }

    /// The sum with one more term.
    #[inline]
    #[must_use]
    pub fn plus(self, term: f64) -> Self {
        let (high, lost) = two_sum(self.high, term);
        Self { high, low: self.low + lost }
    }

    /// The plain sum, and what it has lost.
    #[inline]
    pub fn parts(self) -> (f64, f64) {
        (self.high, self.low)
    }

    /// The total. It is infinite, not NaN, after an overflow.
    #[inline]
    pub fn rounded<T: Float>(self) -> T {
        T::of(if self.low.is_finite() { self.high + self.low } else { self.high })
    }
}

impl FromIterator<f64> for CompensatedSum {
    #[inline]
    fn from_iter<I: IntoIterator<Item = f64>>(terms: I) -> Self {
        terms.into_iter().fold(Self::default(), Self::plus)
    }
}
