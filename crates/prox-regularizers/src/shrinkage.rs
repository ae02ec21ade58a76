//! The structure that lets a step fuse or postpone a prox.

use std::ops::Range;

use prox_kernels::Float;

/// States that `r(x) = Σ l1·|xⱼ| + l2·xⱼ²/2`, summed over a range of coordinates.
///
/// The prox is then `xⱼ ← soft(xⱼ, η·l1)/(1 + η·l2)` in that range, and nothing outside it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shrinkage<T> {
    l1: T,
    l2: T,
    start: usize,
    end: usize,
}

impl<T: Float> Shrinkage<T> {
    /// Shrinkage of every coordinate, by weights that are finite and not negative.
    #[inline]
    pub(crate) fn new(l1: T, l2: T) -> Self {
        Self { l1, l2, start: 0, end: usize::MAX }
    }

    /// The weight of `|xⱼ|`.
    #[inline]
    pub fn l1(&self) -> T {
        self.l1
    }

    /// The weight of `xⱼ²/2`.
    #[inline]
    pub fn l2(&self) -> T {
        self.l2
    }

    /// The coordinates that shrink, in a vector of this length.
    #[inline]
    pub fn range(&self, dimension: usize) -> Range<usize> {
        self.start.min(dimension)..self.end.min(dimension)
    }
}
