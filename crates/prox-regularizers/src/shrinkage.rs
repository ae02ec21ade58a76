//! The structure that lets a step fuse or postpone a prox.

use std::ops::Range;

use prox_kernels::Float;

use crate::conjugate::{gauge, unit_ball};
use crate::jacobian::each_row;
use crate::length::{Length, l1_times, largest};
use crate::summation::sum;

/// States that `r(x) = Σ l1·|xⱼ| + l2·xⱼ²/2`, summed over a range of coordinates.
///
/// The prox is then `xⱼ ← soft(xⱼ, η·l1)/(1 + η·l2)` in that range, and nothing outside it. As a
/// regularizer it compiles much faster than the same [`Blocks`](crate::Blocks).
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

    /// The shrinkage of a penalty with this weight, if it is 0.
    #[inline]
    pub(crate) fn if_zero(weight: T) -> Option<Self> {
        (weight == T::ZERO).then(|| Self::new(T::ZERO, T::ZERO))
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

    /// The same shrinkage, of a vector that is this block of a longer one.
    #[must_use]
    pub fn within(self, block: &Range<usize>) -> Self {
        let place = |j: usize| block.start.saturating_add(j).min(block.end);
        Self { start: place(self.start), end: place(self.end), ..self }
    }

    /// The shrinkage of `factor·r`.
    #[inline]
    pub(crate) fn times(self, factor: T) -> Self {
        Self { l1: (factor * self.l1).min(T::MAX), l2: (factor * self.l2).min(T::MAX), ..self }
    }

    pub(crate) fn is_whole(&self) -> bool {
        (self.start, self.end) == (0, usize::MAX)
    }

    pub(crate) fn is_zero(&self) -> bool {
        (self.l1 == T::ZERO && self.l2 == T::ZERO) || self.start == self.end
    }

    pub(crate) fn value(&self, x: &[T]) -> T {
        let x = &x[self.range(x.len())];
        let mut value = T::ZERO;
        if self.l1 > T::ZERO {
            value += l1_times(self.l1, x);
        }
        if self.l2 > T::ZERO {
            value += Length::of(x).half_square_times(self.l2);
        }
        value
    }

    /// The penalty on coordinate `j`.
    pub(crate) fn of_coordinate(&self, j: usize) -> Self {
        let (l1, l2) = if (self.start..self.end).contains(&j) {
            (self.l1, self.l2)
        } else {
            (T::ZERO, T::ZERO)
        };
        Self::new(l1, l2)
    }

    /// `Σ soft(vⱼ, l1)²/(2·l2)` on its domain.
    pub(crate) fn conjugate(&self, v: &[T]) -> T {
        let barrier = unit_ball(self.conjugate_gauge(v));
        if self.l2 == T::ZERO {
            return barrier;
        }
        let excess = v[self.range(v.len())].iter().map(|v| (v.abs() - self.l1).max(T::ZERO));
        barrier + sum(excess.map(|excess| T::of(0.5) * excess * (excess / self.l2)))
    }

    pub(crate) fn conjugate_gauge(&self, v: &[T]) -> T {
        let range = self.range(v.len());
        if v[..range.start].iter().chain(&v[range.end..]).any(|&v| v != T::ZERO) {
            T::INFINITY
        } else if self.l2 > T::ZERO {
            T::ZERO
        } else {
            gauge(largest(&v[range]), self.l1)
        }
    }

    /// The prox is `factor·soft(x, threshold)`.
    pub(crate) fn threshold_and_factor(&self, eta: T) -> (T, T) {
        (eta * self.l1, (T::ONE + eta * self.l2).recip())
    }

    pub(crate) fn prox(&self, eta: T, x: &mut [T]) {
        let (threshold, factor) = self.threshold_and_factor(eta);
        let range = self.range(x.len());
        prox_kernels::shrink(threshold, factor, &mut x[range]);
    }

    pub(crate) fn jacobian_factor(&self, eta: T, output: &[T], rows: &mut [T]) {
        let (threshold, factor) = self.threshold_and_factor(eta);
        let range = self.range(output.len());
        for row in each_row(rows, output.len()) {
            let row = &mut row[range.clone()];
            // Without a threshold, an output of 0 is no sign of a flat piece.
            if threshold > T::ZERO {
                prox_kernels::keep_nonzero(&output[range.clone()], factor.sqrt(), row);
            } else {
                prox_kernels::scale(factor.sqrt(), row);
            }
        }
    }
}

/// The methods of a regularizer that is its shrinkage, and nothing more.
macro_rules! methods_from_shrinkage {
    (|$this:ident| $shrinkage:expr) => {
        fn value(&self, x: &[T], _: &mut $crate::Scratch<T>) -> T {
            let $this = self;
            $crate::Shrinkage::value(&$shrinkage, x)
        }

        fn prox(&self, eta: T, x: &mut [T], _: &mut $crate::Scratch<T>) {
            let $this = self;
            $crate::Shrinkage::prox(&$shrinkage, eta, x);
        }

        fn jacobian_factor(
            &self,
            eta: T,
            _: &[T],
            output: &[T],
            rows: &mut [T],
            _: &mut $crate::Scratch<T>,
        ) -> bool {
            let $this = self;
            $crate::Shrinkage::jacobian_factor(&$shrinkage, eta, output, rows);
            true
        }

        #[inline]
        fn shrinkage(&self) -> Option<$crate::Shrinkage<T>> {
            let $this = self;
            Some($shrinkage)
        }

        fn is_separable(&self) -> bool {
            let $this = self;
            $shrinkage.is_whole()
        }
    };
}

pub(crate) use methods_from_shrinkage;
