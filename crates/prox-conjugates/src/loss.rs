//! The trait that every loss implements.

use prox_kernels::vectorized;

use crate::{Float, Tangent, graph, legendre};

/// A closed convex function `h` of one variable, the margin `z`.
///
/// Only [`value`](Self::value) and [`subgradient`](Self::subgradient) are required. The other
/// methods are found from those two, and a loss overrides them for speed.
///
/// ```
/// use prox_conjugates::Loss;
///
/// /// h(z) = z⁴/4.
/// struct Quartic;
///
/// impl Loss<f64> for Quartic {
///     fn value(&self, z: f64) -> f64 { z.powi(4) / 4.0 }
///     fn subgradient(&self, z: f64) -> f64 { z.powi(3) }
/// }
///
/// // z = 2 solves z + z³ = 10.
/// assert_eq!(Quartic.solve_dual(1.0, 10.0), 8.0);
/// assert_eq!(Quartic.conjugate(8.0), 12.0);
/// ```
pub trait Loss<T: Float> {
    /// `h(z)`, which is +∞ outside the domain of `h`.
    fn value(&self, z: T) -> T;

    /// The derivative `h′(z)`, or at a kink any slope between its two sides.
    ///
    /// It must never decrease with `z`. So return −∞ to the left of the domain of `h`, and +∞ to
    /// its right.
    fn subgradient(&self, z: T) -> T;

    /// The conjugate `h*(s) = sup_z sz − h(z)`, which is +∞ outside its domain.
    ///
    /// The default searches for the `z` whose subgradient is `s`, so its error is a few roundings
    /// of `|sz| + |h(z)|`. At an end of the domain that `h′` only approaches, that `z` is where
    /// `h′` first rounds to `s`.
    fn conjugate(&self, s: T) -> T {
        legendre::conjugate(|z| self.value(z), |z| self.subgradient(z), s)
    }

    /// The lower and upper end of the domain of `h*`, which is the range of the subgradients of
    /// `h`. Either may be infinite.
    ///
    /// The default follows `h′` outwards, in about twenty calls, as far as its formula holds. Where
    /// `h′` has not settled by then, the end is 0 if it is still heading there, or else infinite.
    fn conjugate_domain(&self) -> (T, T) {
        legendre::domain(|z| self.subgradient(z))
    }

    /// The `s` that maximizes `−αs²/2 + βs − h*(s)`, for finite `α ≥ 0` and `β`.
    ///
    /// It satisfies `s ∈ ∂h(β − αs)`. Where no maximizer exists, or it overflows, the result is not
    /// finite.
    fn solve_dual(&self, alpha: T, beta: T) -> T {
        graph::meet_line(|z| self.subgradient(z), alpha, beta).dual
    }

    /// The margin `z = β − αs` that goes with [`solve_dual`](Self::solve_dual), free of that
    /// formula's cancellation. It minimizes `h(z) + (z − β)²/(2α)`.
    fn prox(&self, alpha: T, beta: T) -> T {
        graph::meet_line(|z| self.subgradient(z), alpha, beta).margin
    }

    /// [`solve_dual`](Self::solve_dual) for the loss `h(z) − yz`, as in Poisson regression.
    fn solve_tilted_dual(&self, alpha: T, beta: T, y: T) -> T {
        let shifted = beta + alpha * y;
        untilt(alpha, beta, y, self.prox(alpha, shifted), || self.solve_dual(alpha, shifted))
    }

    /// The shape of `h*` at `s`, for the Newton steps of a batch.
    ///
    /// At a kink of `h*`, or an end of its domain, `z` chooses: the result is
    /// [`Tangent::fixed`] if `z ∈ ∂h*(s)`, and otherwise describes the side on which `z` lies.
    fn tangent(&self, s: T, z: T) -> Tangent<T> {
        graph::tangent(|z| self.subgradient(z), self.conjugate_domain(), s, z)
    }

