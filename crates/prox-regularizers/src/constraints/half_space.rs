use prox_kernels::{Float, axpy, dot};

use crate::error::{each, exactly};
use crate::jacobian::each_row;
use crate::length::{Length, largest};
use crate::sets::{indicator, slack};
use crate::summation::{count, headroom, sum};
use crate::{DimensionError, ParameterError, Regularizer, Scratch};

/// A projection misses by the rounding of its input, so each repetition gains all the digits of a
/// float. This many span the range of `f64`.
const MOST_PROJECTIONS: usize = 48;

/// The constraint `aᵀx ≤ b`.
///
/// Its prox is `x − max(0, aᵀx − b)·a/‖a‖²`. Its conjugate is `tb` at `v = ta` for `t ≥ 0`.
///
/// ```
/// use prox_regularizers::{HalfSpace, Regularizer, Scratch};
///
/// let mut x = [5.0, 7.0];
/// HalfSpace::new(&[2.0, 0.0], 6.0)?.prox(1.0, &mut x, &mut Scratch::new());
/// assert_eq!(x, [3.0, 7.0]);
/// # Ok::<(), prox_regularizers::ParameterError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct HalfSpace<T> {
    /// `a/‖a‖`, or 0 if the set is everything.
    normal: Vec<T>,
    /// `b/‖a‖`.
    level: T,
}

impl<T: Float> HalfSpace<T> {
    /// The points with `aᵀx ≤ b`.
    ///
    /// # Errors
    /// If a number is not finite, or the set is empty, as for `a = 0` and `b < 0`.
    pub fn new(a: &[T], b: T) -> Result<Self, ParameterError> {
        each("a", a, "finite", |j| a[j].is_finite())?;
        let (length, is_zero) = (Length::of(a), largest(a) == T::ZERO);
        let level = length.ratio_of(b);
        let requirement = if !b.is_finite() {
            "finite"
        } else if is_zero && b < T::ZERO {
            "at least 0 where a is 0, or the half-space is empty"
        } else if is_zero {
            return Ok(Self { normal: a.to_vec(), level: T::ZERO });
        } else if !level.is_finite() {
            "small enough for b/‖a‖ to be finite"
        } else {
            return Ok(Self { normal: a.iter().map(|&a| length.normalize(a)).collect(), level });
        };
        Err(ParameterError::OutOfRange { name: "b", index: None, value: b.widen(), requirement })
    }

    /// A power of two by which no sum over `x` overflows.
    fn unit(&self, x: &[T]) -> T {
        headroom(largest(x).max(self.level.abs()), count(2 * x.len() + 2))
    }

    /// How far `x` is beyond the plane, and the slack in that, both times `unit`.
    fn excess(&self, x: &[T], unit: T) -> (T, T) {
        let terms = self.normal.iter().zip(x).map(|(&n, &x)| n * (x * unit));
        let terms = terms.chain([-self.level * unit]);
        (sum(terms.clone()), slack(terms.map(T::abs).sum(), x.len()))
    }

    /// The `t ≥ 0` with `v = t·normal`, give or take this fraction of the slack.
    fn multiple(&self, v: &[T], fraction: f64) -> Option<T> {
        let t = sum(self.normal.iter().zip(v).map(|(&n, &v)| n * v)).max(T::ZERO);
        let rest = Length::of_each(self.normal.iter().zip(v).map(|(&n, &v)| v - t * n));
        (rest.times(T::ONE) <= slack(t * T::of(fraction), v.len())).then_some(t)
    }
}

impl<T: Float> Regularizer<T> for HalfSpace<T> {
    fn value(&self, x: &[T], _: &mut Scratch<T>) -> T {
        let (excess, slack) = self.excess(x, self.unit(x));
        indicator(excess <= slack)
    }

    fn prox(&self, _: T, x: &mut [T], _: &mut Scratch<T>) {
        let unit = self.unit(x);
        let mut excess = self.excess(x, unit).0.max(T::ZERO);
        for _ in 0..MOST_PROJECTIONS {
            if excess == T::ZERO {
                return;
            }
            x.iter_mut().zip(&self.normal).for_each(|(x, &n)| *x = (*x * unit - excess * n) / unit);
            // Most of the slack is left for what the caller does with x.
            let (missed, slack) = self.excess(x, unit);
            excess = if missed.abs() > slack / T::of(16.0) { missed } else { T::ZERO };
        }
    }

    fn check_dimension(&self, dimension: usize) -> Result<(), DimensionError> {
        exactly(self.normal.len(), dimension)
    }

    fn jacobian_factor(
        &self,
        _: T,
        input: &[T],
        _: &[T],
        rows: &mut [T],
        _: &mut Scratch<T>,
    ) -> bool {
        if self.excess(input, self.unit(input)).0 > T::ZERO {
            for row in each_row(rows, self.normal.len()) {
                axpy(-dot(&self.normal, row), &self.normal, row);
            }
        }
        true
    }

    fn conjugate(&self, v: &[T], _: &mut Scratch<T>) -> Option<T> {
        Some(self.multiple(v, 1.0).map_or(T::INFINITY, |t| t * self.level))
    }

    fn conjugate_gauge(&self, v: &[T], _: &mut Scratch<T>) -> Option<T> {
        // Half of what the conjugate allows, which leaves room for the rounding of v/t.
        Some(indicator(self.multiple(v, 0.5).is_some()))
    }
}
