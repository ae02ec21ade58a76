//! Root finders on a finite interval: bisection, and Brent's method (Brent, 1973, chapter 4).

use num_traits::Float;

use crate::error::{Error, check_finite_interval, no_sign_change};
use crate::point::Point;
use crate::sign_change::SignChange;

/// Finds where `f` changes sign in `[lower, upper]`, by Brent's method.
///
/// The result is a zero of `f`, or else the better of two adjacent floats at which `f` has opposite
/// signs. A smooth `f` takes about ten evaluations, and none takes more than 150. Its values may be
/// infinite.
///
/// ```
/// let root = prox_scalar::brent_root(|x: f64| x * x - 2.0, 0.0, 2.0)?;
/// assert!((root - 2.0_f64.sqrt()).abs() <= f64::EPSILON);
/// # Ok::<(), prox_scalar::Error>(())
/// ```
///
/// # Errors
/// If the ends are not finite and in order, if `f` has the same sign at both, or if it returns NaN.
pub fn brent_root<T: Float>(mut f: impl FnMut(T) -> T, lower: T, upper: T) -> Result<T, Error> {
    Ok(sign_change(&mut f, lower, upper)?.close_by_brent(&mut f)?.best.x)
}

/// Finds where `f` changes sign in `[lower, upper]`, by bisection.
///
/// The result is as for [`brent_root`]. Each step halves the number of floats in the interval, not
/// its length, so 68 evaluations suffice for any interval of `f64`.
///
/// # Errors
/// If the ends are not finite and in order, if `f` has the same sign at both, or if it returns NaN.
pub fn bisect<T: Float>(mut f: impl FnMut(T) -> T, lower: T, upper: T) -> Result<T, Error> {
    Ok(sign_change(&mut f, lower, upper)?.close_by_bisection(&mut f)?.best.x)
}

/// Finds where a nondecreasing `f` passes zero, given `f(lower) ≤ 0 ≤ f(upper)`.
///
/// Returns `(z, z)` if it meets `f(z) = 0`, and otherwise two adjacent floats with
/// `f(lo) < 0 < f(hi)`. So `f` may jump, be flat or be infinite, as the subgradient of a convex
/// function does. The method and its cost are those of [`brent_root`].
///
/// ```
/// let jump = |x: f64| if x < 1.0 { -1.0 } else { f64::INFINITY };
/// let (lo, hi) = prox_scalar::crossing(jump, f64::MIN, f64::MAX)?;
/// assert_eq!((lo, hi), (1.0_f64.next_down(), 1.0));
/// # Ok::<(), prox_scalar::Error>(())
/// ```
///
/// # Errors
/// If the ends are not finite and in order, if `f(lower) ≤ 0 ≤ f(upper)` fails, or if `f` returns
/// NaN.
pub fn crossing<T: Float>(mut f: impl FnMut(T) -> T, lower: T, upper: T) -> Result<(T, T), Error> {
    let change = sign_change(&mut f, lower, upper)?;
    if (change.best.value < change.other.value) != (change.best.x < change.other.x) {
        return Err(no_sign_change(lower, upper));
    }
    Ok(change.close_by_brent(&mut f)?.ends())
}

fn sign_change<T: Float>(
    f: &mut impl FnMut(T) -> T,
    lower: T,
    upper: T,
) -> Result<SignChange<T>, Error> {
    check_finite_interval(lower, upper)?;
    SignChange::new(Point::on(f, lower)?, Point::on(f, upper)?)
        .ok_or_else(|| no_sign_change(lower, upper))
}