    /// `h′(z)` and `h″(z)`, if `h` is twice differentiable on the whole line. Answer for every `z`
    /// or, like the default, for none.
    ///
    /// A solver can then take Newton steps on the loss itself, and not on its Moreau envelope.
    fn derivatives(&self, z: T) -> Option<(T, T)> {
        let _ = z;
        None
    }

    /// Replaces each margin by its [`value`](Self::value).
    ///
    /// A solver calls this and the next two on a few hundred rows at a time, if the loss has
    /// [`derivatives`](Self::derivatives). Override them with a loop that is vectorized.
    fn value_each(&self, margins: &mut [T]) {
        margins.iter_mut().for_each(|z| *z = self.value(*z));
    }

    /// Replaces each dual by its [`conjugate`](Self::conjugate).
    fn conjugate_each(&self, duals: &mut [T]) {
        duals.iter_mut().for_each(|s| *s = self.conjugate(*s));
    }

    /// Replaces each margin by `h′`, and writes `h″` to the same place of `second`. Both are NaN where
    /// there are no [`derivatives`](Self::derivatives).
    fn derivatives_each(&self, margins: &mut [T], second: &mut [T]) {
        for (z, second) in margins.iter_mut().zip(second) {
            (*z, *second) = self.derivatives(*z).unwrap_or((T::nan(), T::nan()));
        }
    }
}

/// Replaces each number by a `function` of it, which is `#[inline(always)]` and has no branch.
#[inline(always)]
pub(crate) fn each<T: Float>(numbers: &mut [T], function: impl Fn(f64) -> f64) {
    vectorized(
        #[inline(always)]
        || {
            for number in numbers {
                *number = T::of(function(number.widen()));
            }
        },
    );
}

/// The dual of `h(z) − yz`, from the margin and dual of `h` at `β + αy`.
///
/// It equals both `s − y` and `(β − z)/α`; this takes the one that cancels less.
#[inline]
pub(crate) fn untilt<T: Float>(alpha: T, beta: T, y: T, z: T, s: impl FnOnce() -> T) -> T {
    if alpha * y.abs() > beta.abs() + z.abs() { (beta - z) / alpha } else { s() - y }
}

/// Implements every method of [`Loss`] by calling it on another loss.
///
/// `$call` is a macro that takes `self` and a method call.
macro_rules! forward_loss {
    ($call:ident) => {
        $crate::loss::forward_loss!($call;
            value(z) -> T,
            subgradient(z) -> T,
            conjugate(s) -> T,
            conjugate_domain() -> (T, T),
            solve_dual(alpha, beta) -> T,
            prox(alpha, beta) -> T,
            solve_tilted_dual(alpha, beta, y) -> T,
            tangent(s, z) -> $crate::Tangent<T>,
            derivatives(z) -> Option<(T, T)>
        );

        fn value_each(&self, margins: &mut [T]) {
            $call!(self, value_each(margins))
        }

        fn conjugate_each(&self, duals: &mut [T]) {
            $call!(self, conjugate_each(duals))
        }

        fn derivatives_each(&self, margins: &mut [T], second: &mut [T]) {
            $call!(self, derivatives_each(margins, second))
        }
    };
    ($call:ident; $($method:ident($($argument:ident),*) -> $output:ty),*) => {$(
        #[inline]
        fn $method(&self, $($argument: T),*) -> $output {
            $call!(self, $method($($argument),*))
        }
    )*};
}

pub(crate) use forward_loss;

macro_rules! through_pointer {
    ($pointer:ident, $($call:tt)*) => {
        (**$pointer).$($call)*
    };
}

impl<T: Float, L: Loss<T> + ?Sized> Loss<T> for &L {
    forward_loss!(through_pointer);
}

impl<T: Float, L: Loss<T> + ?Sized> Loss<T> for Box<L> {
    forward_loss!(through_pointer);
}

impl<T: Float, L: Loss<T> + ?Sized> Loss<T> for std::sync::Arc<L> {
    forward_loss!(through_pointer);
}
