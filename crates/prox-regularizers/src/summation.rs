//! Sums whose error does not grow with the number of terms.

use prox_kernels::{CompensatedSum, Float};

/// The sum, to one rounding unless the terms cancel almost entirely.
pub(crate) fn sum<T: Float>(terms: impl IntoIterator<Item = T>) -> T {
    terms.into_iter().fold(CompensatedSum::default(), |sum, term| sum.plus(term.widen())).rounded()
}

/// The sums of the first 1, 2, … terms, each as accurate as [`sum`].
pub(crate) fn running_sums<T: Float>(terms: impl Iterator<Item = T>) -> impl Iterator<Item = T> {
    terms.scan(CompensatedSum::default(), |total, term| {
        *total = total.plus(term.widen());
        Some(total.rounded())
    })
}

/// A count as a float.
#[inline]
pub(crate) fn count<T: Float>(n: usize) -> T {
    T::of(n as f64)
}

/// A power of two, 1 if possible, by which to scale numbers up to `largest` so that a sum of
/// `terms` of them stays below `MAX`.
pub(crate) fn headroom<T: Float>(largest: T, terms: T) -> T {
    if largest <= T::MAX / terms {
        T::ONE
    } else {
        T::of(0.5).powi(terms.widen().log2() as i32 + 1)
    }
}

/// Sums of the first 0, 1, 2, … terms, in two words each, so that their differences are accurate.
pub(crate) struct PrefixSums<'a, T> {
    words: &'a [T],
}

impl<'a, T: Float> PrefixSums<'a, T> {
    /// The floats needed for this many terms.
    pub(crate) fn space(terms: usize) -> usize {
        2 * (terms + 1)
    }

    pub(crate) fn new(terms: impl Iterator<Item = T>, words: &'a mut [T]) -> Self {
        let mut total = CompensatedSum::default();
        words[..2].fill(T::ZERO);
        for (pair, term) in words[2..].chunks_exact_mut(2).zip(terms) {
            total = total.plus(term.widen());
            let (high, low) = total.parts();
            pair[0] = T::of(high);
            pair[1] = T::of((high - pair[0].widen()) + low);
        }
        Self { words }
    }

    /// The sum of the terms in `start..end`.
    #[inline]
    pub(crate) fn between(&self, start: usize, end: usize) -> T {
        let words = self.words;
        (words[2 * end] - words[2 * start]) + (words[2 * end + 1] - words[2 * start + 1])
    }
}
