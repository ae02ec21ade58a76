use prox_kernels::{axpy, dot, norm_squared};

use crate::error::{finite, require};
use crate::{Error, Float, QuadraticModel};

/// `g(x) = (aᵀx)² + b`. Phase retrieval has `b = −y` for the measured intensity `y`.
///
/// `Q = 2aaᵀ` has rank one, so the Sherman–Morrison formula solves with `I + tQ`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SquaredMargin<'a, T> {
    a: &'a [T],
    b: T,
    squared: T,
}

impl<'a, T: Float> SquaredMargin<'a, T> {
    /// The model of one row.
    ///
    /// # Errors
    /// If `a` or `b` is not finite, or `‖a‖²` is outside the float range.
    pub fn new(a: &'a [T], b: T) -> Result<Self, Error> {
        require("b", b.widen(), b.is_finite(), "finite")?;
        let squared = norm_squared(a);
        if !squared.is_normal() && a.iter().any(|&a| a != T::ZERO) {
            finite("a", 0, a)?;
            require("‖a‖²", squared.widen(), false, "inside the float range")?;
        }
        Ok(Self { a, b, squared })
    }
}

impl<T: Float> QuadraticModel<T> for SquaredMargin<'_, T> {
    fn dimension(&self) -> usize {
        self.a.len()
    }

    fn value(&self, x: &[T]) -> T {
        dot(self.a, x).powi(2) + self.b
    }

    fn gradient(&self, x: &[T], gradient: &mut [T]) {
        gradient.fill(T::ZERO);
        axpy(T::of(2.0) * dot(self.a, x), self.a, gradient);
    }

    fn solve(&self, t: T, v: &mut [T]) -> bool {
        let rate = T::of(2.0) * t;
        let pivot = T::ONE + rate * self.squared;
        // An infinite pivot must not pass for a step of 0.
        let share = if pivot.is_finite() { rate / pivot } else { self.squared.recip() };
        axpy(-share * dot(self.a, v), self.a, v);
        pivot > T::ZERO
    }
}
