//! Norms that are accurate for long vectors, and survive underflow and overflow.

use prox_kernels::Float;

use crate::conjugate::gauge;
use crate::summation::sum;

/// Coordinates that a vector loop sums in one go. Its error grows with their number.
const CHUNK: usize = 1024;

#[inline]
fn in_chunks<T: Float>(x: &[T], kernel: impl Fn(&[T]) -> T) -> T {
    if x.len() <= CHUNK { kernel(x) } else { sum(x.chunks(CHUNK).map(kernel)) }
}

/// `‖x‖∞`, with any NaN left out.
pub(crate) fn largest<T: Float>(x: &[T]) -> T {
    x.iter().fold(T::ZERO, |most, x| if x.abs() > most { x.abs() } else { most })
}

/// `weight·‖x‖₁`, which may be finite where the norm is not.
pub(crate) fn l1_times<T: Float>(weight: T, x: &[T]) -> T {
    let norm = in_chunks(x, prox_kernels::abs_sum);
    if norm.is_finite() { weight * norm } else { sum(x.iter().map(|x| weight * x.abs())) }
}

/// `‖x‖₂ = unit·√square`, kept apart because the product may be out of range.
#[derive(Clone, Copy)]
pub(crate) struct Length<T> {
    unit: T,
    square: T,
}

impl<T: Float> Length<T> {
    pub(crate) fn of(x: &[T]) -> Self {
        let square = in_chunks(x, prox_kernels::norm_squared);
        // Above this, the squares that underflowed are lost in rounding anyway.
        let least = T::MIN_POSITIVE / (T::EPSILON * T::EPSILON);
        if square >= least && square <= T::MAX {
            return Self { unit: T::ONE, square };
        }
        if largest(x) == T::ZERO {
            return Self { unit: T::ONE, square };
        }
        Self::of_each(x.iter().copied())
    }

    /// The length of these coordinates, to two roundings however many there are.
    pub(crate) fn of_each(x: impl Iterator<Item = T> + Clone) -> Self {
        let unit = x.clone().fold(T::ZERO, |most, x| most.max(x.abs()));
        if unit == T::ZERO {
            return Self { unit: T::ONE, square: T::ZERO };
        }
        Self { unit, square: sum(x.map(|x| (x / unit) * (x / unit))) }
    }

    /// The least `t` with `‖x‖ ≤ t·limit`, rounded up.
    pub(crate) fn gauge(self, limit: T) -> T {
        if self.square == T::ZERO { T::ZERO } else { gauge(self.unit, limit) * self.square.sqrt() }
    }

    /// `weight·‖x‖`.
    pub(crate) fn times(self, weight: T) -> T {
        weight * self.unit * self.square.sqrt()
    }

    /// `weight·‖x‖²/2`.
    pub(crate) fn half_square_times(self, weight: T) -> T {
        weight * self.unit * (T::of(0.5) * self.square) * self.unit
    }

    /// `size/‖x‖`, which is +∞ for x = 0 unless `size` is 0 too.
    pub(crate) fn ratio_of(self, size: T) -> T {
        if size == T::ZERO {
            T::ZERO
        } else if self.unit < T::ONE {
            size / self.unit / self.square.sqrt()
        } else {
            size / self.square.sqrt() / self.unit
        }
    }

    /// `xⱼ/‖x‖`.
    #[inline]
    pub(crate) fn normalize(self, coordinate: T) -> T {
        coordinate / self.unit / self.square.sqrt()
    }
}
